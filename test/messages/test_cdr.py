"""Our reading of CDR bytes, against rclpy's own deserialiser and transforms3d's angles."""

import struct

import numpy as np
import pytest
from transforms3d.euler import quat2euler

pytest.importorskip("rclpy", reason="needs ROS 2, or the `ros` extra")

from builtin_interfaces.msg import Duration, Time
from geometry_msgs.msg import Point, Pose, PoseStamped, Quaternion, Transform, Twist, Vector3
from nav_msgs.msg import Odometry, Path
from rclpy.serialization import deserialize_message, serialize_message
from std_msgs.msg import Header
from trajectory_msgs.msg import MultiDOFJointTrajectory, MultiDOFJointTrajectoryPoint

from stlres_ros.driving.scene import Plan, PlanBundle
from stlres_ros.errors import InputError
from stlres_ros.messages.cdr import Reader
from stlres_ros.messages.standard import read_odometry, read_path, read_plan, read_predictions
from stlres_ros.monitor.inputs.predictions import Predictions
from stlres_ros.nodes.feeding.messages import predictions_message


def text(rng):
    """Of every length modulo 8, so that every padding occurs."""
    return "".join(rng.choice(list("abcé車_"), rng.integers(0, 10)))


def filled(kind, rng, keys="xyz"):
    return kind(**dict(zip(keys, rng.normal(size=len(keys)).tolist(), strict=True)))


def instant(kind, rng):
    return kind(sec=int(rng.integers(-5, 2**31 - 1)), nanosec=int(rng.integers(10**9)))


def pose(rng):
    return Pose(position=filled(Point, rng), orientation=filled(Quaternion, rng, "xyzw"))


def twist(rng):
    return Twist(linear=filled(Vector3, rng), angular=filled(Vector3, rng))


def header(rng, frame=None):
    return Header(stamp=instant(Time, rng), frame_id=text(rng) if frame is None else frame)


def random_trajectory(rng, joints, points):
    message = MultiDOFJointTrajectory(header=header(rng))
    message.joint_names = [text(rng) for _ in range(joints)]
    for _ in range(points):
        point = MultiDOFJointTrajectoryPoint(time_from_start=instant(Duration, rng))
        point.transforms = [
            Transform(translation=filled(Vector3, rng), rotation=filled(Quaternion, rng, "xyzw"))
            for _ in range(joints)
        ]
        point.velocities = [twist(rng) for _ in range(joints * rng.integers(2))]
        point.accelerations = [twist(rng) for _ in range(joints * rng.integers(2))]
        message.points.append(point)
    return message


def random_path(rng, count):
    message = Path(header=header(rng))
    frames = rng.choice([message.header.frame_id, ""], count).tolist()
    message.poses = [PoseStamped(header=header(rng, frame), pose=pose(rng)) for frame in frames]
    return message


def random_odometry(rng):
    message = Odometry(header=header(rng), child_frame_id=text(rng))
    message.pose.pose, message.twist.twist = pose(rng), twist(rng)
    message.pose.covariance = rng.normal(size=36)
    return message


def both_readings(message):
    data = serialize_message(message)
    ours, theirs = Reader(data), deserialize_message(data, type(message))
    assert (ours.stamp, ours.frame) == (seconds(theirs.header.stamp), theirs.header.frame_id)
    return ours, theirs


def seconds(stamp):
    return stamp.sec + stamp.nanosec / 1e9


def planar(position, q):
    return position.x, position.y, quat2euler([q.w, q.x, q.y, q.z])[2]


def assert_poses(ours, expected):
    actual = np.stack([ours.x, ours.y, ours.yaw], axis=-1)
    np.testing.assert_allclose(actual, np.reshape(expected, actual.shape), atol=1e-9)


def test_trajectories():
    rng = np.random.default_rng(0)
    for _ in range(200):
        joints, points = rng.integers(0, 5, 2)
        reader, theirs = both_readings(random_trajectory(rng, joints, points))
        ours = read_predictions(reader)
        assert list(ours.ids) == theirs.joint_names
        assert ours.paths.counts.tolist() == [points] * joints
        times = [reader.stamp + seconds(p.time_from_start) for p in theirs.points]
        assert ours.paths.t.tolist() == times * joints
        columns = [[point.transforms[j] for point in theirs.points] for j in range(joints)]
        assert_poses(
            ours.paths, [planar(p.translation, p.rotation) for row in columns for p in row]
        )
        twists = theirs.points[-1].velocities if points else []
        velocity = [] if ours.velocity is None else ours.velocity.tolist()
        assert velocity == [[v.linear.x, v.linear.y] for v in twists]


