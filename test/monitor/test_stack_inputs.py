"""What the monitor makes of other stacks' messages, against closed forms. Needs no ROS."""

import math

import numpy as np
import pytest
from support import stack_messages as sent
from support.stack_messages import OBJECT_ARRAY, ODOMETRY, PATH, PREDICTED, TF, TRACKED, TRAJECTORY

from stlres_ros.messages.adapters import RawMessage, feed
from stlres_ros.monitor.engine import MonitorEngine
from stlres_ros.monitor.inputs.speed_profile import SpeedPlan, timed_by_speeds
from stlres_ros.monitor.settings import MonitorSettings
from stlres_ros.monitor.verdict import Reason

NOW, X = 100.0, np.arange(-5.0, 120.0)
STOPPING = {"ego.reaction_time": 0.5, "ego.braking": 6.0, "ego.size": [4.0, 2.0]}
STOPPING |= {"spec": "always (clearance(others) > 0)"}


def top_speed(gap):
    """From which an ego that reacts in 0.5 s and brakes at 6 m/s^2 stops in this gap."""
    return math.sqrt(9 + 12 * gap) - 3


def send(monitor, role, kind, values):
    feed(monitor, RawMessage(role, kind, sent.serialised(kind, values)))


def fed(*entries, kind=PREDICTED, plan=None, odom=None, frame="map", **parameters):
    monitor = MonitorEngine(MonitorSettings.from_parameters(STOPPING | parameters))
    plan = plan or sent.trajectory(NOW, X, 10.0)
    send(monitor, "plan", TRAJECTORY if "points" in plan else PATH, plan)
    send(monitor, "predictions", kind, sent.objects(NOW, *entries, frame=frame))
    send(monitor, "odom", ODOMETRY, odom or sent.odometry(NOW, speed=10))
    return monitor


def verdict_on(*entries, **scene):
    return fed(*entries, **scene).update(NOW)


def assert_margin(verdict, exact):
    assert 0.97 * exact <= verdict.margin <= exact + 1e-6, verdict.message


def assert_withheld(verdict, reason, words):
    assert (verdict.reason, verdict.margin, verdict.speed_limit) == (reason, 0, 0)
    assert words in verdict.message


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


BOW_TIE = sent.polygon((-3, -1), (3, 1), (3, -1), (-3, 1))


@pytest.mark.parametrize(
    ("shape", "reach", "note"),
    [
        (sent.box(12, 2), 6, ""),
        (sent.cylinder(3), 1.5, ""),
        (sent.polygon((-7, 0), (1, -1), (1, 1)), 7, ""),
        (sent.polygon((-7, 0), (1, -1), (1, 1)) | {"type": 0}, 7, ""),
        (sent.box(12, 2) | {"type": 2}, 6, ""),
        (BOW_TIE, 3, "a box around it"),
        (sent.polygon((-3, 0), (1, 0)), 3, "a box around it"),
        (sent.box(0, 0), 2.4, "the default size"),
        (sent.box(6, 0), 3, "a side of 0 m"),
    ],
)
def test_shapes(shape, reach, note):
    verdict = verdict_on(sent.predicted(1, 40, shape=shape))
    assert_margin(verdict, top_speed(38 - reach) - 10)
    assert note in " ".join(verdict.notes)


@pytest.mark.parametrize(
    ("kind", "entry", "words"),
    [
        (PREDICTED, sent.predicted(1, 40, shape={"type": 3}), "unknown type 3"),
        (PREDICTED, sent.predicted(1, 40, shape=sent.box(-1, 2)), "a size is NaN, negative"),
        (PREDICTED, sent.predicted(1, 40, shape=sent.polygon((math.nan, 0))), "a vertex"),
        (PREDICTED, sent.predicted(1, 40, speed=math.nan), "a velocity is NaN"),
        (TRACKED, sent.tracked(1, math.nan), "a position is NaN"),
        (OBJECT_ARRAY, sent.carla_object(1, 40, kind=9), "type 9"),
        (OBJECT_ARRAY, {"polygon": {"points": [sent.vector(1)]}}, "only a polygon"),
        (OBJECT_ARRAY, sent.carla_object(1, 9) | {"header": sent.header(0, "cam")}, "mixes"),
    ],
)
def test_an_object_that_cannot_be_read_withholds_the_margin(kind, entry, words):
    assert_withheld(verdict_on(entry, kind=kind), Reason.UNUSABLE_INPUT, words)


def oncoming_margin(gap=46.0, speed=5.0):
    """v/2 + v^2/12 + speed (1/2 + v/6) = gap, less the ego's 10 m/s."""
    return max(np.roots([1 / 12, 0.5 + speed / 6, speed / 2 - gap])) - 10


