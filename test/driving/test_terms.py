"""Each term of the bounds along the path, of the predicates and of the search for a level."""

import math
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from support.scenes import CAR, driven

from stlres_ros import parse
from stlres_ros.driving.certificate.query import GriddedFormula
from stlres_ros.driving.certificate.search import Effort, certify
from stlres_ros.driving.geometry.polyline import Polyline, slope_range
from stlres_ros.driving.geometry.traffic import Traffic
from stlres_ros.driving.models.base import PathState
from stlres_ros.driving.models.reachable_set import TrackingErrorBounds
from stlres_ros.driving.models.registry import ego_model
from stlres_ros.driving.problem import DrivingProblem, SpeedRecord
from stlres_ros.driving.scene import (
    BodyState,
    Ego,
    Footprint,
    Plan,
    Uncertainty,
    Vehicle,
    Weights,
)
from stlres_ros.monitor.plan_certificate import OnlineCertificate
from stlres_ros.resilience.held_signal import HeldSignal
from stlres_ros.stl.rewriting.formulas import normal_form, predicates

STEADY = Ego(CAR, 2.9, Plan.straight((0, 0), 0, 10, 20))
SPEED = Weights(speed=1)
EFFORT = Effort(tolerance=1e-3, rounds=20, budget=64, work=10_000, trials=30)


def problem_of(ego=STEADY, weights=SPEED, others=(), **more):
    return DrivingProblem(ego_model(ego), Traffic.of(others), weights, **more)


def margin(problem, spec, times=(0, 2, 4)):
    formula = normal_form(parse(spec))
    query = GriddedFormula(formula, predicates(formula), np.array(times, float), times[-1])
    return certify(problem, query, EFFORT).level


def test_a_stop_within_a_cell_is_not_cut_short():
    plan = Plan(np.array([0, 5.15, 10]), np.array([0.0, 103, 103]), np.zeros(3), np.zeros(3))
    formula = parse("always (progress - 10*t <= 51)")
    online = OnlineCertificate(Ego(CAR, 2.9, plan), formula, 10, Weights(1), Uncertainty())
    assert online.update(0, BodyState(0, 0, 0, 20), Traffic.of([])).margin == 0


def test_the_slopes_of_a_cell_include_those_inside_it_and_at_its_end():
    line = Polyline(np.arange(7.0), np.cumsum([0.0, 2, 5, 1, 3, 0, 7]))
    low, high = slope_range(line, np.array([0.0, 3, 4, 5]))
    assert (low.tolist(), high.tolist()) == ([1, 0, 0], [5, 3, 7])


def assert_holds(reach, t, progress, speed, level):
    """Every form of the bounds on progress and speed holds these samples of a run of that level."""
    cell = np.minimum(reach.times.searchsorted(t, "right"), len(reach.times) - 1) - 1
    for name, values in (("progress", progress + reach.problem.origin), ("speed", speed)):
        signal = reach.problem.model.signals[name]
        low, high = signal.range_over(reach)
        assert (low[cell] - 1e-9 <= values).all() and (values <= high[cell] + 1e-9).all(), name
        for sign in (1, -1):
            bound = signal.lower_bound(reach, sign)
            ends = bound.at_points - level * bound.gain + 0 * reach.times
            within = bound.in_cells + bound.between_points + 0 * reach.times[1:]
            least = np.interp(t, reach.times, ends) + within[cell]
            assert (least - 1e-9 <= sign * values).all(), (name, sign)
    deviation = progress - reach.nominal(t, t).start
    box = deviation - 1e-9, deviation + 1e-9
    assert (reach.level_to_reach(*box, cell, t, t) <= level + 1e-9).all()
    # The same run in a box that is as long as its cell.
    start, end = reach.times[cell], reach.times[cell + 1]
    assert (reach.level_to_reach(*box, cell, start, end) <= level + 1e-9).all()
    assert (reach.rest_level(t) <= level + 1e-9).all()


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("hidden", [False, True])
def test_the_furthest_runs_on_a_plan_are_within_the_reach(hidden, sign):
    ego = replace(STEADY, plan=driven(np.arange(9.0), np.array([9, 9, 2, 8, 3, 3, 9, 1, 1]), 0.0))
    state, first = PathState(12.0, speed_error=0.7), SpeedRecord(0.7, 1.0) if hidden else None
    problem = problem_of(
        ego, Weights(1, 0.5), state=state, plan_time=0.5, first_speed=first, origin=sign * 100.0
    )
    reach, t = problem.model.reach(problem, np.array([0.0, 2, 4, 6]), 0.4), np.arange(61) / 10
    start = state._replace(speed_error=0.7 + hidden * sign * 0.4)
    run = problem.model.simulate(HeldSignal.constant([sign * 0.4, sign * 0.2, 0]), 0.5 + t, start)
    assert_holds(reach, t, run.progress, run.speed, 0.4)


