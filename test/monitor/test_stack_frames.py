"""What the monitor makes of inputs in different frames. Needs no ROS."""

import math

import numpy as np
import pytest
from support import stack_messages as sent
from support.fed_monitor import (
    NOW,
    X,
    assert_margin,
    assert_withheld,
    fed,
    oncoming_margin,
    send,
    top_speed,
    verdict_on,
)
from support.stack_messages import ODOMETRY, PREDICTED, TF, TRACKED

from stlres_ros.monitor.verdict import Reason


@pytest.mark.parametrize(("yaw", "told"), [(0.6, False), (1.6, True), (math.pi, True)])
def test_a_twist_in_the_map_frame_hides_no_speed(yaw, told):
    way = np.array([math.cos(yaw), math.sin(yaw)])
    plan = sent.trajectory(NOW, X * way[0], 8.0, X * way[1], yaw)
    odom = sent.odometry(NOW, yaw=yaw, speed=10 * way[0], left=10 * way[1])
    scene = {"plan": plan, "odom": odom, "odom_twist_in_parent_frame": told}
    assert_margin(verdict_on(sent.predicted(1, *40 * way, yaw), **scene), top_speed(36) - 10)


def link(monitor, *values, role="tf"):
    send(monitor, role, TF, sent.transform(*values))


@pytest.mark.parametrize("stamps", [(-0.1, 0.1), (-0.4, -0.2), (0.2, 0.4)])
def test_objects_in_a_moving_frame_are_placed_at_their_own_stamp(stamps):
    """The sensor looks backwards from 2 m ahead of the ego, and sees a car at x = 50."""
    monitor = fed(sent.tracked(1, -48, speed=5), kind=TRACKED, frame="/sensor")
    link(monitor, 0, "base_link", "sensor", 2, 0, math.pi, role="tf_static")
    for t in stamps:
        link(monitor, NOW + t, "map", "base_link", 10 * t)
    verdict = monitor.update(NOW)
    assert_margin(verdict, oncoming_margin())
    assert ("extrapolated by 0.2 s" in " ".join(verdict.notes)) == (stamps[0] * stamps[1] > 0)


def test_an_old_plan_follows_the_latest_correction_and_a_stale_one_is_named():
    def at(now, x):
        send(monitor, "predictions", PREDICTED, sent.objects(now, sent.predicted(1, 40)))
        send(monitor, "odom", ODOMETRY, sent.odometry(now, 0, -x, -math.pi / 2, 10, "odom"))
        return monitor.update(now)

    monitor = fed(plan=sent.trajectory(NOW - 50, X, 10.0))
    frames = "odom is in frame 'odom' and plan in 'map'"
    assert_withheld(at(NOW, 0), Reason.FRAME_MISMATCH, "plan is in frame 'map' and odom in 'odom'")
    for now, correction in [(NOW, 0), (NOW + 0.1, 2)]:
        link(monitor, now, "map", "odom", correction, 0, math.pi / 2)
        assert_margin(at(now, 1), top_speed(35 - correction) - 10)
    stale = f"{frames}, but the transform from 'map' to 'odom' is stale: 0.90 s old"
    assert_withheld(at(NOW + 1, 1), Reason.FRAME_MISMATCH, stale)
    assert_withheld(at(NOW, 1), Reason.FRAME_MISMATCH, "no transform links them")


@pytest.mark.parametrize(
    ("rotation", "words"),
    [({"x": 1.0, "w": 0.0}, "tilted by 180"), ({"w": 0.0}, "zero quaternion")],
)
def test_a_transform_that_is_not_of_the_plane_is_refused(rotation, words):
    monitor = fed(sent.predicted(1, 40), frame="lidar")
    values = sent.transform(0, "map", "lidar")
    values["transforms"][0]["transform"]["rotation"] = rotation
    send(monitor, "tf_static", TF, values)
    assert_withheld(monitor.update(NOW), Reason.FRAME_MISMATCH, words)


@pytest.mark.parametrize("frame", ["odom", "map"])
def test_a_correction_of_the_pose_does_not_open_a_gap(frame):
    odom = sent.odometry(NOW + 0.1, 1, speed=10, frame="odom")
    monitor = fed(sent.predicted(1, 40), frame=frame, odom=odom)
    link(monitor, NOW, "map", "odom")
    link(monitor, NOW + 0.1, "map", "odom", -3)
    assert_margin(monitor.update(NOW + 0.1), top_speed(35) - 10)


def test_a_height_counts_in_a_tilted_frame():
    """The sensor is 10 m up, and pitched down by 0.3 rad. The post is at x = 40."""
    post, values = sent.tracked(1, 0, shape=sent.cylinder(2)), sent.transform(0, "map", "lidar")
    seen = complex(40, -10) * np.exp(0.3j)
    post["kinematics"]["pose_with_covariance"]["pose"]["position"] = sent.vector(
        seen.real, 0, seen.imag
    )
    pitch = {"y": math.sin(0.15), "w": math.cos(0.15)}
    values["transforms"][0]["transform"] = {"translation": sent.vector(z=10), "rotation": pitch}
    monitor = fed(post, kind=TRACKED, frame="lidar")
    send(monitor, "tf_static", TF, values)
    assert_margin(monitor.update(NOW), top_speed(37) - 10)