@pytest.mark.parametrize(
    ("kind", "entry"),
    [
        (PREDICTED, sent.predicted(1, 50, 0, math.pi, 5)),
        (PREDICTED, sent.predicted(1, 50, 0, math.pi, 5, [sent.predicted_path([])])),
        (PREDICTED, sent.predicted(1, 50, 0, math.pi, 5, [sent.predicted_path([(50, 0, 0)])])),
        (PREDICTED, sent.predicted(1, 50, 0, math.pi, 5, [sent.predicted_path([(0, 99, 0)] * 2)])),
        (TRACKED, sent.tracked(1, 50, 0, math.pi, 5)),
        (TRACKED, sent.tracked(1, 50, 0, math.pi, 5, orientation=0)),
        (OBJECT_ARRAY, sent.carla_object(1, 50, 0, math.pi, 5)),
    ],
)
def test_an_object_with_no_path_keeps_its_velocity(kind, entry):
    assert_margin(verdict_on(entry, kind=kind), oncoming_margin())


def test_a_box_with_no_orientation_may_lie_any_way():
    verdict = verdict_on(sent.tracked(1, 40, shape=sent.box(6, 8), orientation=0), kind=TRACKED)
    assert_margin(verdict, top_speed(33) - 10)
    assert "with no orientation" in " ".join(verdict.notes)


def test_objects_that_share_an_id_are_all_kept():
    cars = (sent.carla_object(7, x, y) for x, y in [(9, 9), (40, 0), (9, -9)])
    verdict = verdict_on(*cars, kind=OBJECT_ARRAY)
    assert_margin(verdict, top_speed(36) - 10)
    assert verdict.bounds.critical_vehicle == "7_twin2"


@pytest.mark.parametrize(
    ("confidences", "threshold", "counts"),
    [
        ((0.1, 0.9), 0.0, True),
        ((0.1, 0.9), 0.2, False),
        ((0.7, 0.9), 0.7, True),
        ((0.1, 0.1), 0.2, True),
        ((0.1, 0.0), 1.0, True),
        ((math.nan, 0.9), 0.2, True),
    ],
)
def test_unlikely_paths_are_dropped_but_never_the_likeliest(confidences, threshold, counts):
    routes = [(40, 0, 0)] * 2, [(40, 0, 0), (40, 20, 0)]
    paths = [sent.predicted_path(*pair) for pair in zip(routes, confidences, strict=True)]
    cars = sent.predicted(1, 40, paths=paths), sent.predicted(2, 80)
    verdict = verdict_on(*cars, **{"others.min_confidence": threshold})
    assert_margin(verdict, top_speed(36 if counts else 76) - 10)
    assert counts or "low confidence: 1" in " ".join(verdict.notes)


def test_the_egos_own_box_is_left_out_though_the_odometry_is_newer():
    cars = sent.carla_object(1, 0, speed=10, size=(5.0, 2.0, 1.0)), sent.carla_object(2, 43)
    monitor = fed(*cars, kind=OBJECT_ARRAY, odom=sent.odometry(NOW + 0.3, 3, speed=10))
    verdict = monitor.update(NOW + 0.3)
    assert_margin(verdict, top_speed(36) - 10)
    assert (
        "'1' is left out as the ego itself, and at 5.00 x 2.00 m it is larger" in verdict.notes[0]
    )


@pytest.mark.parametrize(
    "others",
    [
        [sent.carla_object(1, 1.0, speed=10)],
        [sent.carla_object(1, 0)],
        [sent.carla_object(1, 0, yaw=1.5)],
        [sent.carla_object(1, 0, speed=10, size=(0.5, 0.5, 1.8))],
        [sent.carla_object(1, 0, speed=10), sent.carla_object(2, 0.1, speed=10)],
    ],
    ids=["off centre", "parked", "across", "small", "a second"],
)
def test_a_body_that_overlaps_the_ego_is_not_taken_for_it(others):
    assert verdict_on(*others, kind=OBJECT_ARRAY).reason is Reason.NO_MARGIN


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


@pytest.mark.parametrize(
    ("pose", "routes"),
    [
        ((40, 2.9, math.pi / 2), {(40, 2.9, 0): 1.0}),
        ((41, 1.8, 0), {(41, 2.25, 0): 1.0}),
        ((41, 0, 0), {(41, 0, 0): 0.1, (41, 3.5, 0): 0.9}),
    ],
    ids=["turned", "aside", "only an unlikely path starts there"],
)
def test_the_measured_pose_counts_whatever_the_paths_say(pose, routes):
    paths = [sent.predicted_path([start] * 2, confidence) for start, confidence in routes.items()]
    verdict = verdict_on(sent.predicted(1, *pose, paths=paths), **{"others.min_confidence": 0.2})
    assert_margin(verdict, top_speed(37) - 10)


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


@pytest.mark.parametrize("second", [(24, 0.001), (23.999, 0), (29, 0)])
def test_a_lead_that_stands_may_stay_however_its_path_begins(second):
    path = sent.predicted_path([(24, 0), second, (40, 0), (60, 0)])
    verdict = verdict_on(sent.predicted(1, 24, paths=[path]), **{"others.braking": 3.0})
    assert_margin(verdict, top_speed(20) - 10)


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