def test_the_nominals_bend_within_a_cell_is_in_the_range_of_progress():
    ego = replace(STEADY, plan=driven(np.arange(3.0), np.array([10, 0, 0]), 0.0))
    problem = problem_of(ego, Weights(), state=PathState(speed_error=-5.0))
    low, high = problem.model.reach(problem, np.array([0.0, 2]), 0.0).progress
    assert low <= 0 and high >= 5
    ego = replace(STEADY, plan=driven(np.arange(3.0), np.array([0, 10, 10]), 0.0))
    problem = problem_of(ego, Weights(), state=PathState(speed_error=-5.0))
    assert problem.model.reach(problem, np.array([0.0, 2]), 0.0).progress[0] <= -5


@pytest.mark.parametrize("limit", [4.0, 6.0, 8.0])
def test_any_speed_limit_in_the_range_is_within_the_reach(limit):
    problem, t = problem_of(speed_limits=(4.0, 8.0)), np.arange(41) / 10
    reach = problem.model.reach(problem, np.array([0.0, 2, 4]), 0.0)
    assert_holds(reach, t, limit * t, limit + 0 * t, 0.0)


@pytest.mark.parametrize("gained", [-2.0, 1.0])
@pytest.mark.parametrize(("reaction", "speed"), [(0.0, 10.0), (1.0, 0.2), (1.0, -0.2)])
def test_progress_that_the_wheels_did_not_roll_is_within_the_reach(reaction, speed, gained):
    state = PathState(speed_error=speed - 10)
    problem = problem_of(replace(STEADY, reaction_time=reaction), state=state)
    reach, t = problem.model.reach(problem, np.array([0.0, 0.5, 1]), 0.0), np.arange(11) / 10
    reach._path_errors = TrackingErrorBounds.none(2)._replace(
        behind=np.full(2, 2.0), ahead=np.ones(2)
    )
    assert_holds(reach, t, speed * t + gained, speed + 0 * t, 0.0)


@pytest.mark.parametrize("times", [np.arange(0, 8, 0.7), np.arange(0, 8, 0.05)])
@pytest.mark.parametrize("direction", [1, -1])
@pytest.mark.parametrize("planned", [3.0, 9.0])
def test_the_furthest_runs_to_a_stop_are_within_the_reach(planned, direction, times):
    """The plan's speed changes after 0.5 s, and the ego reacts for 1 s and then brakes."""
    speeds = np.array([6, 6 + direction * (planned - 6), 0])
    ego = Ego(CAR, 2.9, driven(np.array([0, 0.5, 20]), speeds, 0.0), 1.0, 4.0)
    state = PathState(2.0, speed_error=6.0 * (direction - 1))
    problem, t = problem_of(ego, Weights(1, 2), state=state), np.arange(0, 7.5, 0.01)
    reach = problem.model.reach(problem, times, 0.8)
    reacting, braked = np.minimum(t, 1), np.maximum(t - 1, 0)
    # The speed disturbance may change to `last` just as the ego brakes.
    for change, push, last in product((0, planned - 6), (0.8, -0.8), (0.8, -0.8)):
        final = 6 + change + last + 2 * push
        speed = np.where(t < 1, 6 + change * (t >= 0.5) + push * (1 + 2 * t), final - 4 * braked)
        rolled = (6 + push + push * reacting) * reacting + change * np.maximum(reacting - 0.5, 0)
        rolled += (final - 2 * braked) * braked
        run = np.array([t, 2 + direction * rolled, direction * speed])
        assert_holds(reach, *run[:, speed > 0], 0.8)


