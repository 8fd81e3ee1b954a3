"""The stopping model, against closed forms and against runs that its own simulation never makes."""

import math
from dataclasses import replace

import numpy as np
import pytest
from support.scenes import CAR, MANOEUVRES, bang_bang, driven, random_plan, replay

from stlres_ros import parse
from stlres_ros.driving.bracket import driving_margin
from stlres_ros.driving.geometry.traffic import Traffic
from stlres_ros.driving.models.base import PathState
from stlres_ros.driving.models.single_track.model import SingleTrack
from stlres_ros.driving.models.stopping.model import StoppingModel
from stlres_ros.driving.problem import DrivingProblem
from stlres_ros.driving.scene import (
    CHANNELS,
    BodyState,
    Ego,
    Footprint,
    Plan,
    Scene,
    Uncertainty,
    Vehicle,
    Weights,
)
from stlres_ros.monitor.plan_certificate import OnlineCertificate
from stlres_ros.resilience.held_signal import HeldSignal

NO_CONTACT = "always (clearance(others) > 0)"
SPEED = Weights(speed=1)


def ego_at(speed, reaction=0.5, braking=6.0, **more):
    return Ego(CAR, 2.9, Plan.straight((0, 0), 0, speed, 10), reaction, braking, **more)


def car(x, y=0.0, yaw=0.0, speed=0.0):
    return Vehicle("car", CAR, Plan.straight((x, y), yaw, speed, 30))


def top_speed(gap, reaction=0.5, braking=6.0):
    """The speed from which the ego stops in this gap."""
    return math.sqrt((braking * reaction) ** 2 + 2 * braking * gap) - braking * reaction


def bracket(ego, others, spec=NO_CONTACT, weights=SPEED):
    scene, formula = Scene(ego, tuple(others), weights), parse(spec)
    result = driving_margin(scene, formula, 10)
    if result.witness:
        assert not replay(scene, formula, result.witness.signal(CHANNELS), 10).satisfied
    return result


def online(ego, others, speed, spec=NO_CONTACT, yaw=0.0, weights=SPEED):
    certificate = OnlineCertificate(ego, parse(spec), 10, weights, Uncertainty())
    return certificate.update(0, BodyState(0, 0, yaw, speed), Traffic.of(others))


def assert_brackets(result, truth, within=0.005):
    assert truth * (1 - within) <= result.lower <= truth <= result.upper <= truth * (1 + within)


def assert_just_under(value, truth):
    assert 0.98 * truth <= value <= truth


@pytest.mark.parametrize(
    ("speed", "gap", "reaction", "braking"),
    [(20, 60, 0.5, 6), (30, 180, 1.0, 4), (2, 2.5, 0.5, 6), (10, 400, 0.3, 8), (14, 47, 1.37, 4)],
)
def test_the_margin_before_a_standing_car(speed, gap, reaction, braking):
    ego, truth = ego_at(speed, reaction, braking), top_speed(gap, reaction, braking) - speed
    assert_brackets(bracket(ego, [car(4.8 + gap)]), truth)
    bounds = online(ego, [car(4.8 + gap)], speed)
    assert_just_under(bounds.margin, truth)
    assert_just_under(bounds.speed_limit(0.1), speed + truth - 0.1)


@pytest.mark.parametrize(
    ("spec", "weights", "truth"),
    [
        (NO_CONTACT, Weights(acceleration=1), 2 * (math.sqrt(21.5**2 + 200) - 21.5)),
        ("always (progress <= 60)", SPEED, top_speed(60) - 20),
        ("always (clearance(car)^2 >= 100)", SPEED, top_speed(50) - 20),
        ("always (abs(speed) <= 23)", SPEED, 3),
        ("always (t >= 4 implies speed <= 0)", SPEED, 1),
        ("always[0,1] (speed >= 10)", SPEED, 7),
        ("always (progress >= 0 and clearance(car) >= 10)", SPEED, top_speed(50) - 20),
    ],
)
def test_other_formulas_and_disturbances(spec, weights, truth):
    assert_brackets(
        bracket(ego_at(20), [car(64.8)], spec, weights), truth, 0.1 if "t >=" in spec else 0.03
    )


