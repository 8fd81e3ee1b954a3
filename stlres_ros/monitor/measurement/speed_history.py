"""The disturbance that the measured speed shows, from one plan to the next."""

from __future__ import annotations

from collections import deque
from typing import NamedTuple

import numpy as np

from stlres_ros.driving.geometry.polyline import Polyline
from stlres_ros.driving.scene import Weights

_MEMORY = 2.0  # s for which an error that a new plan took over still counts
_MIN_BASELINE = 0.5  # s: over less, noise in the speed passes for acceleration
_SAME_TIME = 1e-6  # s: stamps are rounded, and a knot of the plan has the speed after it


class Excess(NamedTuple):
    """The measured speed less the plan's (m/s), which is read in two ways.

    `stepped` takes the speed of the plan's segment. `smooth` takes the speeds between the middles
    of its segments, as a planner that sampled a smooth motion meant them.
    """

    stepped: float
    smooth: float

    @staticmethod
    def of(speed: float, timetable: Polyline, plan_time: float) -> Excess:
        stepped = smooth = float(timetable.slopes[timetable.segment(plan_time + _SAME_TIME)])
        if len(timetable.slopes) > 1:
            middles = (timetable.knots[1:] + timetable.knots[:-1]) / 2
            smooth = max(float(Polyline(middles, timetable.slopes)(plan_time)), 0.0)
        return Excess(speed - stepped, speed - smooth)

    @property
    def least(self) -> float:
        """The part that neither reading explains."""
        return float(np.clip(0.0, min(self), max(self)))


class _Sample(NamedTuple):
    time: float
    excess: float
    absorbed: Excess

    def absorbed_since(self, then: _Sample) -> float:
        """The two readings are compared only in sum, or noise would add up on one side."""
        now, before = self.absorbed, then.absorbed
        return Excess(now.stepped - before.stepped, now.smooth - before.smooth).least


class SpeedHistory:
    """The recent errors of speed, including those that replanning hides.

    A planner that starts each plan at the measured speed never shows an error, even if the brakes
    have failed. So what each new plan takes over from the last one's error is added up.
    """

    def __init__(self, weights: Weights) -> None:
        self._weights = weights
        self._samples: deque[_Sample] = deque()
        self._absorbed = Excess(0.0, 0.0)
        self._overspeed = self._last_excess = 0.0

    def record(self, time: float, excess: Excess, replaced: Excess | None = None) -> None:
        """`replaced` is the excess over the plan before, if this is a plan's first update."""
        readings = [excess.least]
        if replaced is not None:
            readings.append(replaced.least)
            if abs(excess.smooth) < abs(replaced.smooth) / 2:
                self._absorbed = Excess(
                    self._absorbed.stepped + replaced.stepped,
                    self._absorbed.smooth + replaced.smooth - excess.smooth,
                )
        grown = max(min(readings) - self._last_excess, 0.0)
        self._overspeed = max(min(self._overspeed + grown, max(readings)), 0.0)
        self._last_excess = max(*readings, 0.0)
        if self._samples and time <= self._samples[-1].time:
            self._samples.pop()
        self._samples.append(_Sample(time, excess.least, self._absorbed))
        while len(self._samples) > 2 and self._samples[1].time <= time - _MEMORY:
            self._samples.popleft()

    @property
    def level(self) -> float:
        """The level of disturbance that is acting now; 0 if none acts on the speed."""
        speed, acceleration = self._weights.speed, self._weights.acceleration
        first, now = self._samples[0], self._samples[-1]
        if not acceleration:
            return abs(now.excess + now.absorbed_since(first)) / speed if speed else 0.0
        earlier = [sample for sample in self._samples if sample.time <= now.time - _MIN_BASELINE]
        return max(
            (
                abs(now.excess - then.excess + now.absorbed_since(then))
                / (2 * speed + acceleration * (now.time - then.time))
                for then in earlier[:1] + earlier[-1:]
            ),
            default=0.0,
        )

    @property
    def overspeed_level(self) -> float:
        """The part of a speed disturbance that would also act on a slower plan.

        An ego that has yet to slow down for a new plan is not disturbed. If that counted, a lower
        speed limit would lower itself again.
        """
        weights = self._weights
        return (
            self._overspeed / weights.speed if weights.speed and not weights.acceleration else 0.0
        )
