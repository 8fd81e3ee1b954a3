"""A robot on a path as Nav2 plans it: untimed, with turns on the spot, and up to the goal."""

import math

import numpy as np
import pytest
from transforms3d.affines import compose
from transforms3d.euler import euler2mat, euler2quat

from stlres_ros.driving.scene import BodyState, Footprint, Plan
from stlres_ros.monitor.engine import MonitorEngine
from stlres_ros.monitor.inputs.predictions import PredictedObject, Predictions
from stlres_ros.monitor.inputs.transforms import FrameLink, FrameTree
from stlres_ros.monitor.settings import MonitorSettings
from stlres_ros.monitor.verdict import Reason

X = np.linspace(0, 3, 61)
ROBOT = {"ego.size": [0.8, 0.6], "ego.wheelbase": 0.3, "cruise_speed": 0.5, "horizon": 2}
ROBOT |= {"spec": "always (clearance(others) > 0)"}
MODELS = pytest.mark.parametrize("model", [{}, {"ego.reaction_time": 0.5}], ids=["plan", "stop"])


def robot(x=X, t=0.0, yaw=0.0, **parameters):
    monitor = MonitorEngine(MonitorSettings.from_parameters(ROBOT | parameters))
    monitor.set_path(Plan(t + 0 * x, x, 0 * x, yaw + 0 * x), 0.0)
    return monitor


def at(monitor, post, x=0.0, yaw=0.0, speed=0.0, yaw_rate=0.0, now=0.0, y=0.0):
    standing = Plan.straight(post, 0, 0, 100)
    posts = Predictions.of([PredictedObject("post", [standing], Footprint(radius=0.1))])
    monitor.set_predictions(now, posts)
    monitor.set_state(now, BodyState(x, y, yaw, speed), yaw_rate=yaw_rate)
    return monitor.update(now)


@pytest.mark.parametrize("t", [0.0, 1e-6 * np.arange(61), 1e-4 * np.arange(61), 5.0 * (X > 1)])
def test_stamps_that_carry_no_timing(t):
    """At 0.5 m/s for 2 s, 1 m of the 2 m is left."""
    verdict = at(robot(t=t), (2.5, 0), speed=0.5)
    assert verdict.margin == pytest.approx(0.5, rel=0.02)
    assert "path timed at 0.5 m/s" in verdict.notes


def test_stamps_that_do_carry_timing_count():
    assert at(robot(t=X / 0.25), (2.5, 0), speed=0.25).margin == pytest.approx(0.75, rel=0.02)


@MODELS
@pytest.mark.parametrize(("yaw", "yaw_rate"), [(math.pi, 0), (0.0, 0.5)])
def test_a_turn_on_the_spot_sweeps_its_corners(model, yaw, yaw_rate):
    """The side is 0.3 m from the centre, and a corner 0.5 m."""
    near, clear = (at(robot(**model), (0, y), yaw=yaw, yaw_rate=yaw_rate) for y in (0.59, 0.61))
    assert (near.reason, clear.reason) == (Reason.NO_MARGIN, Reason.OK)
    assert "turns on the spot" in " ".join(clear.notes)
    assert at(robot(**model), (0, 0.59)).reason is Reason.OK


@pytest.mark.parametrize(
    ("parameters", "reach"), [({"ego.centre_offset": 0.2}, 0.7), ({"ego.padding": [0.4, 0.3]}, 1.0)]
)
def test_the_disc_holds_a_body_that_swings_or_is_padded(parameters, reach):
    """The robot faces away from the post, so its centre starts on the far side."""
    verdict = at(robot(**parameters), (0, -reach - 0.09), yaw=math.pi / 2)
    assert verdict.reason is Reason.NO_MARGIN


def test_a_turning_robot_may_also_leave_the_way_that_it_faces():
    verdict = at(robot(), (0, 2.0), yaw=math.pi / 2, speed=0.2)
    assert verdict.margin == pytest.approx((1.4 - 0.4) / 2, rel=0.02)
    assert at(robot(), (0, 2.0), yaw=math.pi / 2, speed=2.0).reason is Reason.OFF_PLAN