def test_online_the_stop_may_outlast_the_horizon():
    bounds = online(ego_at(30, 1.0, 4.0), [car(404.8)], 30)
    assert_just_under(bounds.margin, top_speed(400, 1.0, 4.0) - 30)


def test_padding_counts_for_the_formula_and_not_for_contact():
    result = bracket(ego_at(20, padding=(2.0, 0.3)), [car(64.8)])
    assert_brackets(result, top_speed(58) - 20)
    assert_brackets(result.contact, top_speed(60) - 20)
    beside = bracket(ego_at(20, padding=(2.0, 0.3)), [car(64.8, 2.4)])
    assert_brackets(beside, top_speed(58) - 20)
    assert beside.contact.lower == math.inf


def test_nothing_is_judged_at_rest():
    crossing = car(44, -23.5, math.pi / 2, 5)  # it reaches the ego's lane after 4 s
    result = bracket(ego_at(20), [crossing])
    assert_brackets(result, 6 * 3.5 - 20, 0.02)
    assert result.nominal_robustness > 0
    run = replay(
        Scene(ego_at(20), (crossing,), SPEED), parse(NO_CONTACT), HeldSignal.constant([0] * 3)
    )
    assert run.satisfied and not run.collided
    assert bracket(ego_at(0), [car(0, -23.5, math.pi / 2, 5)]).lower == math.inf


def test_the_ego_never_reverses():
    assert bracket(ego_at(1), [car(-4.9)]).lower == math.inf


def test_the_plans_changes_of_speed_count_only_where_they_hurt():
    t = np.array([0, 0.25, 10])
    faster, slower = (
        replace(ego_at(0), plan=driven(t, np.array([20, v, v]), 0.0)) for v in (22, 5)
    )
    assert_brackets(bracket(faster, [car(64.8)]), top_speed(60.5) - 22)
    assert_brackets(bracket(slower, [car(64.8)]), top_speed(60) - 20)
    chased = bracket(slower, [car(-10, speed=20)])
    assert chased.lower == 0 and chased.upper < 1e-5


@pytest.mark.parametrize("planned", [0, 10, 30])
@pytest.mark.parametrize("sign", [1, -1])
def test_it_starts_at_the_measured_speed_with_its_sign(planned, sign):
    others = [car(sign * 34.8), replace(car(-sign * 5.0), name="other")]
    assert_just_under(online(ego_at(planned), others, sign * 12).margin, top_speed(30) - 12)


def test_an_ego_too_fast_for_a_cusp_overshoots_it():
    t, x = np.array([0.0, 1, 2, 10]), np.array([0.0, 1, 1, -7])
    ego = replace(ego_at(0), plan=Plan(t, x, 0 * t, 0 * t))
    assert_just_under(online(ego, [car(24.8)], 10).margin, top_speed(20) - 10)


def test_a_creeping_ego_is_judged_but_not_disturbed():
    assert online(ego_at(0), [car(4.9)], 0.05).margin == math.inf
    assert online(ego_at(0), [car(4.82)], 0.05).margin == 0


def test_a_heading_error_may_be_held():
    def margin(gap):
        return online(
            ego_at(25), [Vehicle("wall", Footprint(900, 2), car(0, 2.1 + gap).plan)], 25, yaw=0.04
        ).margin

    assert margin(0.55) == 0
    assert margin(0.9) > 2


def test_side_slip_widens_the_body_in_a_turn_only():
    turn = replace(ego_at(5), plan=driven(np.linspace(0, 10, 101), 5.0, 0.08))
    # The front corner sweeps a radius of 13.81 m, and a real car's 0.3 m more.
    point = 12.5j + 14.0 * np.exp(1j * (0.4 - math.pi / 2))
    post = Vehicle("post", Footprint(), Plan.straight((point.real, point.imag), 0, 0, 30))
    assert online(turn, [post], 5).margin > 1
    assert online(replace(turn, side_slip=True), [post], 5).margin == 0
    assert online(ego_at(5, side_slip=True), [car(5, 2.21)], 5).margin == math.inf