def test_a_burst_of_planned_speed_within_a_cell_is_in_the_nominals_error():
    plan = driven(np.array([0, 0.2, 0.5, 20]), np.array([6, 9, 6, 6]), 0.0)
    problem = problem_of(replace(STEADY, plan=plan, reaction_time=1.0))
    start, end, error = problem.model.reach(problem, np.array([0.0, 1]), 0.0).nominal_cells
    assert (start + end) / 2 + error >= 6 * 0.2 + 9 * 0.3


def test_a_heading_error_is_held_for_as_far_as_the_disturbed_ego_gets():
    problem = problem_of(replace(STEADY, reaction_time=2.0), state=PathState(heading_error=0.02))
    reach = problem.model.reach(problem, np.linspace(0, 2, 5), 10.0)
    assert reach.tracking.high[-1] >= 2 * (10 + 10) * math.sin(0.02)


def test_side_slip_turns_the_body_about_its_centre():
    ego = replace(STEADY, plan=driven(np.arange(21.0), 1.0, 0.1), side_slip=True)
    problem = problem_of(ego, state=PathState(10.0), plan_time=10.0)
    errors, slip = problem.model.reach(problem, np.array([0.0, 1]), 0.0).tracking, 0.1 * 2.9 / 2
    assert errors.heading >= slip and min(errors.left, -errors.right) >= CAR.length / 2 * slip


@pytest.mark.parametrize("sign", [1, -1])
def test_the_speed_error_is_any_that_explains_both_measurements(sign):
    def error_range(first):
        state, record = PathState(speed_error=sign * 1.0), SpeedRecord(sign * first, 2.0)
        problem = problem_of(weights=Weights(1, 0.25), state=state, first_speed=record)
        return sorted(sign * end for end in problem.speed_error(1.0))

    assert error_range(1.0) == [0, 2]
    assert error_range(0.0) == [0, 1.5]
    assert error_range(-5.0) == [0, 2]


def post(x, y=0.0):
    return [Vehicle("post", Footprint(), Plan.straight((x, y), 0, 0, 20))]


UNSURE = {"uncertainty": Uncertainty(position=1.0)}
HIDDEN = {"weights": Weights(1, 1e-9), "first_speed": SpeedRecord(0.0, 0.0)}
STEERED = {"weights": Weights(steering=1)}
# A steady steering error d settles the ego L tan(d) / 0.16 off its path.
SETTLES_AT_1 = math.atan(0.16 / 2.9)
MARGINS = {
    "a scaled signal": ("always (2 * progress <= 100)", {}, 2.5),
    "a sum": ("always (progress + speed <= 60)", {}, 2),
    "the start of a cell": ("always (speed + t >= 9)", {}, 1),
    "the formula's clock": ("always (speed + t <= 20)", {"elapsed": 5.0}, 1),
    "the clock in a curve": ("always (speed + t^2 <= 92)", {"elapsed": 5.0}, 1),
    "the clock's start in a curve": ("always (speed + t^2 >= 34)", {"elapsed": 5.0}, 1),
    "a strict tie": ("always (t < 4)", {}, 0),
    "a strict tie in a curve": ("always (t^2 < 16)", {}, 0),
    "uncertain progress": ("always (progress <= 45)", UNSURE, 1),
    "uncertain progress in a curve": ("always (abs(progress) <= 45)", UNSURE, 1),
    "uncertain to the left": ("always (lateral <= 0.9)", UNSURE, 0),
    "uncertain to the right": ("always (lateral >= -0.9)", UNSURE, 0),
    "a hidden speed": ("always (speed <= 12)", HIDDEN, 1),
    "progress at a hidden speed": ("always (progress <= 48)", HIDDEN, 1),
    "a gap at a hidden speed": ("always (distance(post) >= 2)", HIDDEN | {"others": post(50)}, 1),
    "a headway": ("always (distance(post) >= speed)", {"others": post(60)}, 2),
    "a scaled gap": ("always (0.5 * distance(post) >= 6)", {"others": post(60)}, 2),
    "a gap from above": ("always (distance(post) <= 60)", {"others": post(-12)}, 2),
    "a gap twice": ("always (distance(post) >= 0.1 * distance(post)^2)", {"others": post(60)}, 0),
}


