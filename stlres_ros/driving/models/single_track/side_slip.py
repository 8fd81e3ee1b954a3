"""The side slip of a real car's centre, which a plan with tangent headings leaves out.

A car turns about its rear axle. With the centre r ahead of that, the angle between the body and
the centre's course settles at asin(r k), within about r of road. So it is about the turn of the
path over r. This is an allowance for real cars, checked against a dynamic model, and not a bound.
"""

from __future__ import annotations

import numpy as np

from stlres_ros.arrays import Array
from stlres_ros.driving.geometry.path import Path
from stlres_ros.driving.geometry.polyline import wrapped

_REAR_AXLE = 0.6  # of the wheelbase, behind the body's centre; cars have about 0.5
_MAX_SLIP = 0.4  # rad, at full steering lock
_BEHIND, _AHEAD = 2.0, 1.0  # in r: the slip outlasts its turn, and a plan may begin in one


class SideSlip:
    """How far (rad) the body may point outside the turn, beyond what the plan's yaw does."""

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

    def within(self, low: Array, high: Array) -> Array:
        """The largest slip (N,) between two values of progress."""
        first = self._line.segment(low - _BEHIND * self._reach)
        last = self._line.segment(np.maximum(low, high) + _AHEAD * self._reach)
        return np.maximum.reduceat(self._slips, np.column_stack([first, last + 1]).ravel())[::2]

    def explained(self, progress: float, heading_error: float) -> float:
        """The part of a measured heading error that is slip, and so takes the ego nowhere."""
        around = progress + np.array([-self._reach, self._reach])
        turn = float(np.diff(self._line.poses(around)[1])[0])
        if turn * heading_error >= 0:
            return 0.0
        slip = float(self.within(np.array([progress]), np.array([progress]))[0])
        return float(np.clip(heading_error, -slip, slip))
