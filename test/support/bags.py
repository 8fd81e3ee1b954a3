"""Small ROS bags, written by rosbags. A message is (topic, time received, value)."""

import math

import numpy as np
import pytest

rosbag2 = pytest.importorskip("rosbags.rosbag2")
rosbag1 = pytest.importorskip("rosbags.rosbag1")
typesys = pytest.importorskip("rosbags.typesys")

TYPES = typesys.get_typestore(typesys.Stores.LATEST)
ROS1_TYPES = typesys.get_typestore(typesys.Stores.ROS1_NOETIC)
EPOCH = 1_700_000_000.0


def make(kind, *fields):
    return TYPES.types[kind.replace("/", "/msg/")](*fields)


def time(seconds, kind="builtin_interfaces/Time"):
    whole = math.floor(seconds)
    return make(kind, whole, round((seconds - whole) * 1e9))


def header(stamp, frame="map"):
    return make("std_msgs/Header", time(stamp), frame)


def _vector(x=0.0, y=0.0, kind="geometry_msgs/Vector3"):
    return make(kind, float(x), float(y), 0.0)


def _quaternion(yaw):
    return make("geometry_msgs/Quaternion", 0.0, 0.0, math.sin(yaw / 2), math.cos(yaw / 2))


def _pose(x, y, yaw):
    return make("geometry_msgs/Pose", _vector(x, y, "geometry_msgs/Point"), _quaternion(yaw))


def odometry(stamp, x, y=0.0, yaw=0.0, speed=0.0, frame="map"):
    pose = make("geometry_msgs/PoseWithCovariance", _pose(x, y, yaw), np.zeros(36))
    twist = make("geometry_msgs/Twist", _vector(speed), _vector())
    twist = make("geometry_msgs/TwistWithCovariance", twist, np.zeros(36))
    return make("nav_msgs/Odometry", header(stamp, frame), "base_link", pose, twist)


def trajectory(stamp, offsets, poses, frame="map"):
    """`poses` maps each name to an (x, y, yaw) for each of `offsets`."""
    points = [
        make(
            "trajectory_msgs/MultiDOFJointTrajectoryPoint",
            [make("geometry_msgs/Transform", _vector(x, y), _quaternion(yaw)) for x, y, yaw in row],
            [],
            [],
            time(offset, "builtin_interfaces/Duration"),
        )
        for offset, row in zip(offsets, zip(*poses.values(), strict=True), strict=bool(poses))
    ]
    return make("trajectory_msgs/MultiDOFJointTrajectory", header(stamp, frame), [*poses], points)


def untimed_path(stamp, poses):
    stamped = [make("geometry_msgs/PoseStamped", header(stamp), _pose(*pose)) for pose in poses]
    return make("nav_msgs/Path", header(stamp), stamped)


def write_bag(folder, messages, storage="sqlite3", compression=None, types=TYPES):
    writer = rosbag2.Writer(
        folder, version=8, storage_plugin=rosbag2.StoragePlugin[storage.upper()]
    )
    if compression:
        writer.set_compression(
            rosbag2.CompressionMode[compression.upper()], rosbag2.CompressionFormat.ZSTD
        )
    connections = {}
    with writer:
        for topic, received, value in sorted(messages, key=lambda message: message[1]):
            kind = value.__msgtype__
            if topic not in connections:
                connections[topic] = writer.add_connection(topic, kind, typestore=types)
            writer.write(
                connections[topic], round(received * 1e9), types.serialize_cdr(value, kind)
            )
    return folder


def write_ros1_bag(file, messages, compression=None):
    """A value may be of ROS 1's types, or of a type of ROS 2 with the same fields."""
    writer = rosbag1.Writer(file)
    if compression:
        writer.set_compression(rosbag1.Writer.CompressionFormat[compression.upper()])
    connections = {}
    with writer:
        for topic, received, value in sorted(messages, key=lambda message: message[1]):
            kind = value.__msgtype__
            if topic not in connections:
                connections[topic] = writer.add_connection(topic, kind, typestore=ROS1_TYPES)
            if hasattr(value.header, "seq"):
                data = ROS1_TYPES.serialize_ros1(value, kind)
            else:
                data = TYPES.cdr_to_ros1(TYPES.serialize_cdr(value, kind), kind)
            writer.write(connections[topic], round(received * 1e9), data)
    return file


def fire_truck(seconds=10, step=0.25, start=EPOCH, plan=True):
    """The shipped junction, undisturbed, as the monitor's inputs, received on another clock."""
    messages = []
    if plan:
        poses = {"ego": [(-70, 0, 0), (0, 0, 0)]}
        messages.append(("/plan", 500.0, trajectory(start, [0, 10], poses)))
    for t in np.arange(0, seconds + step / 2, step).tolist():
        truck = {"truck": [(0, -70 + 11 * (t + ahead), math.pi / 2) for ahead in (0, 10)]}
        messages.append(("/odom", 500.001 + t, odometry(start + t, -70 + 7 * t, speed=7)))
        messages.append(("/predictions", 500.002 + t, trajectory(start + t, [0, 10], truck)))
    return messages
