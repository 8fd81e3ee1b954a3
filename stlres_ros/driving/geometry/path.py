"""The ego's plan as a path and a timetable along it.

Path coordinates are the progress along the path (m), the lateral error to the left of the plan's
yaw (m) and the heading error (rad). Progress increases in reverse gear too.
"""

from __future__ import annotations

import numpy as np

from stlres_ros.arrays import Array, running_total
from stlres_ros.driving.geometry.polyline import Points, Polyline, PoseLine, wrapped
from stlres_ros.driving.scene import Plan

# A turn on the spot gets this much progress per radian, so that the pose is a function of progress.
# These two define the path that is certified, as the costs below choose the state that is.
_SPIN_LENGTH = 1e-4
_STANDSTILL = 1e-9

# Costs, in metres, that decide between places where a path meets itself.
_COST_PER_RADIAN = 0.5
_COST_PER_METRE_OF_JUMP = 0.01
_COST_OF_WRONG_GEAR = 0.1
_COST_PER_METRE_OF_LEAP = 0.5
_MAX_COST_OF_A_LEAP = 4.0


class Path:
    """A plan split into where the ego goes and when.

    `line` maps progress to poses and goes straight on at both ends; `timetable` maps time to
    progress. `gears` is +1 or -1 for each segment of `line`.
    """

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        positions, yaw = plan.x + 1j * plan.y, np.unwrap(plan.yaw)
        steps = np.maximum(np.abs(np.diff(positions)), _SPIN_LENGTH * np.abs(np.diff(yaw)))
        moves = steps > _STANDSTILL
        progress = running_total(np.where(moves, steps, 0.0))
        self.timetable = Polyline(plan.t, progress)
        self.length = float(progress[-1])

        keep = np.append(True, moves)
        self.line = _extended(progress[keep], positions[keep], yaw[keep])
        facing = np.exp(0.5j * (self.line.yaw[1:] + self.line.yaw[:-1]))
        self.gears = np.where((self.line.slopes * facing.conj()).real < 0, -1.0, 1.0)

        chord, _, turning = self.line.enclose(self.line.knots[:1], self.line.knots[-1:])
        # Tightness only: a straight path is cut into fewer pieces, each with its own error.
        self.is_straight = bool(chord.error[0] < 1e-8 and turning[0] < 1e-10)

    def progress_at(self, t: Array | float) -> Array:
        return self.timetable(t)

    def speed_at(self, t: Array | float) -> Array:
        """A knot, and an instant that only round-off puts before one, has the speed after it."""
        return self.timetable.slopes[self.timetable.segment(t + 1e-11)]

    def gear_at(self, progress: Array | float) -> Array:
        return self.gears[self.line.segment(progress)]

    def poses(
        self, progress: Array | float, lateral: Array | float = 0.0
    ) -> tuple[Array, Array, Array]:
        """x, y and the plan's yaw at the given path coordinates."""
        position, yaw = self.line.poses(progress)
        position = position + 1j * lateral * np.exp(1j * yaw)
        return position.real, position.imag, yaw

    def locate(
        self,
        x: float,
        y: float,
        yaw: float,
        near: float | None = None,
        speed: float = 0.0,
        leeway: float = np.inf,
    ) -> tuple[float, float, float]:
        """The path coordinates of a pose.

        Where the path passes more than once, the heading, the progress expected (`near`) and the
        sign of `speed` choose; a jump of more than `leeway` (m) from `near` must fit far better.
        At a sharp corner no coordinates may fit exactly: compare `poses`.
        """
        point = complex(x, y)
        progress = self._nearest(point, yaw, near, speed, leeway)
        best = (np.inf, progress, 0.0, 0.0)
        for _ in range(8):
            position, plan_yaw = self.line.poses(progress)
            to_frame = np.exp(-1j * plan_yaw)
            offset = (point - position) * to_frame
            heading = float(wrapped(yaw - plan_yaw))
            best = min(best, (abs(offset.real), progress, offset.imag, heading))
            segment = self.line.segment(progress)
            rate = (self.line.slopes[segment] * to_frame).real
            rate -= self.line.yaw_rates[segment] * offset.imag
            if abs(offset.real) < 1e-10 or abs(rate) < 0.2:
                break
            progress += float(offset.real / rate)
        return float(best[1]), float(best[2]), float(best[3])

    def _nearest(
        self, point: complex, yaw: float, near: float | None, speed: float, leeway: float
    ) -> float:
        line = self.line
        offset = point - line.values[:-1]
        turn = _COST_PER_RADIAN * wrapped(yaw - line.yaw[:-1])
        turn_rate = _COST_PER_RADIAN * line.yaw_rates
        along = (offset * line.slopes.conj()).real + turn * turn_rate
        along /= np.abs(line.slopes) ** 2 + turn_rate**2
        along[1:] = np.maximum(along[1:], 0.0)
        along[:-1] = np.minimum(along[:-1], np.diff(line.knots[:-1]))
        progress = line.knots[:-1] + along
        cost = np.hypot(np.abs(offset - along * line.slopes), turn - along * turn_rate)
        cost += _COST_OF_WRONG_GEAR * (self.gears * speed < 0)
        if near is not None:
            jump = np.abs(progress - near)
            leap = _COST_PER_METRE_OF_LEAP * np.maximum(jump - leeway, 0.0)
            cost += _COST_PER_METRE_OF_JUMP * jump + np.minimum(leap, _MAX_COST_OF_A_LEAP)
        return float(progress[cost.argmin()])


def _extended(progress: Array, positions: Points, yaw: Array) -> PoseLine:
    """The line with a straight metre added at each end, whose slope it then keeps."""
    first_metre = np.interp(1.0, progress, positions) - positions[0]
    last_metre = positions[-1] - np.interp(progress[-1] - 1.0, progress, positions)
    before = positions[0] - _travel_direction(first_metre, yaw[0])
    after = positions[-1] + _travel_direction(last_metre, yaw[-1])
    return PoseLine(
        np.concatenate([[-1.0], progress, [progress[-1] + 1.0]]),
        np.concatenate([[before], positions, [after]]),
        np.concatenate([yaw[:1], yaw, yaw[-1:]]),
    )


def _travel_direction(chord: complex, yaw: float) -> complex:
    """Along the yaw, which jitters less than a recorded position, unless moving sideways."""
    facing = complex(np.exp(1j * yaw))
    relative = chord * facing.conjugate()
    if abs(chord) > 0.2 and abs(relative.imag) > 0.5 * abs(chord):
        return chord / abs(chord)
    return -facing if relative.real < 0 else facing
