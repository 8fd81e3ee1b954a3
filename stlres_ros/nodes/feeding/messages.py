"""Our values as the standard messages that the monitor reads."""

from __future__ import annotations

import math

import numpy as np
from builtin_interfaces.msg import Duration, Time
from geometry_msgs.msg import Quaternion, Transform, Twist, Vector3
from nav_msgs.msg import Odometry
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from std_msgs.msg import Header
from trajectory_msgs.msg import MultiDOFJointTrajectory, MultiDOFJointTrajectoryPoint

from stlres_ros.arrays import Array
from stlres_ros.driving.scene import BodyState, Plan, PlanBundle
from stlres_ros.monitor.inputs.predictions import Predictions, distinct

LATCHED = QoSProfile(
    depth=1, reliability=ReliabilityPolicy.RELIABLE, durability=DurabilityPolicy.TRANSIENT_LOCAL
)
"""A publisher with this profile suits every subscriber."""


def seconds(stamp: Time | Duration) -> float:
    return float(stamp.sec + stamp.nanosec / 1e9)


def time_message(time: float) -> Time:
    sec, nanosec = _split(time)
    return Time(sec=sec, nanosec=nanosec)


def header(time: float, frame: str = "") -> Header:
    return Header(stamp=time_message(time), frame_id=frame)


def quaternion(yaw: float) -> Quaternion:
    return Quaternion(z=math.sin(yaw / 2), w=math.cos(yaw / 2))


def odometry_message(time: float, state: BodyState, frame: str = "map") -> Odometry:
    message = Odometry(header=header(time, frame), child_frame_id="base_link")
    pose = message.pose.pose
    pose.position.x, pose.position.y = float(state.x), float(state.y)
    pose.orientation = quaternion(state.yaw)
    message.twist.twist.linear.x = float(state.speed)
    return message


def plan_message(
    plan: Plan, stamp: float | None = None, frame: str = "map"
) -> MultiDOFJointTrajectory:
    """The plan's times are on the ROS clock; `stamp` is its start by default."""
    ego = Predictions.one_path_each(["ego"], PlanBundle.of([plan]))
    return predictions_message(float(plan.t[0]) if stamp is None else stamp, ego, frame)


def predictions_message(
    stamp: float, predictions: Predictions, frame: str = "map"
) -> MultiDOFJointTrajectory:
    """The times are on the ROS clock. This message holds one path for each object, and no shape."""
    message = MultiDOFJointTrajectory(header=header(stamp, frame))
    message.joint_names = [predictions.ids[k] for k in predictions.owners]
    if not message.joint_names:
        return message
    times, poses = _on_one_grid(predictions)
    for time, row in zip(times.tolist(), poses.tolist(), strict=True):
        sec, nanosec = _split(time - stamp)
        point = MultiDOFJointTrajectoryPoint(time_from_start=Duration(sec=sec, nanosec=nanosec))
        point.transforms = [
            Transform(translation=Vector3(x=x, y=y), rotation=quaternion(yaw)) for x, y, yaw in row
        ]
        message.points.append(point)
    if predictions.velocity is not None:
        velocities = predictions.velocity.astype(float).tolist()
        message.points[-1].velocities = [Twist(linear=Vector3(x=x, y=y)) for x, y in velocities]
    return message


def _on_one_grid(predictions: Predictions) -> tuple[Array, Array]:
    """Times (N,) that hold every path's samples, and the poses (N, P, 3) at them."""
    paths = predictions.paths
    times = paths.t[: paths.counts[0]]
    if np.array_equal(paths.t, np.tile(times, len(paths.counts))) and np.ptp(paths.counts) == 0:
        poses = np.reshape([paths.x, paths.y, paths.yaw], (3, len(paths.counts), len(times)))
    else:
        times = distinct(np.sort(paths.t))
        poses = np.array(predictions.covering(times[0], times[-1]).poses_at(times))
    return times, poses.T.astype(float)


def _split(time: float) -> tuple[int, int]:
    whole = math.floor(time)
    carry, nanosec = divmod(round((time - whole) * 1e9), 10**9)
    return whole + carry, nanosec
