"""Decoders of the standard ROS messages. Each takes a Reader that is past the header."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from stlres_ros.arrays import Array
from stlres_ros.driving.scene import BodyState, Plan, PlanBundle
from stlres_ros.errors import InputError
from stlres_ros.limits import VEHICLES
from stlres_ros.messages.cdr import Reader
from stlres_ros.monitor.inputs.odometry import Odometry
from stlres_ros.monitor.inputs.predictions import Predictions
from stlres_ros.monitor.inputs.transforms import FrameLink

ODOMETRY = "nav_msgs/msg/Odometry"
PATH = "nav_msgs/msg/Path"
TRAJECTORY = "trajectory_msgs/msg/MultiDOFJointTrajectory"
TRANSFORMS = "tf2_msgs/msg/TFMessage"

# How many doubles each holds.
POSE, TWIST, COVARIANCE = 7, 6, 36


def read_odometry(message: Reader) -> Odometry:
    message.text()
    values = message.array([message.doubles(POSE + COVARIANCE + TWIST)], -1)
    x, y, yaw = map(float, planar(values[:POSE]))
    forward, sideways, *_, yaw_rate = values[POSE + COVARIANCE :].tolist()
    return Odometry(BodyState(x, y, yaw, forward), sideways, yaw_rate, float(values[2]))


def read_transforms(data: bytes) -> list[FrameLink]:
    """A TFMessage, which has no header of its own."""
    message, links = Reader(data, has_header=False), []
    for _ in range(message.length("transforms", VEHICLES)):
        stamp, parent, child = message.time(), message.text(), message.text()
        pose = message.array([message.doubles(POSE)], -1)
        links.append(FrameLink(stamp, parent.lstrip("/"), child.lstrip("/"), pose))
    message.finish()
    return links


def read_path(message: Reader) -> Plan:
    """If only the poses name a frame, it becomes the message's."""
    times, poses, frames = [], [], {message.frame}
    for _ in range(message.count()):
        times.append(message.time())
        frames.add(message.text())
        poses.append(message.doubles(POSE))
    message.frame = one_frame(frames)
    return Plan(np.array(times), *planar(message.array(poses, len(times), POSE)))


def read_predictions(message: Reader) -> Predictions:
    """A MultiDOFJointTrajectory, in which each joint is an object with one path."""
    names = [message.text() for _ in range(message.count())]
    offsets, poses, twists = [], [], memoryview(b"")
    for point in range(message.count()):
        if (count := message.count()) != len(names):
            raise InputError(
                f"point {point} has {count} transforms for {len(names)} joint names;"
                " give each name one"
            )
        poses.append(message.doubles(POSE * count))
        twists = message.doubles(TWIST * message.count())
        message.doubles(TWIST * message.count())
        offsets.append(message.time())
    grid = message.array(poses, len(offsets), len(names), POSE).transpose(1, 0, 2)
    paths = PlanBundle.on_grid(message.stamp + np.array(offsets), *planar(grid))
    velocity = message.array([twists], -1, TWIST)[:, :2]
    given = len(velocity) == len(names) > 0
    predictions = Predictions.one_path_each(names, paths, velocity if given else None)
    return replace(predictions, heights=grid[..., 2].ravel())


def read_plan(message: Reader) -> Plan:
    """A MultiDOFJointTrajectory of a single joint."""
    joints = read_predictions(message)
    if len(joints.ids) != 1:
        raise InputError(f"it has {len(joints.ids)} joints; give exactly one, the ego")
    (plan,) = joints.paths
    return plan


def one_frame(frames: set[str]) -> str:
    """The frame that a message and its parts name, if any does."""
    named = sorted({frame.lstrip("/") for frame in frames} - {""})
    if len(named) > 1:
        raise InputError(f"it mixes the frames {named[0]!r} and {named[1]!r}; use one")
    return named[0] if named else ""


def yaw_of(quaternions: Array) -> Array:
    """The yaw of quaternions (..., 4), as x, y, z, w and of any length; NaN for a zero one."""
    x, y, z, w = np.moveaxis(np.asarray(quaternions, dtype=float), -1, 0)
    with np.errstate(all="ignore"):
        norm = x * x + y * y + z * z + w * w
        yaw = np.arctan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z)
        return np.where((norm > 1e-6) & (norm < 1e6), yaw, np.nan)


def planar(poses: Array) -> tuple[Array, Array, Array]:
    """x, y and yaw of poses (..., 7)."""
    x, y = (poses[..., axis].astype(float, order="C") for axis in (0, 1))
    return x, y, yaw_of(poses[..., 3:])
