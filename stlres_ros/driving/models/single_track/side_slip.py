"""How a real car slips in a turn, which a plan with tangent headings leaves out.

A car turns about its rear axle. With the centre r ahead of that, the angle between the body and
the centre's course settles at asin(r k), within about r of road. So it is about the turn of the
path over r. At speed the car also leaves its path, since its steering lags and its controller looks
ahead by a time. Both are allowances for real cars, checked against a dynamic model, and not bounds.
"""

from __future__ import annotations

from copy import copy

import numpy as np

from stlres_ros.arrays import Array
from stlres_ros.driving.geometry.path import Path
from stlres_ros.driving.geometry.polyline import wrapped

_REAR_AXLE = 0.6  # of the wheelbase, behind the body's centre; cars have about 0.5
_MAX_SLIP = 0.4  # rad, at full steering lock
_BEHIND, _AHEAD = 2.0, 1.0  # in r: the slip outlasts its turn, and a plan may begin in one

# Fitted to the looser controller of benchmarks/real_car.py: the offset (m) grows by this much with
# the speed times the lateral acceleration. The first part of it is left to the ego's padding.
_OFFSET_RATE, _OFFSET_IN_PADDING = 0.008, 0.1
_SMOOTHING, _SETTLING, _PREVIEW = 0.5, 1.5, 0.6  # s


class SideSlip:
    """How far the body may point outside a turn, beyond the plan's own yaw, and be off its path."""

    def __init__(self, path: Path, wheelbase: float) -> None:
        line = path.line
        self._line, self._reach = line, _REAR_AXLE * wheelbase
        ends = line.knots[1:]
        (here, yaw), (before, earlier) = line.poses(ends), line.poses(ends - self._reach)
        turn = yaw - earlier
        course = np.angle((here - before) * path.gears)
        planned = np.sign(turn) * wrapped(course - (yaw + earlier) / 2)
        # In reverse the body points the other way, and the plan's own slip is not credited.
        missing = np.abs(turn) - np.where(path.gears > 0, np.maximum(planned, 0.0), 0.0)
        self._slips = np.append(np.clip(missing, 0.0, _MAX_SLIP), 0.0)

        timetable = path.timetable
        times = np.interp(ends, timetable.values, timetable.knots)
        self._starts = timetable(np.maximum(times - _SMOOTHING, timetable.knots[0]))
        self._ends, self._yaw = np.minimum(ends, path.length), yaw
        self._set_offsets(self._starts)

    def faster(self, speed: float) -> SideSlip:
        """For a car that is so much (m/s) faster than its plan throughout."""
        other = copy(self)
        other._set_offsets(np.minimum(self._starts - speed * _SMOOTHING, self._ends))
        return other

    def _set_offsets(self, starts: Array) -> None:
        """`starts` is the progress a moment before each knot."""
        speeds = np.maximum(self._ends - starts, 0.0) / _SMOOTHING
        yaw_rates = np.abs(self._yaw - self._line.poses(starts)[1]) / _SMOOTHING
        offsets = np.maximum(_OFFSET_RATE * speeds**2 * yaw_rates - _OFFSET_IN_PADDING, 0.0)
        self._offsets, self._speed = np.append(offsets, 0.0), float(speeds.max())

    def within(self, low: Array, high: Array) -> Array:
        """The largest slip (N,) between two values of progress, in rad."""
        return self._largest(self._slips, low - _BEHIND * self._reach, high + _AHEAD * self._reach)

    def offset_within(self, low: Array, high: Array) -> Array:
        """The largest distance (N,) from the path there, in m."""
        before, after = _SETTLING * self._speed, _PREVIEW * self._speed
        return self._largest(self._offsets, low - before, high + after)

    def _largest(self, values: Array, low: Array, high: Array) -> Array:
        first, last = self._line.segment(low), self._line.segment(np.maximum(low, high))
        return np.maximum.reduceat(values, np.column_stack([first, last + 1]).ravel())[::2]

    def explained(self, progress: float, heading_error: float) -> float:
        """The part of a measured heading error that is slip, and so takes the ego nowhere."""
        around = progress + np.array([-self._reach, self._reach])
        turn = float(np.diff(self._line.poses(around)[1])[0])
        if turn * heading_error >= 0:
            return 0.0
        slip = float(self.within(np.array([progress]), np.array([progress]))[0])
        return float(np.clip(heading_error, -slip, slip))