@pytest.mark.parametrize("name", MARGINS)
def test_a_margin_on_two_cells_is_just_under_its_closed_form(name):
    spec, more, truth = MARGINS[name]
    assert 0.95 * truth <= margin(problem_of(**more), spec) <= truth + 1e-9


@pytest.mark.parametrize("spec", ["always (lateral <= 1)", "always (distance(post) >= 2)"])
def test_a_margin_under_steering_is_just_under_its_closed_form(spec):
    level = margin(problem_of(others=post(190, 3), **STEERED), spec, np.linspace(0, 20, 11))
    assert 0.95 * SETTLES_AT_1 <= level <= SETTLES_AT_1 * (1 + 1e-6)


@pytest.mark.parametrize("state", [PathState(lateral=1.1), PathState(heading_error=0.5)])
def test_an_error_at_the_start_counts_without_any_steering_error(state):
    assert margin(problem_of(state=state), "always (lateral <= 1)") == 0


def test_side_slip_counts_as_far_as_the_disturbed_ego_gets():
    t = np.arange(101.0)
    ego = replace(STEADY, plan=driven(t, 1.0, 0.1 * (t >= 30)), side_slip=True)
    x, y, _ = ego.plan.poses_at(np.array(40.0))
    # Outside the turn, the corner of a body with no slip passes 0.1 m from the post.
    point = complex(x, y) - 1j * np.exp(1j) * (math.hypot(11.1, 2.4) - 10 + 0.1)
    problem = problem_of(ego, others=post(point.real, point.imag))
    assert margin(problem, "always (clearance(post) > 0)", np.linspace(0, 4, 21)) < 10


def test_a_level_with_no_lateral_bound_is_not_certified():
    assert margin(problem_of(**STEERED), "always (lateral <= 1e6)") < 1.4


def test_a_smaller_margin_is_not_certified_by_a_level_with_another_speed_error():
    """From level 1 on, both measurements fit an error near 1 m/s. Below it, the error is 2."""
    state, record = PathState(speed_error=2.0), SpeedRecord(0.0, 0.0)
    problem = problem_of(weights=Weights(1, 1e-9), state=state, first_speed=record)
    assert margin(problem, "always (speed <= 11.9)") == 0


def test_a_threshold_with_no_value_is_not_met():
    problem = problem_of(others=post(600))
    assert margin(problem, "always (distance(post) >= sqrt(speed - 100))") == 0


def test_the_ego_is_judged_up_to_the_last_instant():
    problem = problem_of(judged_for=2.0)
    assert margin(problem, "always (progress <= 19)", (0, 1, 3)) == 0
    assert problem.model.reach(problem, np.array([0.0, 2]), 0.0).rest_level(np.array(2.0)) <= 0


def test_a_pose_that_no_path_coordinates_fit_keeps_its_distance_from_them():
    """Beside a stretch along which the plan slides sideways."""
    route = Plan(np.arange(3.0), np.array([0.0, 10, 10]), np.array([0.0, 0, 10]), np.zeros(3))
    formula = parse("always[0,0.01] (distance(post) >= 1)")
    online = OnlineCertificate(Ego(CAR, 2.9, route), formula, 1, SPEED, Uncertainty())
    others = Traffic.of([Vehicle("post", Footprint(), Plan.straight((12, 6.05), 0, 0, 20))])
    # The ego is 1.05 m from the post, and the plan slides towards it at 10 m/s.
    assert online.update(1.5, BodyState(12, 5, 0, 10), others).margin == 0


def test_a_fast_turn_may_take_a_real_car_off_its_path():
    ego = replace(STEADY, plan=driven(np.arange(101) / 10, 30.0, 4 / 30**2), side_slip=True)
    problem = problem_of(ego)
    errors = problem.model.reach(problem, np.array([0.0, 1]), 0.0).tracking
    assert min(errors.left, errors.high, -errors.right, -errors.low) > 0.8
