"""Each term of the lateral bounds, against closed forms and against the nonlinear model."""

import math
from itertools import product

import numpy as np
import pytest
from scipy.linalg import expm
from support.scenes import CAR, driven

from stlres_ros.driving.geometry.traffic import Traffic
from stlres_ros.driving.models.base import PathState
from stlres_ros.driving.models.single_track import lateral_bounds, tracker_bounds
from stlres_ros.driving.models.single_track.lateral_bounds import tracking_error_bounds
from stlres_ros.driving.models.single_track.model import SingleTrack
from stlres_ros.driving.models.single_track.tracker_bounds import Forcing, tracker_errors
from stlres_ros.driving.problem import DrivingProblem
from stlres_ros.driving.scene import Ego, Weights
from stlres_ros.resilience.held_signal import HeldSignal

L, HALF = 2.9, CAR.length / 2
B = 0.4 / L
M = np.array([[0.0, 1.0], [-1.0, -2.0]])
# Lateral error, heading error, feedback and the two ends, from (B e, p).
ROWS = np.array([[1 / B, 0], [0, 1], [L * B, 2 * L * B], [1 / B, HALF], [1 / B, -HALF]])
CALM = Forcing(0.0, 0.0, 0.0, 0.0)
X = np.arange(20 * 128) / 128
RESPONSES = ROWS @ np.array([expm(M * x) for x in X[:128]])
RESPONSES = np.concatenate([RESPONSES @ expm(M * whole) for whole in range(20)])


def model_of(speed=1.0, curvature=0.0, length=100):
    """Each of the plan's segments lasts a second."""
    return SingleTrack(Ego(CAR, L, driven(np.arange(length + 1.0), speed, curvature)))


STRAIGHT = model_of()


def linear_bounds(forcing, start=(0.0, 0.0)):
    """The bounds at each of X, for an ego that has driven exactly that far."""
    distance, state = np.append(X, X[-1]) / B, PathState(0.0, *start)
    one_way = np.ones(len(X), dtype=bool)
    return tracker_errors(STRAIGHT, HALF, one_way, forcing, state, (distance, distance))


@pytest.mark.parametrize("start", [(1.0, 0.0), (0.3, 0.1), (-1.0, 0.3), (0.7, -0.02)])
def test_the_free_response_is_within_its_table(start):
    low, high = linear_bounds(CALM, start)
    truth = RESPONSES @ (B * start[0], start[1])
    assert (low <= truth + 1e-15).all() and (truth <= high + 1e-15).all()


def test_the_forced_response_is_the_integral_of_the_impulse_response():
    areas = np.cumsum(np.abs(RESPONSES[1:] + RESPONSES[:-1]), axis=0) / 256
    for column, forcing in enumerate([Forcing(0, 0, 0, 1.0), Forcing(B, B, 0, 0)]):
        assert (linear_bounds(forcing)[1][1:] >= areas[:, :, column] * (1 - 1e-4)).all()


def test_the_gain_beyond_the_table_is_the_whole_integral():
    gains = tracker_bounds._watched(STRAIGHT.linearisation.tracker, L, HALF).gains
    assert (gains[-1] - gains[-2] >= np.abs(RESPONSES[X > 16]).sum(axis=0) / 128).all()


def test_a_brief_turn_adds_its_peak_to_the_usual_response():
    usual = linear_bounds(Forcing(0.01, 0.01, 0, 0.02))[1]
    with_turn = linear_bounds(Forcing(1e3, 0.01, 0.1, 0.02))[1]
    assert (with_turn - usual >= 0.1 * np.abs(RESPONSES[:, :, 1]).max(axis=0) - 1e-12).all()


def test_every_state_of_an_energy_is_within_the_bounds_from_it():
    heading = np.linspace(-1.1, 1.1, 101)
    energy = 2 - 2 * math.cos(1.1)
    states = np.array([np.sqrt(np.abs(energy - 2 + 2 * np.cos(heading))), heading])
    later = np.abs(RESPONSES @ states).max(axis=2)
    assert (tracker_bounds._within_energy(ROWS, np.array([energy]))[:5] >= later[0] - 1e-12).all()
    watched = tracker_bounds._watched(STRAIGHT.linearisation.tracker, L, HALF)
    table = tracker_bounds._from_energy(watched, energy)
    assert (table[np.minimum(X * 16, 256).astype(int), :5] >= later - 1e-12).all()


def assert_within(errors, cell, lateral, heading, gained):
    """`gained` is the progress less the distance that the wheels rolled."""
    overhang = HALF * np.abs(np.sin(heading))
    for name, values, low, high in [
        ("lateral", lateral, errors.low, errors.high),
        ("heading", heading, -errors.heading, errors.heading),
        ("an end", lateral + overhang, errors.right, errors.left),
        ("an end", lateral - overhang, errors.right, errors.left),
        ("progress", gained, -errors.behind, errors.ahead),
    ]:
        assert (low[cell] - 1e-7 <= values).all() and (values <= high[cell] + 1e-7).all(), name


