"""The monitor's inputs as they come, and the checks that stand between them and the certificate."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from stlres_ros.arrays import Array
from stlres_ros.driving.scene import ALL_OTHERS, BodyState, Plan, Vehicle
from stlres_ros.errors import InputError

# Well beyond UTM coordinates and road speeds, and far from overflow.
_FURTHEST = 1e8
_FASTEST = 1e3
_TOLERATED_SLIP = 0.5


def yaw_of(quaternions: Array) -> Array:
    """The yaw of quaternions (..., 4), as x, y, z, w and of any length; NaN for a zero one."""
    x, y, z, w = np.moveaxis(np.asarray(quaternions, dtype=float), -1, 0)
    with np.errstate(all="ignore"):
        norm = x * x + y * y + z * z + w * w
        yaw = np.arctan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z)
        return np.where((norm > 1e-6) & (norm < 1e6), yaw, np.nan)


@dataclass(frozen=True, eq=False)
class Predictions:
    """Poses (V, N) of the bodies' centres at the shared times `t` (N,).

    `velocity` (V, 2), in the poses' frame, is needed and used only when N is 1.
    """

    names: tuple[str, ...]
    t: Array
    x: Array
    y: Array
    yaw: Array
    velocity: Array | None = None

    @staticmethod
    def of(vehicles: Sequence[Vehicle], times: Array) -> Predictions:
        """The plans of those vehicles that exist at `times[0]`, kept going where they end."""
        present = [v for v in vehicles if v.plan.t[0] - 1e-9 <= times[0] <= v.plan.t[-1] + 1e-9]
        poses = [_kept_going(vehicle.plan, times) for vehicle in present]
        x, y, yaw = np.reshape(poses, (len(present), 3, len(times))).transpose(1, 0, 2)
        return Predictions(tuple(vehicle.name for vehicle in present), times, x, y, yaw)

    def covering(self, start: float, end: float) -> Predictions:
        """The same over [start, end] at least, at constant velocity and yaw beyond the samples."""
        t, position, yaw = self.t, self.x + 1j * self.y, self.yaw
        if self.velocity is not None and len(t) == 1:
            first = last = self.velocity[:, 0] + 1j * self.velocity[:, 1]
        else:
            first = (position[:, 1] - position[:, 0]) / (t[1] - t[0])
            last = (position[:, -1] - position[:, -2]) / (t[-1] - t[-2])
        before, after = max(t[0] - start, 1.0), max(end - t[-1], 1.0)
        earlier, later = position[:, 0] - first * before, position[:, -1] + last * after
        position = np.column_stack([earlier, position, later])
        t = np.concatenate([[t[0] - before], t, [t[-1] + after]])
        yaw = np.column_stack([yaw[:, 0], yaw, yaw[:, -1]])
        return Predictions(self.names, t, position.real, position.imag, yaw)


def _kept_going(plan: Plan, times: Array) -> tuple[Array, Array, Array]:
    x, y, yaw = plan.poses_at(times)
    if len(plan.t) == 1:
        return x, y, yaw
    overrun = np.maximum(times - plan.t[-1], 0.0) / (plan.t[-1] - plan.t[-2])
    return x + overrun * (plan.x[-1] - plan.x[-2]), y + overrun * (plan.y[-1] - plan.y[-2]), yaw


def check_predictions(predictions: Predictions) -> None:
    names, t = predictions.names, predictions.t
    if not names:
        return
    if len(set(names)) < len(names):
        repeated = Counter(names).most_common(1)[0][0]
        raise InputError(f"two vehicles are named {repeated!r}; give each its own name")
    if ALL_OTHERS in names:
        raise InputError(f"a vehicle is named {ALL_OTHERS!r}, which means all of them; rename it")
    if len(t) == 0:
        raise InputError("there are vehicles but no poses; send no names for an empty road")
    if len(t) == 1 and predictions.velocity is None:
        raise InputError("one pose does not say how a vehicle moves; add velocities or a second")
    if len(t) == 1 and not np.all(np.abs(np.asarray(predictions.velocity)) <= _FASTEST):
        raise InputError(f"a velocity is NaN or over {_FASTEST:g} m/s")
    check_poses(predictions.x, predictions.y, predictions.yaw)
    _check_motion(t, predictions.x, predictions.y)


def check_plan(plan: Plan) -> None:
    if len(plan.t) < 2:
        raise InputError("it has fewer than two poses; to stand still, repeat one at a later time")
    check_poses(plan.x, plan.y, plan.yaw)
    _check_motion(plan.t, plan.x, plan.y)


def check_state(state: BodyState, sideways_speed: float) -> None:
    check_poses(np.array(state.x), np.array(state.y), np.array(state.yaw))
    if not (abs(state.speed) <= _FASTEST and math.isfinite(sideways_speed)):
        raise InputError(f"the speed is NaN or over {_FASTEST:g} m/s")
    if abs(sideways_speed) > abs(state.speed) + _TOLERATED_SLIP:
        raise InputError("the ego moves sideways; give the twist in the child frame, x forward")


def check_poses(x: Array, y: Array, yaw: Array) -> None:
    if not (np.all(np.abs(x) <= _FURTHEST) and np.all(np.abs(y) <= _FURTHEST)):
        raise InputError(f"a position is NaN or over {_FURTHEST:g} m from the origin")
    if not np.all(np.isfinite(yaw)):
        raise InputError("an orientation is NaN or a zero quaternion; send unit quaternions")


def _check_motion(t: Array, x: Array, y: Array) -> None:
    if not (np.all(np.isfinite(t)) and np.all(np.diff(t) > 0)):
        raise InputError("the times do not increase from each pose to the next")
    if np.any(np.diff(x) ** 2 + np.diff(y) ** 2 > (_FASTEST * np.diff(t)) ** 2):
        raise InputError(f"the poses jump at over {_FASTEST:g} m/s; check their times and units")
