"""What the monitor makes of other stacks' plans, and of the ego's motion on them. Needs no ROS."""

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
    send,
    top_speed,
    verdict_on,
)
from support.stack_messages import ODOMETRY, PREDICTED

from stlres_ros.monitor.inputs.speed_profile import SpeedPlan, timed_by_speeds
from stlres_ros.monitor.verdict import Reason


def timed(x, speed):
    x, speed = np.broadcast_arrays(np.array(x, float), np.array(speed, float))
    return timed_by_speeds(SpeedPlan(x, 0 * x, 0 * x, speed))


def test_a_start_from_rest_follows_its_parabola():
    x = np.arange(20.0)
    plan = timed(x, np.sqrt(3 * x))
    np.testing.assert_allclose(plan.x, 0.75 * plan.t**2, atol=1e-9)
    assert plan.x[1] < 0.01


def test_a_stop_holds_whatever_follows_it():
    x = np.arange(30.0)
    plan = timed(x, np.sqrt(4 * np.maximum(9 - x, 0)) + (x > 20))
    assert plan.poses_at(np.array([1.0, 3.0, 20.0]))[0] == pytest.approx([5, 9, 9], abs=0.02)


def test_a_repeated_point_takes_no_time_and_may_step_the_speed():
    plan = timed([0, 0, 4, 4, 4.0001, 6], [0, 4, 4, 4, 1, 1])
    assert (plan.t, plan.x) == (pytest.approx([0, 1, 3]), pytest.approx([0, 4, 6]))


def test_a_cusp_is_driven_out_and_back():
    plan = timed([0, 2, 4, 2, 0], [2, 2, 0, -2, -2])
    assert plan.poses_at(np.array([1.0, 3.0, 5.0, 6.0]))[0] == pytest.approx([2, 4, 2, 0])


@pytest.mark.parametrize("speeds", [10.0, 10.0 * (X < 8), 0.0], ids=["on", "stop", "stand"])
def test_the_stop_is_judged_from_the_measured_speed_on_the_whole_road(speeds):
    """On a bend of 50 m. Straight on from the planned stop, the ego would miss the post."""
    road = {"y": 50 * (1 - np.cos(X / 50)), "yaw": X / 50}
    plan = sent.trajectory(NOW, 50 * np.sin(X / 50), speeds, **road)
    post = sent.predicted(1, 50 * math.sin(0.8), 50 * (1 - math.cos(0.8)), shape=sent.cylinder(0.2))
    assert verdict_on(post, plan=plan).margin == pytest.approx(top_speed(37.9) - 10, rel=0.03)


def test_a_trajectory_is_timed_from_the_ego_and_not_from_its_first_point():
    """The ego is past the slow part. At 10 m/s for 10 s, 20 m are left."""
    plan = sent.trajectory(NOW - 0.4, X, np.where(X < -1, 0.5, 10.0))
    assert_margin(verdict_on(sent.predicted(1, 124), plan=plan, **{"ego.reaction_time": 0}), 2.0)


@pytest.mark.parametrize("first", [0.0, 0.3, 3.0])
def test_an_ego_that_is_about_to_start_is_judged(first):
    x = X + first % 1
    plan = sent.trajectory(NOW, x, np.sqrt(2 * np.maximum(x - first, 0)))
    verdict = verdict_on(sent.predicted(1, 6), plan=plan, odom=sent.odometry(NOW))
    assert top_speed(2) - 0.6 < verdict.margin <= top_speed(2)


def test_reverse_gear():
    cars = sent.predicted(1, 5), sent.predicted(2, -14)
    plan, odom = sent.trajectory(NOW, -X, -2.0), sent.odometry(NOW, speed=-2)
    assert_margin(verdict_on(*cars, plan=plan, odom=odom), top_speed(10) - 2)


@pytest.mark.parametrize("x", [[0.0], [0.0, 0.0], [-2.0, -1.0, -0.1]])
def test_a_trajectory_that_has_ended_at_rest_still_gives_a_margin(x):
    plan, odom = sent.trajectory(NOW, x, 0.0), sent.odometry(NOW, speed=1)
    assert_margin(verdict_on(sent.predicted(1, 14), plan=plan, odom=odom), top_speed(10) - 1)


