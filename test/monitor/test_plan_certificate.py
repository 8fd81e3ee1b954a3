"""The online certificate, against closed forms and against what then happens."""

import math

import numpy as np
import pytest
from support.scenes import (
    CAR,
    DURATION,
    MANOEUVRES,
    WEIGHTS,
    bang_bang,
    scene_with_a_margin,
)

from stlres_ros import InputError, parse
from stlres_ros.driving.geometry.traffic import Traffic
from stlres_ros.driving.models.base import PathState
from stlres_ros.driving.models.single_track.model import SingleTrack
from stlres_ros.driving.scene import BodyState, Ego, Plan, Uncertainty, Vehicle, Weights
from stlres_ros.monitor.measurement.localisation import Locator
from stlres_ros.monitor.plan_certificate import OnlineCertificate
from stlres_ros.resilience.held_signal import HeldSignal
from stlres_ros.sim.measurement.bodies import clearances

EGO = Ego(CAR, 2.9, Plan.straight((0, 0), 0, 7, 10))
LEAD = Traffic.of([Vehicle("lead", CAR, Plan.straight((24.8, 0), 0, 7, 40))])
KEEP_CLEAR = "always (clearance(others) >= 5)"


def certificate(spec=KEEP_CLEAR, weights=WEIGHTS["speed"], ego=EGO, timed=True, **uncertainty):
    return OnlineCertificate(ego, parse(spec), 10, weights, Uncertainty(**uncertainty), timed)


def at(x, speed=7.0, y=0.0):
    return BodyState(x, y, 0.0, speed)


def margins(online, states, step=1.0):
    return [online.update(step * k, state, LEAD).margin for k, state in enumerate(states)]


def assert_just_under(value, truth):
    assert 0.97 * truth <= value <= truth * (1 + 1e-9)


def test_the_measured_state_is_the_new_start():
    bounds = certificate().update(4.0, at(31, 7.5), LEAD)
    # The plan ends in 6 s. Then the ego brakes at 4 m/s^2, and gains until eps / 4 s later.
    assert_just_under(bounds.margin, math.sqrt(24**2 + 8 * 12) - 24)
    assert_just_under(bounds.contact_margin, math.sqrt(24**2 + 8 * 17) - 24)
    assert (bounds.critical_vehicle, bounds.look_ahead) == ("lead", 6 + 7.5 / 4)
    assert bounds.critical_time == pytest.approx(10.48, abs=0.2)
    assert bounds.stretch == pytest.approx((63.4, 88.4), abs=1.2)
    assert bounds.observed_disturbance == pytest.approx(0.5)


def test_under_an_acceleration_disturbance_a_speed_error_persists():
    online = certificate(weights=Weights(acceleration=1))
    assert_just_under(online.update(0, at(0, 8), LEAD).margin, 5 / 50)


@pytest.mark.parametrize(
    ("uncertainty", "lost"),
    [({"position": 1.0}, 1), ({"prediction": 2.0}, 2), ({"prediction_drift": 0.3}, 3)],
)
def test_uncertainty_comes_off_the_gap(uncertainty, lost):
    assert_just_under(certificate(**uncertainty).update(0, at(0), LEAD).margin, (15 - lost) / 10)


def test_heading_uncertainty_covers_the_swung_body():
    swung = CAR.length / 2 * (math.cos(0.3) - 1) + CAR.width / 2 * math.sin(0.3)
    assert 1.3 < certificate(heading=0.3).update(0, at(0), LEAD).margin <= (15 - swung) / 10


def test_a_standing_rule_recovers_and_a_window_remembers():
    states = [at(0), at(7 + 16), at(14)]
    assert margins(certificate(), states)[1:] == pytest.approx([0, 15 / 8], rel=0.03)
    assert margins(certificate("always[0,10] (clearance(lead) >= 5)"), states)[1:] == [0, 0]


def test_a_goal_once_met_stays_met():
    online = certificate("eventually[0,10] (10 <= progress <= 11)")
    assert margins(online, [at(0), at(7), at(14)]) == pytest.approx([6, 7 - 3 / 9, math.inf])


