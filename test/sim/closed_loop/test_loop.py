"""An ego that follows a new plan at every step, against closed forms and the fixed plan's run."""

from dataclasses import astuple, replace

import numpy as np
import pytest
from support import planners
from support.fire_truck import least_clearance, true_margin

from stlres_ros import load
from stlres_ros.driving.scene import BodyState, Plan, Weights
from stlres_ros.resilience.held_signal import HeldSignal
from stlres_ros.sim.closed_loop.local_link import LocalLink
from stlres_ros.sim.closed_loop.loop import Loop
from stlres_ros.sim.closed_loop.planner import PlannerError
from stlres_ros.sim.closed_loop.speed_cap import SpeedCap
from stlres_ros.sim.embedded import EmbeddedSimulator
from stlres_ros.sim.replay import replay_scene

FIRE_TRUCK = load("fire_truck")
SHORT = "always[0,2] (speed <= 99)"


class InProcess:
    def __init__(self, function):
        self._function = function

    def begin(self, scene):
        pass

    def plan(self, step):
        columns = self._function(step.time, astuple(step.observation.ego), [])
        return Plan(*(np.array(column, float) for column in columns))


def play(function, disturbance, spec=SHORT, step=0.25, scene=FIRE_TRUCK.model, **options):
    loop = Loop(EmbeddedSimulator(step), step, scene, spec, None)
    if link := options.pop("link", None):
        link.configure(loop.settings)
    signal = HeldSignal.constant(np.array(disturbance, float))
    return loop.play(signal, link, function and InProcess(function), **options)


def test_replanning_7_m_s_gives_the_closed_forms_of_the_fixed_plan():
    run = play(planners.keep_7, [1, 0, 0], FIRE_TRUCK.spec, step=0.5, link=LocalLink())
    assert run.min_clearance == pytest.approx(least_clearance(1), abs=1e-6)
    assert 0.98 * true_margin() <= run.min_online_margin <= true_margin()


def test_the_monitors_windows_count_from_the_start_of_the_run():
    # From 14 m at 2 s, 7 m/s reach 20 m by 3 s unless they fall by 1. At first 1/3 is enough.
    spec, margins = "eventually[0,3] (progress >= 20)", {}

    def hear(step, answer):
        margins[step.time] = answer.margin

    play(planners.keep_7, [0, 0, 0], spec, step=0.5, link=LocalLink(), listener=hear)
    assert margins[0] == pytest.approx(1 / 3, rel=0.05)
    assert margins[2] == pytest.approx(1, rel=0.05)


def test_the_same_bent_plan_at_every_step_changes_nothing():
    scenario, values = load("left_turn"), [0.5, 0.1, 0.02]
    scene = replace(scenario.model, weights=Weights(1, 1, 1))
    run = play(lambda *_: astuple(scene.ego.plan), values, scenario.spec, 0.5, scene)
    signal = HeldSignal.constant(np.array(values))
    fixed = replay_scene(EmbeddedSimulator(), scene, scenario.formula, None, signal)
    assert np.abs(fixed.signals["lateral"]).max() > 0.3
    for name in ("x", "y", "yaw", "speed"):
        assert run.signals[name][-1] == pytest.approx(fixed.signals[name][-1], abs=1e-3)


def test_the_ego_steers_onto_a_plan_beside_it():
    def next_lane(time, state, objects):
        return planners.straight(time, (state[0], 1.0, 0.0, 0.0), 7.0)

    run = play(next_lane, [0, 0, 0])
    # The tracker is critically damped in the distance driven, at 0.4 per wheelbase.
    decay = 0.4 / 2.9 * 14
    assert run.signals["y"][-1] == pytest.approx(1 - (1 + decay) * np.exp(-decay), abs=0.005)


@pytest.mark.parametrize("step", [0.02, 0.1])
@pytest.mark.parametrize(
    ("disturbance", "speed"), [([1, 0, 0], 7 + 1 + 2 / 2), ([-1, 0, 0], 5), ([0, 0.5, 0], 8)]
)
def test_a_plan_from_the_measured_speed_does_not_compound_the_error(step, disturbance, speed):
    scene = replace(FIRE_TRUCK.model, weights=Weights(1, 0.5), others=())

    def hold(time, state, objects):
        return planners.straight(time, state, state[3] if time else 7.0)

    run = play(hold, disturbance, step=step, scene=scene)
    assert run.signals["speed"][-1] == pytest.approx(
        speed, abs=2 * step
    )  # The error returns late by that.
    assert run.achieved_level == pytest.approx(1)


def test_a_plan_that_only_happens_on_the_measured_speed_does_not_lose_the_error():
    def faster(time, state, objects):
        return planners.straight(time, state, 9.0 if time else 7.0)

    run = play(faster, [2, 0, 0], "always[0,12] (speed <= 99)", step=0.5)
    assert run.signals["speed"][-1] == pytest.approx(11, abs=0.01)


def test_the_speed_limit_caps_a_planner_as_it_caps_the_files_plan():
    own, planned = (
        play(function, [3, 0, 0], FIRE_TRUCK.spec, 0.25, link=LocalLink(), obeys_limit=True)
        for function in (None, planners.keep_7)
    )
    assert own.satisfied and planned.satisfied
    assert planned.min_clearance == pytest.approx(own.min_clearance, abs=0.05)


def test_the_cap_falls_at_the_braking_and_keeps_the_paths_corners():
    plan = Plan(*np.array([[0, 1, 2, 9], [0, 10, 10, 10], [0, 0, 10, 80], [0, 0.8, 1.6, 1.6]]))
    cap, ego = SpeedCap(braking=4), BodyState(0, 0, 0, 10)
    cap.capped(plan, -0.5, ego)
    cap.limit = 1.0
    capped = cap.capped(plan, 0.0, ego)
    assert capped.state_at(0).speed == pytest.approx(8)
    assert np.ravel(capped.poses_at(np.array([10 / 8]))) == pytest.approx([10, 0, 0.8])


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ([[0], [-70], [0], [0]], "it has 1 poses"),
        ([[0, 0.3], [-70, -69], [0, 0], [0, 0]], "at t = 0.5 s.* make t absolute"),
        ([[2, 3], [-70, -69], [0, 0], [0, 0]], "make t absolute"),
        ([[0, 0], [-70, -69], [0, 0], [0, 0]], "times do not increase"),
        ([[0, 9], [-70, np.inf], [0, 0], [0, 0]], "a position is NaN"),
        ([[0, 9], [0, 63], [0, 0], [0, 0]], "70 m from the ego; give x and y in the scene's frame"),
        ([[0, 9], [-70, -7], [0, 0], [90, 90]], "in radians"),
    ],
)
def test_an_unusable_plan_is_refused_with_its_cause(columns, message):
    with pytest.raises(PlannerError, match=message):
        play(lambda *_: columns, [0, 0, 0])


def test_a_disturbance_may_carry_the_ego_far_past_a_plan_that_stays_the_same():
    run = play(lambda *_: [[0, 9], [-70, -70], [0, 0], [0, 0]], [20, 0, 0])
    assert run.signals["x"][-1] == pytest.approx(-30)


def test_a_plan_that_ends_now_is_capped_too():
    plan, cap = Plan(*np.array([[-1.0, 0], [-10, 0], [0, 0], [0, 0]])), SpeedCap(braking=4)
    cap.capped(plan, -0.5, BodyState(-5, 0, 0, 10))
    cap.limit = 1.0
    assert cap.capped(plan, 0.0, BodyState(0, 0, 0, 10)).state_at(0).speed == pytest.approx(8)
