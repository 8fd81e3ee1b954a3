"""Whether recorded yaws follow the motion, and the convention in which they would."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from stlres_ros.arrays import Array, Mask
from stlres_ros.driving.scene import Plan

AS_WRITTEN = "as-written"

_SHORTEST_CHORD, _LONGEST_CHORD = 1.0, 10.0
_SLOWEST_SPEED = 0.1
_LEAST_DISTANCE = 2.0
# A car's centre slips by up to 25 degrees at full lock.
_SIDEWAYS = math.sin(math.radians(30))
_SUSPECT_SLIP = 0.1


@dataclass(frozen=True)
class Convention:
    """A way to count angles. `yaw` turns such angles (rad) into yaws, as `remedy` says in words."""

    description: str
    remedy: str
    yaw: Callable[[Array], Array]


CONVENTIONS = {
    "compass": Convention(
        "a compass heading, clockwise from the y axis",
        "a quarter turn less the angle",
        lambda angle: math.pi / 2 - angle,
    ),
    "clockwise": Convention("clockwise from the x axis", "minus the angle", np.negative),
    "from-y": Convention(
        "anticlockwise from the y axis",
        "the angle plus a quarter turn",
        lambda angle: angle + math.pi / 2,
    ),
}
_UNITS = {"": 1.0, "degrees": math.pi / 180, "radians": 180 / math.pi}


@dataclass(frozen=True)
class Reading:
    """A unit and a convention in which to read angles. Each is "" if it stays as it was."""

    unit: str
    convention: str

    def yaw(self, angle: Array) -> Array:
        scaled = angle * _UNITS[self.unit]
        return CONVENTIONS[self.convention].yaw(scaled) if self.convention else scaled

    @property
    def description(self) -> str:
        parts = [f"in {self.unit}"] if self.unit else []
        parts += [CONVENTIONS[self.convention].description] if self.convention else []
        return ", and ".join(parts)


@dataclass(frozen=True, eq=False)
class Travel:
    """The chords (C,) of some tracks, as x + iy, with their speeds and their yaws (3, C).

    The yaws are those at a chord's start, middle sample and end. Jitter at rest makes no chord.
    """

    chords: Array
    speeds: Array
    yaws: Array

    @staticmethod
    def of(plan: Plan) -> Travel:
        points = plan.x + 1j * plan.y
        ends = _chord_ends(points.tolist(), _chord_length(plan.t, points))
        first, last = np.array(ends[:-1], dtype=int), np.array(ends[1:], dtype=int)
        chords = points[last] - points[first]
        speeds = np.abs(chords) / (plan.t[last] - plan.t[first])
        moving = (speeds >= _SLOWEST_SPEED) & (np.abs(chords).sum() >= _LEAST_DISTANCE)
        yaws = plan.yaw[np.array([first, (first + last) // 2, last])]
        return Travel(chords[moving], speeds[moving], yaws[:, moving])

    @staticmethod
    def joined(parts: Sequence[Travel]) -> Travel:
        columns = zip(*((part.chords, part.speeds, part.yaws) for part in parts), strict=True)
        return Travel(*(np.concatenate(column, axis=-1) for column in columns))

    @property
    def distance(self) -> float:
        return float(np.abs(self.chords).sum())

    @property
    def sideways(self) -> float:
        """The metres covered at over 30 degrees to the body's axis, forwards or backwards."""
        return float(np.abs(self.chords) @ (self._slips(self.yaws) > _SIDEWAYS))

    def backwards(self, speed: float) -> float:
        """The metres covered in reverse at over `speed` (m/s)."""
        return self._backwards(self.yaws, self.speeds > speed)

    def better_reading(self) -> Reading | None:
        """The one in which the yaws follow the motion, if as they are they do not."""
        if not self.distance or (slip := self._mean_slip(self.yaws)) <= _SUSPECT_SLIP:
            return None
        # Any small angle is nearly 0 as degrees, which fits any travel along x by chance.
        varies = len(np.unique(self.yaws)) > 2 and slip > 2 * _SUSPECT_SLIP
        could_be_degrees = varies or np.abs(self.yaws).max() > math.pi
        units = ["", *(["degrees"] if could_be_degrees else []), "radians"]
        fitting = []
        for reading in (Reading(unit, name) for unit in units for name in ("", *CONVENTIONS)):
            yaws = reading.yaw(self.yaws)
            if (left := self._mean_slip(yaws)) < min(slip / 3, 1.5 * _SUSPECT_SLIP):
                reverses = self._backwards(yaws, self.speeds > 0) > self.distance / 2
                fitting.append(((reverses, round(left, 1)), reading))
        return min(fitting, key=lambda pair: pair[0])[1] if fitting else None

    def _slips(self, yaws: Array) -> Array:
        """Sines. Between sparse samples the body may turn at either end, or all along."""
        halfway = np.unwrap(yaws[::2], axis=0).mean(axis=0)
        return np.abs(np.sin(np.vstack([yaws, halfway]) - np.angle(self.chords))).min(axis=0)

    def _mean_slip(self, yaws: Array) -> float:
        return float(np.abs(self.chords) @ self._slips(yaws)) / self.distance

    def _backwards(self, yaws: Array, counted: Mask) -> float:
        reversing = (np.cos(yaws - np.angle(self.chords)) < -_SIDEWAYS).all(axis=0)
        return float(np.abs(self.chords) @ (reversing & counted))


def _chord_length(t: Array, points: Array) -> float:
    """About nine standard deviations of the positions' noise, which jitter never spans."""
    if len(t) < 3:
        return _SHORTEST_CHORD
    share = (t[1:-1] - t[:-2]) / (t[2:] - t[:-2])
    off_line = np.abs(points[1:-1] - points[:-2] - share * (points[2:] - points[:-2]))
    return float(np.clip(6 * np.median(off_line), _SHORTEST_CHORD, _LONGEST_CHORD))


def _chord_ends(points: list[complex], length: float) -> list[int]:
    ends, anchor = [0], points[0]
    for k, point in enumerate(points):
        if abs(point - anchor) >= length:
            ends.append(k)
            anchor = point
    return ends