def test_a_deadline_counts_from_the_plans_start():
    online = certificate("eventually[0,8] (progress >= 50)")
    assert online.update(3, at(20), LEAD).margin == pytest.approx(1.0)


def test_a_change_of_alternative_between_samples_is_no_violation():
    online = certificate("always[0,10] (progress <= 5 or progress >= 4)")
    assert margins(online, [at(0), at(7)])[1] > 7


def test_an_open_obligation_is_not_forgotten():
    online = certificate("always (speed >= 9 implies eventually[0,3] (progress >= 26))")
    states = [at(0.7 * k, 9.5 if k == 11 else 7) for k in range(21)]
    assert_just_under(margins(online, states, 0.1)[-1], (28 - 26) / 2)


def test_a_long_history_keeps_an_old_violation():
    online = certificate("always[0,10] (speed <= 8)")
    states = [at(0.035 * k, 8.5 if k == 3 else 7) for k in range(1200)]
    assert not any(margins(online, states, 0.005)[3:])


def test_a_plan_ends_by_time_and_a_path_by_position():
    with pytest.raises(InputError, match="ran out"):
        certificate().update(10.5, at(60), LEAD)
    untimed = certificate(timed=False)
    assert untimed.update(20, at(35), LEAD).look_ahead == pytest.approx(5 + 7 / 4)
    with pytest.raises(InputError, match="end of its path"):
        untimed.update(21, at(71), LEAD)


@pytest.mark.parametrize("weights", WEIGHTS)
@pytest.mark.parametrize("manoeuvre", MANOEUVRES)
def test_a_run_inside_the_first_margin_never_sees_one_below_its_disturbance(
    manoeuvre, weights, monkeypatch
):
    if (manoeuvre, weights) == ("reverse", "speed"):
        # The promise excepts cusps. This run also fits the leg before its cusp, pushed backwards,
        # and the lesser margin counts. So it is checked at the likelier place alone.
        both = Locator.projections
        monkeypatch.setattr(Locator, "projections", lambda *arguments: both(*arguments)[:1])
    rng, formula = (
        np.random.default_rng([*map(ord, manoeuvre + weights)]),
        parse("always (clearance(others) >= 0.7)"),
    )
    scene, unsafe_level = scene_with_a_margin(rng, manoeuvre, weights, formula)
    model, traffic, t = (
        SingleTrack(scene.ego),
        Traffic.of(scene.others),
        np.arange(0, DURATION, 0.4),
    )
    online = OnlineCertificate(scene.ego, formula, DURATION, scene.weights, Uncertainty())
    on_plan = model.simulate(bang_bang(rng, scene.weights, 0.0), t).body(0)
    level = 0.95 * online.update(0.0, on_plan, traffic).margin
    assert 0 < level <= unsafe_level
    motion = model.simulate(bang_bang(rng, scene.weights, level), t)
    for k in range(1, len(t)):
        assert online.update(t[k], motion.body(k), traffic).margin >= level, t[k]


@pytest.mark.parametrize("weights", ["speed", "acceleration", "all"])
@pytest.mark.parametrize("manoeuvre", ["turn", "slalom", "stop"])
def test_a_margin_from_off_the_plan_holds(manoeuvre, weights):
    rng = np.random.default_rng([7, *map(ord, manoeuvre + weights)])
    formula, t = parse("always (clearance(others) >= 0.7)"), np.linspace(1.1, DURATION, 400)

    def least_gap(level):
        motion = model.simulate(bang_bang(rng, scene.weights, level), t, start)
        ego = motion.x, motion.y, motion.yaw
        return min(
            clearances(CAR, ego, other.footprint, other.plan.poses_at(t))[
                (t >= other.plan.t[0]) & (t <= other.plan.t[-1])
            ].min(initial=math.inf)
            for other in scene.others
        )

    while True:
        scene, _ = scene_with_a_margin(rng, manoeuvre, weights, formula)
        model = SingleTrack(scene.ego)
        errors = rng.normal(0, (0.3, 0.05, 0.3 if scene.weights.acceleration else 0))
        start = PathState(float(model.path.progress_at(t[0])) + rng.normal(), *errors)
        if least_gap(0.0) > 1.5:
            break
    body = model.simulate(bang_bang(rng, scene.weights, 0.0), t, start).body(0)
    online = OnlineCertificate(scene.ego, formula, DURATION, scene.weights, Uncertainty())
    level = online.update(t[0], body, Traffic.of(scene.others)).margin
    assert 0 < level < math.inf
    assert min(least_gap(level) for _ in range(10)) >= 0.7
    # The late start can leave little time to reach anyone. A run must then bear out the margin.
    assert level < 20 or min(least_gap(1.5 * level) for _ in range(30)) < 0.7