def any_run(rng, ego, start, speed, weights, level, t):
    """A run of the model's definition: any speeds between the two, and a held heading error."""
    base, reacting, step = SingleTrack(ego), t < ego.reaction_time, t[1]
    gear = base.path.gear_at(base.path.progress_at(t) + 1e-9) * base.path.gears[1]
    sign, planned = np.sign(speed), gear * base.path.speed_at(t)
    follows = np.maximum(abs(speed) + sign * (planned - planned[0]), 0)
    share = rng.choice([0 * t, 1 + 0 * t, rng.random(len(t)) > 0.5])
    held = bang_bang(rng, weights, level, ego.reaction_time).at(t)
    speeds = abs(speed) + share * (follows - abs(speed)) + held[:, 0] + held[:, 1].cumsum() * step
    speeds -= held[:, 1] * step
    last = reacting.sum()
    braking = speeds[last] - ego.braking * (t + step / 2 - t[last])
    speeds = sign * np.maximum(np.where(reacting, speeds, braking), 0)
    holds = int(rng.choice([0, last // 2, last]))
    model = SingleTrack(ego, StoppingModel(ego).path)
    rows = [start[:3]]
    for k in range(holds):
        progress, lateral, heading = rows[-1]
        curvature, moved = model.curvatures[model.path.line.segment(progress)], speeds[k] * step
        advance = moved * math.cos(heading) / (1 - curvature * lateral)
        rows.append((progress + advance, lateral + moved * math.sin(heading), heading))
    error = speeds - model.path.speed_at(t)
    steering = bang_bang(rng, weights, level, 3).at(t)[:, 2]
    disturbance = HeldSignal(t, np.column_stack([error, 0 * t, steering]))
    rest = model.simulate(disturbance, t[holds:], PathState(*rows[-1]))
    states = np.vstack([rows[:-1] or np.zeros((0, 3)), np.transpose(rest.samples[1:4])])
    return (*states.T, speeds, reacting | (speeds != 0))


@pytest.mark.parametrize("backwards", [False, True])
@pytest.mark.parametrize("manoeuvre", MANOEUVRES)
def test_every_moving_run_stays_within_the_reach(manoeuvre, backwards):
    rng = np.random.default_rng([backwards, *map(ord, manoeuvre)])
    ego = Ego(CAR, 2.9, random_plan(rng, manoeuvre), rng.choice([0.5, 1.0, 2.0]), 5.0)
    weights, level, model = Weights(1, 0.5, 0.002), rng.uniform(0.5, 4), StoppingModel(ego)
    speed = rng.uniform(1, 4) * -1 if backwards else rng.uniform(1, 15)
    error = speed - float(model.planned_speed(0.0))
    start = PathState(0.0, rng.uniform(-0.3, 0.3), rng.uniform(-0.06, 0.06), error)
    problem = DrivingProblem(model, Traffic.of([]), weights, state=start)
    reach = model.reach(problem, np.linspace(0, 7, 21), level)
    t = np.arange(0, 7, 0.01)
    cell, errors = (t / 0.35 + 1e-9).astype(int), reach.tracking
    for _ in range(8):
        progress, lateral, heading, speeds, moving = any_run(
            rng, ego, start, speed, weights, level, t
        )
        for values, (low, high), error in [
            (progress, reach.progress, 0.02),
            (speeds, reach.speeds, 0.03),
            (lateral, (errors.low, errors.high), 1e-6),
            (heading, (-errors.heading, errors.heading), 1e-6),
        ]:
            assert ((low[cell] - error <= values) & (values <= high[cell] + error))[moving].all()
        deviation = progress - reach.nominal(t, t).start
        needed = reach.level_to_reach(deviation - 0.02, deviation + 0.02, cell, t, t)
        assert (needed[moving] <= level + 0.03).all()
