"""The undisturbed speeds that the ego may have until it brakes."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from stlres_ros.arrays import Array, running_total
from stlres_ros.driving.geometry.polyline import Polyline

# These two define the model. Odometry at a standstill is seldom exactly zero.
STANDING_SPEED = 0.01
"""At or below this speed (m/s), an ego that plans to stand stays still and is not judged."""
CREEPING_SPEED = 0.1
"""At or below this speed (m/s), a plan stands. So slow an ego is undisturbed, unless
its plan goes its way."""

_GAINING_STEPS = np.arange(1, 5) / 5  # tightness only


class Reaction(NamedTuple):
    """The `slow` and `fast` speed (K + 1,) from each of the `times` (K + 1,) on, in m/s.

    The last time is the reaction time, and its speeds are those from which the ego brakes. Speeds
    are never negative: the ego moves along its path if `direction` is +1, and back if it is -1.
    """

    times: Array
    slow: Array
    fast: Array
    direction: float
    disturbed: bool = True

    @staticmethod
    def of(speed: float, times: Array, planned: Array, direction: float = 0.0) -> Reaction:
        """The ego holds its signed `speed`, or follows the changes of `planned` (K + 1,).

        Unless a `direction` is given, it is that of the ego's motion, or else of its plan's.
        """
        moving = planned[np.abs(planned) > CREEPING_SPEED]
        if not direction:
            first = speed if abs(speed) > STANDING_SPEED else moving[0] if len(moving) else 1.0
            direction = float(np.sign(first))
        start = max(direction * speed, 0.0)
        if start <= CREEPING_SPEED and not (direction * moving > 0).any():
            held = np.full(len(times), start if start > STANDING_SPEED else 0.0)
            return Reaction(times, held, held, direction, disturbed=False)
        follows = np.maximum(direction * (speed + planned - planned[0]), 0.0)
        slow, fast = np.minimum(follows, start), np.maximum(follows, start)
        # If the plan's speed steps just as the ego brakes, either side of the step counts.
        slow[-1], fast[-1] = slow[-2:].min(), fast[-2:].max()
        return Reaction(times, slow, fast, direction)

    def holding(self, low: float, high: float) -> Reaction:
        """The same ego at any steady speed from `low` to `high`."""
        return Reaction(self.times[[0, -1]], np.full(2, low), np.full(2, high), self.direction)

    def gaining(self, rate: float) -> Reaction:
        """It may also speed up at `rate` (m/s^2). Each step has the speed of its end."""
        if not self.slow[0] > 0:
            return self
        times = np.union1d(self.times, self.times[-1] * _GAINING_STEPS)
        times = times[np.append(np.diff(times) > 1e-6, True)]
        step = self.times.searchsorted(times + 1e-6, "right") - 1
        gained = self.slow[0] + rate * np.append(times[1:], times[-1])
        fast = np.maximum(self.fast[step], gained)
        return self._replace(times=times, slow=self.slow[step], fast=fast)

    @property
    def stands(self) -> bool:
        return not (self.disturbed or self.fast.any())

    def distance(self, speeds: Array) -> Polyline:
        """The distance driven by each time at these speeds, if the ego never braked."""
        knots = np.append(self.times, self.times[-1] + 1.0)
        return Polyline(knots, running_total(speeds * np.diff(knots)))