@MODELS
def test_a_turn_at_the_goal_is_foreseen(model):
    def near_the_goal(goal_yaw):
        return at(robot(yaw=goal_yaw * (X == 3), **model), (2.9, 0.55), x=2.8, speed=0.2)

    assert (near_the_goal(0).reason, near_the_goal(2).reason) == (Reason.OK, Reason.NO_MARGIN)


@MODELS
def test_a_whole_drive_gives_margins(model):
    monitor = robot(yaw=2.0 * (X == 3), **model)
    states = [(0, yaw, 0, -1) for yaw in np.arange(3, 0, -0.5)]
    states += [(x, 0, 0.5, 0) for x in np.arange(0, 3.1, 0.25)]
    states += [(3.05, yaw, 0, 1) for yaw in np.arange(0, 2, 0.5)] + [(3.05, 2, 0, 0)] * 2
    verdicts = [at(monitor, (1, 3), *state, now=k / 2, y=0.05) for k, state in enumerate(states)]
    assert {verdict.reason for verdict in verdicts} == {Reason.OK}
    assert at(monitor, (1, 3), 5.5, now=20).reason is Reason.PLAN_ENDED


@pytest.mark.parametrize(
    "x", [X, X[-1:], np.full(2, 3.0)], ids=["arrived", "one pose", "no length"]
)
def test_a_robot_at_its_goal_is_expected_to_stay(x):
    assert at(robot(x), (4.5, 0), x=3.0).margin == pytest.approx(1.0 / 2, rel=0.02)


def test_a_chain_of_frames_agrees_with_transforms3d():
    rng, tree, poses = np.random.default_rng(0), FrameTree(), {"map": np.eye(4)}
    for parent, child in [("map", "odom"), ("odom", "base"), ("base", "lidar"), ("map", "dock")]:
        shift, (roll, pitch, yaw) = rng.normal(size=3), rng.normal(size=3) * [0.05, 0.05, 2]
        for t in (1, 0):
            w, *rest = (-1) ** t * euler2quat(roll, pitch, yaw + t)
            tree.add([FrameLink(t, parent, child, np.array([*(shift + t), *rest, w]))], False)
        own = compose(shift + 0.3, euler2mat(roll, pitch, yaw + 0.3), np.ones(3))
        poses[child] = poses[parent] @ own
    change = tree.change("lidar", "dock", 0.3, 0.5)
    expected = np.linalg.inv(poses["dock"]) @ poses["lidar"] @ [3, 4, 0, 1]
    assert change.poses(3.0, 4.0, 0.0)[:2] == pytest.approx(expected[:2])


def test_a_robot_that_parks_short_of_its_goal_is_still_watched():
    monitor = robot()
    forklift = PredictedObject(
        "forklift", [Plan.straight((2.8, -4), math.pi / 2, 2, 9)], Footprint(1, 1)
    )
    monitor.set_predictions(0, Predictions.of([forklift]))
    monitor.set_state(0, BodyState(2.8, 0, 0, 0))
    assert monitor.update(0).reason is Reason.NO_MARGIN


def test_a_turn_on_the_spot_leaves_out_no_follower():
    verdict = at(robot(ignore_followers=True), (-0.45, 0.37), yaw_rate=1.0)
    assert verdict.reason is Reason.NO_MARGIN


@MODELS
def test_a_turning_robot_may_keep_to_its_arc(model):
    """The post is clear of the path and of the heading, on a circle of 2 m."""
    monitor = robot(**model, **{"ego.braking": 0.2, "horizon": 4})
    verdict = at(monitor, (2.0, -2.0), yaw=-math.pi / 2, speed=1.0, yaw_rate=0.5)
    assert verdict.reason is Reason.NO_MARGIN