@pytest.mark.parametrize(
    ("x", "speed", "words"),
    [
        ([], 1, "no poses"),
        ([0, 0], 5, "no length"),
        ([0, 9], [1, math.nan], "a speed is NaN"),
        ([0, math.inf], 1, "a position is NaN"),
        ([0, 9], -1, "against the sign of its speeds"),
        ([0, -9], 1, "against the sign of its speeds"),
    ],
)
def test_an_unusable_trajectory(x, speed, words):
    assert_withheld(verdict_on(plan=sent.trajectory(NOW, x, speed)), Reason.UNUSABLE_INPUT, words)


@pytest.mark.parametrize(("planned", "speed", "alarms"), [(17, 3, False), (3, 17, True)])
def test_the_allowance_for_a_fast_turn_goes_by_the_speed_that_is_driven(planned, speed, alarms):
    """A post stands 1 m outside the body's way round a bend of 20 m."""
    s = X[:40]
    plan = sent.trajectory(NOW, 20 * np.sin(s / 20), planned, 20 * (1 - np.cos(s / 20)), s / 20)
    post = sent.predicted(
        1, 22.1 * math.sin(0.2), 20 - 22.1 * math.cos(0.2), shape=sent.cylinder(0.2)
    )
    verdict = verdict_on(
        post, plan=plan, odom=sent.odometry(NOW, speed=speed), **{"ego.side_slip": True}
    )
    assert (verdict.margin == 0) == alarms


def test_a_slow_ego_whose_speed_has_the_wrong_sign_is_refused():
    monitor = fed()
    for t in np.arange(0, 0.65, 0.1):
        send(monitor, "predictions", PREDICTED, sent.objects(NOW + t))
        send(monitor, "odom", ODOMETRY, sent.odometry(NOW + t, 0.5 * t, speed=-0.5))
        verdict = monitor.update(NOW + t)
    assert_withheld(verdict, Reason.UNUSABLE_INPUT, "check its twist")


def test_the_limit_holds_at_each_place_that_fits_the_ego():
    """The trajectory passes twice: first into a loop with a post on it, and then straight on."""
    turn = np.arange(0, math.tau, 0.1)
    x = np.concatenate([X[:5], 8 * np.sin(turn), X[5:65]])
    y = np.concatenate([0 * X[:5], 8 * (1 - np.cos(turn)) - 0.1 * turn, np.full(60, -0.63)])
    plan = sent.trajectory(NOW, x, 5.0, y, np.concatenate([0 * X[:5], turn, np.zeros(60)]))
    post = sent.predicted(1, x[18], y[18], shape=sent.cylinder(1))
    verdict = verdict_on(post, plan=plan, odom=sent.odometry(NOW, 0, -0.63, speed=5))
    assert verdict.margin < top_speed(9) - 5
    assert verdict.speed_limit < top_speed(9)


def test_an_ego_that_speeds_up_on_an_untimed_path_may_go_on_doing_so():
    """From 5 m/s at 2 m/s^2 it gains 1 m/s before it brakes, and 0.25 m on the way."""
    monitor = fed(sent.predicted(1, 24), plan=sent.path(NOW, X), cruise_speed=8)
    for t, x, speed in [(0, -2.25, 4), (0.5, 0, 5)]:
        send(monitor, "odom", ODOMETRY, sent.odometry(NOW + t, x, speed=speed))
        verdict = monitor.update(NOW + t)
    assert_margin(verdict, top_speed(20 + 0.25) - 6)


def test_a_robot_that_drives_sideways_is_refused():
    scene = {"plan": sent.path(NOW, X), "odom": sent.odometry(NOW, left=0.4), "cruise_speed": 1}
    assert_withheld(verdict_on(**scene), Reason.UNUSABLE_INPUT, "moves sideways")


def test_beyond_a_short_trajectory_the_rear_axle_keeps_to_its_bend():
    """The post reaches 5 cm into the inner side of the body, 17 m round a bend of 80 m."""
    turn = X[:12] / 80
    plan = sent.trajectory(NOW, 80 * np.sin(turn), 12.0, 80 * (1 - np.cos(turn)), turn)
    post = sent.predicted(
        1, 78.95 * math.sin(0.21), 80 - 78.95 * math.cos(0.21), shape=sent.cylinder(0.2)
    )
    odom = sent.odometry(NOW, speed=12)
    assert verdict_on(post, plan=plan, odom=odom, **{"ego.centre_offset": 1.4}).margin == 0