def test_paths_on_their_own_grids_are_sent_with_every_sample():
    turning = Plan(*np.array([[0, 1, 4], [0, 2, 2], [0, 0, 6], [0, 0, 0]], dtype=float))
    paths = PlanBundle.of([turning, Plan.straight((0, 9), 0, 5, 2)])
    message = predictions_message(0, Predictions.one_path_each("ab", paths))
    first, second = read_predictions(Reader(serialize_message(message))).paths
    assert first.t.tolist() == second.t.tolist() == [0, 1, 2, 4]
    assert_poses(first, [(0, 0, 0), (2, 0, 0), (2, 2, 0), (2, 6, 0)])
    assert_poses(second, [(5 * t, 9, 0) for t in second.t])


def test_paths():
    rng = np.random.default_rng(1)
    for _ in range(200):
        reader, theirs = both_readings(random_path(rng, rng.integers(0, 6)))
        ours = read_path(reader)
        assert ours.t.tolist() == [seconds(p.header.stamp) for p in theirs.poses]
        assert_poses(ours, [planar(p.pose.position, p.pose.orientation) for p in theirs.poses])


def test_odometry():
    rng = np.random.default_rng(2)
    for _ in range(200):
        reader, theirs = both_readings(random_odometry(rng))
        state, sideways, yaw_rate, _ = vars(read_odometry(reader)).values()
        assert_poses(state, planar(theirs.pose.pose.position, theirs.pose.pose.orientation))
        linear = theirs.twist.twist.linear
        assert (state.speed, sideways) == (linear.x, linear.y)
        assert yaw_rate == theirs.twist.twist.angular.z


def test_big_endian():
    values = [1.5, -2.0, 0, 0, 0, 1, 1, *[0] * 36, 7.0, 0.25, *[0] * 40]
    data = b"\0\0\0\0" + struct.pack(">iII4sI4s85d", 3, 500_000_000, 4, b"map", 4, b"car", *values)
    assert deserialize_message(data, Odometry).twist.twist.linear.x == 7.0
    reader = Reader(data)
    state, sideways, yaw_rate, _ = vars(read_odometry(reader)).values()
    assert (reader.stamp, reader.frame, sideways, yaw_rate) == (3.5, "map", 0.25, 0)
    assert (state.x, state.y, state.yaw, state.speed) == pytest.approx((1.5, -2, np.pi / 2, 7))


def test_a_point_without_a_transform_for_each_name_is_refused():
    message = random_trajectory(np.random.default_rng(3), 3, 4)
    message.points[2].transforms.pop()
    with pytest.raises(InputError, match="point 2 has 2 transforms for 3"):
        read_predictions(Reader(serialize_message(message)))


@pytest.mark.parametrize("joints", [0, 2])
def test_a_plan_has_one_joint(joints):
    message = random_trajectory(np.random.default_rng(4), joints, 3)
    with pytest.raises(InputError, match="exactly one"):
        read_plan(Reader(serialize_message(message)))


def test_a_path_has_one_frame():
    message = Path(poses=[PoseStamped(header=Header(frame_id="odom"))])
    reader = Reader(serialize_message(message))
    read_path(reader)
    assert reader.frame == "odom"
    message.header.frame_id = "map"
    with pytest.raises(InputError, match="mixes the frames"):
        read_path(Reader(serialize_message(message)))


@pytest.mark.parametrize("read", [read_predictions, read_path, read_odometry])
def test_damaged_bytes_raise_only_input_errors(read):
    rng = np.random.default_rng(5)
    messages = {
        read_predictions: random_trajectory(rng, 2, 3),
        read_path: random_path(rng, 3),
        read_odometry: random_odometry(rng),
    }
    data = serialize_message(messages[read])
    for length in range(0, 200, 3):
        with pytest.raises(InputError):
            read(Reader(data[:length]))
    refused = 0
    for _ in range(1000):
        damaged = np.frombuffer(data, np.uint8).copy()
        damaged[rng.integers(len(data), size=4)] = rng.integers(256, size=4)
        try:
            read(Reader(damaged.tobytes()))
        except InputError:
            refused += 1
    assert 0 < refused < 1000
