"""A plan cut at its cusps. An ego that is too fast for a cusp overshoots it."""

from __future__ import annotations

import numpy as np

from stlres_ros.arrays import Array, running_total
from stlres_ros.driving.geometry.path import Path
from stlres_ros.driving.scene import Plan

# This defines the model: a shorter way back (m) is a stitch or noise, and the road goes on past it.
_MIN_LEG = 0.5


class Legs:
    """The parts of the `whole` path that each go one way.

    `speeds` are those of the plan's segments along the body's yaw, so negative in reverse gear.
    """

    def __init__(self, whole: Path) -> None:
        self.whole = whole
        progress = whole.timetable.values
        gears = whole.gear_at((progress[1:] + progress[:-1]) / 2)
        self.speeds = gears * whole.timetable.slopes
        self._forwards = running_total(gears * np.diff(progress))
        self._one_way = not (self.speeds.min() < 0 < self.speeds.max())
        self._cusps = [] if self._one_way else _cusps(self._forwards)
        self.last = len(self._cusps)

    def index_at(self, progress: float) -> int:
        return int(self.whole.timetable.values[self._cusps].searchsorted(progress, "right"))

    def start(self, index: int) -> float:
        """The progress on the whole path at which a leg begins."""
        return float(self.whole.timetable.values[[0, *self._cusps][index]])

    def path(self, index: int) -> Path:
        """One leg, with its progress from 0. Where the plan steps back, it waits instead."""
        if self._one_way:
            return self.whole
        first, last = [0, *self._cusps, len(self._forwards) - 1][index : index + 2]
        along = self._forwards[first : last + 1] - self._forwards[first]
        along *= np.sign(along[np.abs(along).argmax()])
        leads = along >= np.maximum.accumulate(along)
        poses, plan = first + np.maximum.accumulate(np.arange(len(along)) * leads), self.whole.plan
        return Path(Plan(plan.t[first : last + 1], plan.x[poses], plan.y[poses], plan.yaw[poses]))


def _cusps(forwards: Array) -> list[int]:
    """The samples from which the plan goes back by more than _MIN_LEG."""
    values, cusps, sign, furthest = forwards.tolist(), [], 0.0, 0
    for k, value in enumerate(values):
        lead = value - values[furthest]
        if not sign and abs(lead) > _MIN_LEG:
            sign, furthest = np.sign(lead), k
        elif sign and sign * lead >= 0:
            furthest = k
        elif -sign * lead > _MIN_LEG:
            cusps.append(furthest)
            sign, furthest = -sign, k
    return cusps