def seconds(*parts):
    """One value for each second, from pairs of a value and its duration."""
    return np.concatenate([np.full(duration, float(value)) for value, duration in parts])


RUNS = {
    # The plan's speed and curvature, the start, the steering error, and the wheels' speed.
    "a large heading error": (1, 0, (0, 0.5), 0, [(0.5, 60)]),
    "in reverse gear": (-1, 0, (0.5, 0.1), 0, [(1, 30)]),
    "steered": (1, 0, (0, 0), 0.1, [(2, 40)]),
    "beside a turn": (1, 0.1, (0.5, 0), 0, [(1, 20)]),
    "steered in a turn": (1, 0.15, (0, 0), 0.02, [(1, 60)]),
    "rolling back": (1, 0, (0, 0.3), 0, [(-0.5, 20)]),
    "turning back early": (1, 0, (0, 0.2), 0, [(0.2, 2), (-1, 10)]),
    "turning back off the path": (1, 0, (1, 0), 0, [(0.2, 2), (-1, 10)]),
    "steered back and on": (1, 0, (0, 0), 0.02, [(-1, 20), (1, 20)]),
    "through a cusp": (seconds((1, 4), (-1, 97)), 0, (0, 0.1), 0, [(1, 30)]),
}


@pytest.mark.parametrize("name", RUNS)
def test_a_run_of_the_nonlinear_model_is_within_the_bounds(name):
    planned, curvature, errors, steering, parts = RUNS[name]
    model, speeds = model_of(planned, curvature), seconds(*parts)
    start, steps = PathState(1.5, *errors), np.ones(len(speeds))
    problem = DrivingProblem(model, Traffic.of([]), Weights(), state=start)
    bounds = tracking_error_bounds(model, problem, steering, (speeds, speeds), steps)
    t, edges = np.arange(0, len(speeds), 0.25), np.arange(len(speeds) + 1.0)
    rolled = np.interp(t, edges, np.append(0, speeds.cumsum()))
    for sign in (1, -1) if steering else (0,):
        held = np.column_stack([speeds - 1, 0 * steps, sign * steering * steps])
        run = model.simulate(HeldSignal(edges[:-1], held), t, start)
        gained = run.progress - start.progress - rolled
        assert_within(bounds, t.astype(int), run.lateral, run.heading_error, gained)


@pytest.mark.parametrize("speed", [0.2, 3.0])
def test_any_speed_in_the_range_is_within_the_bounds(speed):
    start, t, ones = PathState(0.0, 0.0, 0.1), np.arange(0, 20, 0.25), np.ones(20)
    problem = DrivingProblem(STRAIGHT, Traffic.of([]), Weights(), state=start)
    bounds = tracking_error_bounds(STRAIGHT, problem, 0.0, (0.2 * ones, 3 * ones), ones)
    run = STRAIGHT.simulate(HeldSignal.constant([speed - 1, 0, 0]), t, start)
    assert_within(bounds, t.astype(int), run.lateral, run.heading_error, run.progress - speed * t)


@pytest.mark.parametrize(
    ("gear", "direction", "lateral"), [(1, 1, 0.0), (-1, 1, 0.0), (1, -1, 0.0), (1, 1, -2.0)]
)
@pytest.mark.parametrize("holds", [0, 15, 40])
def test_a_held_heading_error_is_within_the_bounds(holds, gear, direction, lateral):
    model, heading, speeds = model_of(gear), 0.1, np.full(80, float(direction))
    problem = DrivingProblem(model, Traffic.of([]), Weights(), state=PathState(0, lateral, heading))
    bounds = tracking_error_bounds(model, problem, 0.0, (speeds, speeds), speeds**2, 40 * direction)
    t = np.arange(0, 80, 0.5)
    along = direction * np.minimum(t, holds)
    states = np.array(
        [along * math.cos(heading), lateral + gear * along * math.sin(heading), heading + 0 * t]
    )
    disturbance, start = HeldSignal.constant([direction - 1, 0, 0]), states[:, 2 * holds]
    tracked = model.simulate(disturbance, t[2 * holds :], PathState(*start))
    states[:, 2 * holds :] = tracked.progress, tracked.lateral, tracked.heading_error
    assert_within(bounds, t.astype(int), *states[1:], states[0] - direction * t)


