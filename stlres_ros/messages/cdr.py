"""The monitor's inputs, read straight from their CDR bytes.

rclpy builds a Python object for every pose, which takes far longer than the certificate does.
"""

from __future__ import annotations

import math
import struct
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from stlres_ros.arrays import Array
from stlres_ros.driving.scene import BodyState, Plan
from stlres_ros.errors import InputError
from stlres_ros.monitor.inputs.predictions import Predictions, yaw_of

if TYPE_CHECKING:
    from stlres_ros.monitor.monitor import Monitor

_BYTE_ORDERS = {b"\x00\x00": ">", b"\x00\x01": "<"}
_ENCAPSULATION = 4
_POSE, _TWIST, _COVARIANCE = 7, 6, 36


class Odometry(NamedTuple):
    state: BodyState
    sideways_speed: float


class Reader:
    """One message in plain CDR, with its header read. Every method raises only InputError."""

    def __init__(self, data: bytes) -> None:
        order = _BYTE_ORDERS.get(data[:2])
        if order is None:
            raise InputError("it is not in plain CDR, the encoding of ROS 2")
        self._data, self._at = memoryview(data)[_ENCAPSULATION:], 0
        self._integer, self._double = struct.Struct(f"{order}i"), np.dtype(f"{order}f8")
        self.stamp, self.frame = self._time(), self._text()

    def odometry(self) -> Odometry:
        """The rest of a nav_msgs/Odometry."""
        self._text()
        values = self._array([self._doubles(_POSE + _COVARIANCE + _TWIST)], -1)
        x, y, yaw = map(float, _planar(values[:_POSE]))
        forward, sideways = values[_POSE + _COVARIANCE :][:2].tolist()
        return Odometry(BodyState(x, y, yaw, forward), sideways)

    def path(self) -> Plan:
        """The rest of a nav_msgs/Path. If only the poses name a frame, it becomes `frame`."""
        times, poses, frames = [], [], {self.frame}
        for _ in range(self._count()):
            times.append(self._time())
            frames.add(self._text())
            poses.append(self._doubles(_POSE))
        named = sorted({frame.lstrip("/") for frame in frames} - {""})
        if len(named) > 1:
            raise InputError(f"it mixes the frames {named[0]!r} and {named[1]!r}; use one")
        self.frame = named[0] if named else ""
        return Plan(np.array(times), *_planar(self._array(poses, len(times), _POSE)))

    def predictions(self) -> Predictions:
        """The rest of a trajectory_msgs/MultiDOFJointTrajectory."""
        names = tuple(self._text() for _ in range(self._count()))
        offsets, poses, twists = [], [], self._data[:0]
        for point in range(self._count()):
            if (count := self._count()) != len(names):
                raise InputError(
                    f"point {point} has {count} transforms for {len(names)} joint names;"
                    " give each name one"
                )
            poses.append(self._doubles(_POSE * count))
            twists = self._doubles(_TWIST * self._count())
            self._doubles(_TWIST * self._count())
            offsets.append(self._time())
        grid = self._array(poses, len(offsets), len(names), _POSE).transpose(1, 0, 2)
        velocity = self._array([twists], -1, _TWIST)[:, :2]
        given = len(velocity) == len(names) > 0
        times = self.stamp + np.array(offsets)
        return Predictions(names, times, *_planar(grid), velocity if given else None)

    def plan(self) -> Plan:
        """As `predictions`, of a single joint."""
        ego = self.predictions()
        if len(ego.names) != 1:
            raise InputError(f"it has {len(ego.names)} joints; give exactly one, the ego")
        return Plan(ego.t, ego.x[0], ego.y[0], ego.yaw[0])

    def _take(self, size: int, alignment: int) -> memoryview:
        start = self._at + -self._at % alignment
        self._at = start + size
        if self._at > len(self._data):
            raise InputError("the message is cut short")
        return self._data[start : self._at]

    def _signed(self) -> int:
        return int(self._integer.unpack(self._take(4, 4))[0])

    def _count(self) -> int:
        return self._signed() % 2**32

    def _time(self) -> float:
        return self._signed() + self._count() / 1e9

    def _text(self) -> str:
        return str(self._take(self._count(), 1), "utf-8", "backslashreplace").partition("\0")[0]

    def _doubles(self, count: int) -> memoryview:
        # An empty sequence is not padded.
        return self._take(8 * count, 8 if count else 1)

    def _array(self, pieces: list[memoryview], *shape: int) -> Array:
        return np.frombuffer(b"".join(pieces), self._double).reshape(shape)


def feed(monitor: Monitor, topic: str, data: bytes) -> None:
    """Hand the monitor a message of plan, path, predictions or odom, readable or not."""
    stamp = math.nan
    try:
        message = Reader(data)
        stamp = message.stamp
        if topic == "odom":
            state, sideways_speed = message.odometry()
            monitor.set_state(stamp, state, message.frame, sideways_speed)
        elif topic == "predictions":
            monitor.set_predictions(stamp, message.predictions(), message.frame)
        elif topic == "plan":
            monitor.set_plan(message.plan(), stamp, message.frame)
        else:
            monitor.set_path(message.path(), stamp, message.frame)
    except InputError as error:
        monitor.reject(topic, stamp, str(error))


def _planar(poses: Array) -> tuple[Array, Array, Array]:
    """x, y and yaw of poses (..., 7)."""
    return poses[..., 0].astype(float), poses[..., 1].astype(float), yaw_of(poses[..., 3:])
