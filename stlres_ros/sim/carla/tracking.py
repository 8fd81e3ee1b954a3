"""Target velocities that make a body with friction follow a setpoint.

The setpoint already holds the disturbance, so the feedback removes only the simulator's errors.
"""

from __future__ import annotations

import numpy as np

from stlres_ros.arrays import Array
from stlres_ros.driving.geometry.polyline import wrapped
from stlres_ros.sim.carla.frames import turned

# Shares corrected in each step. The loop is stable however little of a command the body achieves.
_POSE_GAIN = 0.2
_LOSS_GAIN = 0.5

# Forwards and sideways (m/s) and in yaw (rad/s): a body that is stuck must not wind up.
_MAX_CORRECTION = np.array([2.0, 1.0, 0.5])
_MAX_LOSS = np.array([5.0, 2.0, 2.0])

# Tyres take a share of a commanded yaw rate, not an amount. Small rates (rad/s) do not show it.
TELLING_YAW_RATE = 0.05
_MIN_YAW_SHARE = 0.2


def difference(pose: Array, other: Array) -> Array:
    """`pose - other` for (x, y, yaw), turning the short way round."""
    change = pose - other
    change[2] = wrapped(change[2])
    return change


class Tracker:
    """The velocity controller of one actor.

    Poses and velocities are (x, y, yaw). Call `command`, tick, then `learn`.
    """

    def __init__(self, step: float) -> None:
        self._step = step
        self._loss = np.zeros(3)
        self._start = np.zeros(3)
        self._wanted = np.zeros(3)
        self._yaw_share = 1.0
        self._yaw_command = 0.0

    def command(self, measured: Array, setpoint: Array, next_setpoint: Array) -> Array:
        yaw = measured[2]
        error = turned(difference(setpoint, measured), -yaw)
        correction = np.clip(_POSE_GAIN * error / self._step, -_MAX_CORRECTION, _MAX_CORRECTION)
        self._start = measured
        self._wanted = difference(next_setpoint, setpoint) / self._step + turned(correction, yaw)
        x, y, yaw_rate = self._wanted + turned(self._loss, yaw)
        self._yaw_command = yaw_rate / self._yaw_share
        return np.array([x, y, self._yaw_command])

    def learn(self, measured: Array) -> None:
        """Estimate, in the body's frame, how much of a command friction takes."""
        velocity = difference(measured, self._start) / self._step
        if abs(self._yaw_command) > TELLING_YAW_RATE:
            share = min(max(velocity[2] / self._yaw_command, _MIN_YAW_SHARE), 1.0)
            self._yaw_share += _LOSS_GAIN * (share - self._yaw_share)
        shortfall = self._wanted - velocity
        loss = self._loss + _LOSS_GAIN * turned(shortfall, -self._start[2])
        self._loss = np.clip(loss, -_MAX_LOSS, _MAX_LOSS)