@pytest.mark.parametrize(
    ("curvature", "errors", "steering"),
    [(0.3, (3.1, 0), 0), (0, (0, 0), 0.5), (0, (0, 1.3), 0)],
    ids=["near the centre of a turn", "steered off the path", "across the path"],
)
def test_limits_that_cannot_be_closed_give_no_bounds(curvature, errors, steering):
    model, ones = model_of(1, curvature), np.ones(40)
    problem = DrivingProblem(model, Traffic.of([]), Weights(), state=PathState(1.5, *errors))
    assert tracking_error_bounds(model, problem, steering, (ones, ones), ones) is None


def test_nothing_is_assumed_beyond_the_models_limits():
    model, limits = model_of(1, 0.3), lateral_bounds._AssumedBounds
    assert lateral_bounds._forcing(model, slice(1, 5), 0.7, limits()) is None
    assert lateral_bounds._forcing(model, slice(1, 5), 0.0, limits(heading=1.6)) is None
    rolled = lateral_bounds._Driven(*np.outer([1, 1, 0], [0.0, 2.0]))
    assert lateral_bounds._visited(model, 1.5, rolled, 3.1) is None


@pytest.mark.parametrize("turn_lasts", [2, 100])
def test_the_forcing_covers_the_steering_at_the_assumed_limits(turn_lasts):
    model = model_of(1, 0.2 * (np.arange(101) < turn_lasts))
    lateral, heading, feedback, steering = 1.0, 0.4, 0.3, 0.1
    limits = lateral_bounds._AssumedBounds(lateral, heading, feedback)
    forcing = lateral_bounds._forcing(model, slice(0, 102), steering, limits)

    def added(curvature):
        command = L * curvature / (1 - curvature * lateral) + feedback
        return (math.tan(math.atan(command) + steering) - command) / L

    rolled = turn_lasts * (1 + 0.2 * lateral) / math.cos(heading)
    assert forcing.sine_error >= heading - math.sin(heading)
    assert forcing.curvature >= added(0.2) - 1e-9
    assert forcing.usual_curvature >= added(0.0) - 1e-9
    assert forcing.extra_turn >= (added(0.2) - forcing.usual_curvature) * rolled - 1e-9


def test_on_a_short_turn_the_usual_forcing_is_no_less_than_a_straights():
    limits = lateral_bounds._AssumedBounds(feedback=0.3)
    forcing = lateral_bounds._forcing(model_of(1, 0.2), slice(0, 3), 0.1, limits)
    assert forcing.usual_curvature >= (math.tan(math.atan(0.3) + 0.1) - 0.3) / L - 1e-12


def test_the_visited_path_holds_runs_at_the_lateral_limit():
    model, start, lateral = model_of(1, 0.1), 50.0, 4.0
    for speeds in ([1] * 6, [-1] * 6, [1, -1] * 3, [-1, 1, 1] * 4):
        speeds = 3.0 * np.array(speeds)
        rates = np.maximum(speeds, 0), np.abs(speeds), np.maximum(-speeds, 0)
        rolled = lateral_bounds._Driven(*(np.append(0, rate.cumsum()) for rate in rates))
        visited = lateral_bounds._visited(model, start, rolled, lateral)
        for onwards, back in product((lateral, -lateral), repeat=2):
            moves = speeds / (1 - 0.1 * np.where(speeds > 0, onwards, back))
            progress = start + moves.cumsum()
            assert (progress <= visited.last + 1e-9).all()
            assert (0.1 * np.abs(moves).cumsum() <= visited.turning + 1e-9).all()
            segments = model.path.line.segment(progress - 1e-9 * np.sign(moves))
            assert visited.segments.start <= segments.min()
            assert segments.max() < visited.segments.stop


def test_a_short_turn_counts_each_time_that_it_is_passed():
    model, passes = model_of(1, 0.1 * (np.arange(101) == 50)), np.arange(7.0)
    rolled = lateral_bounds._Driven(0 * passes, passes, passes // 2)
    assert (lateral_bounds._visited(model, 50.0, rolled, 0.0).turning >= 0.0999 * passes[1:]).all()


def test_an_ego_that_has_rolled_back_past_a_cusp_may_pass_it_again():
    model, backwards = model_of(seconds((-1, 1), (1, 100))), np.array([False, True, False])
    visited = lateral_bounds._VisitedPath(np.array([2.0, 4, 6]), np.zeros(3), slice(0, 8))
    one_way = lateral_bounds._one_way(model, PathState(1.5), visited, backwards)
    assert one_way.tolist() == [True, False, False]


def test_the_heading_term_covers_the_energy_spent_at_the_largest_heading_error():
    """Over x metres, an input w lets p sin p integrate to (w / 2b)^2 x."""
    heading, rolled = 1.0, np.array([0.0, 1e3])
    term = lateral_bounds._heading_term(STRAIGHT, PathState(), B, np.array([heading]), rolled)
    askew_for = 1e3 / 4 / (heading * math.sin(heading))
    assert term >= askew_for * (1 - math.cos(heading)) - 1e-9