@pytest.mark.parametrize(
    ("spec", "first"), [("always[0,5] always[0,3] {}", 6.0), ("always[0,4] always[6,8] {}", 3.0)]
)
def test_a_late_first_update_keeps_what_the_unseen_past_still_asks(spec, first):
    t = np.array([7.0, 7.2])
    post = Traffic.of([Vehicle("post", CAR, Plan(t, np.full(2, 50.0), 0 * t, 0 * t))])
    online = certificate(spec.format("(clearance(post) >= 1)"))
    assert online.update(first, at(7 * first), post).margin == 0


def test_a_deadline_that_passed_unseen_was_not_met():
    assert certificate("eventually[0,2] (progress >= 10)").update(3, at(21), LEAD).margin == 0


@pytest.mark.parametrize("now", [2.0, 2.0 - 1e-9, 2.001])
def test_a_step_in_the_planned_speed_hides_no_speed_error(now):
    plan = Plan(np.array([0.0, 2, 20]), np.array([0.0, 14, 122]), np.zeros(3), np.zeros(3))
    online = certificate("always (progress <= 90)", Weights(acceleration=1), Ego(CAR, 2.9, plan))
    margin = online.update(now, at(2 + 6 * now, 7), LEAD).margin
    assert margin == pytest.approx((90 - (2 + 6 * now) - 7 * 10) / (10**2 / 2))


@pytest.mark.parametrize("crawl", [0.0, 0.05])
def test_an_ego_pushed_back_before_a_cusp_is_not_put_on_the_way_back(crawl):
    t, x = np.array([0.0, 4, 8, 12]), np.array([0.0, 5 - 4 * crawl, 5, 1])
    ego, wall = Ego(CAR, 2.9, Plan(t, x, 0 * t, 0 * t)), Plan.straight((10.3, 0), 0, 0, 12)
    traffic = Traffic.of([Vehicle("wall", CAR, wall)])
    online = certificate("always (clearance(wall) >= 1)", ego=ego)
    motion = SingleTrack(ego).simulate(HeldSignal.constant([-0.2, 0, 0]), np.arange(0, 7.1, 0.25))
    bounds = [online.update(now, motion.body(k), traffic) for k, now in enumerate(motion.t)]
    assert motion.x[-1] < 4 and bounds[-1].margin == 0


def test_a_goal_is_not_met_by_what_was_never_seen():
    online = certificate("eventually[0,8] always[0,3] (speed <= 0.1)")
    assert online.update(4, at(28, 0.0), LEAD).margin == 0


@pytest.mark.parametrize("times", [[1.0], [0.0, 0.5, 1.0]])
def test_an_ego_nearer_to_the_next_lap_is_still_on_this_one(times):
    t = np.linspace(0, 10, 201)
    angle, radius = 0.8 * t, 10 + 0.15 * t
    plan = Plan(t, radius * np.cos(angle), radius * np.sin(angle), angle + np.pi / 2)
    x, y, _ = plan.poses_at(t[100:102])
    post = Traffic.of([Vehicle("post", CAR, Plan(np.array([0.0, 10]), x, y, np.zeros(2)))])
    online = certificate("always (clearance(post) >= 1)", ego=Ego(CAR, 2.9, plan))
    for now in times:
        x, y, yaw = map(float, online.path.poses(online.path.progress_at(now), -1.1 * now))
        bounds = online.update(now, BodyState(x, y, yaw, 8.1), post)
    assert bounds.margin == 0
