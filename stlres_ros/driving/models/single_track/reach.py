"""The reachable set of an ego that follows its plan, from the linearisation about that plan."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from stlres_ros.arrays import Array
from stlres_ros.driving.geometry.polyline import LinearEnclosure, slope_range
from stlres_ros.driving.models.reachable_set import Range, ReachableSet, TrackingErrorBounds
from stlres_ros.driving.models.single_track.lateral_bounds import tracking_error_bounds

if TYPE_CHECKING:
    from stlres_ros.driving.models.single_track.model import SingleTrack
    from stlres_ros.driving.problem import DrivingProblem


class PlanReach(ReachableSet):
    """The ReachableSet of a SingleTrack.

    The nominal keeps the ego's present lead on its timetable, and the middle of its speed error.
    """

    def __init__(
        self, model: SingleTrack, problem: DrivingProblem, times: Array, level: float
    ) -> None:
        super().__init__(problem, times, level)
        low, high = problem.speed_error(level)
        self._drift, self.spread = (low + high) / 2, (high - low) / 2
        self._model = model
        limits = problem.speed_limits or (None, None)
        self._slow, self._fast = (
            model.timetable(problem.plan_time, limit, problem.braking_tail) for limit in limits
        )
        self._lead = problem.state.progress - float(self._fast(problem.plan_time))
        self._sensitivity = model.linearisation.sensitivity(problem.weights)

    def gain(self, t: Array) -> Array:
        return self._sensitivity.of_distance(t)

    def speed_gain(self, t: Array) -> Array:
        return self._sensitivity.of_speed(t)

    def nominal(self, start: Array, end: Array) -> LinearEnclosure:
        now = self.problem.plan_time
        first, last, error = self._fast.chord(now + start, now + end)
        lead, drift = self._lead, self._drift
        return LinearEnclosure(first + (lead + drift * start), last + (lead + drift * end), error)

    def nominal_speed(self, t: Array) -> Array:
        # Tightness only: an instant that round-off puts before a knot gets the speed after it.
        return self._fast.slopes[self._fast.segment(self.problem.plan_time + t + 1e-11)]

    @cached_property
    def undisturbed_speeds(self) -> Range:
        times = self.problem.plan_time + self.times
        low, high = slope_range(self._fast, times)
        if self._slow is not self._fast:
            low = slope_range(self._slow, times)[0]
        return low + (self._drift - self.spread), high + (self._drift + self.spread)

    @cached_property
    def lag(self) -> Array:
        """The nominal obeys the higher limit. The lead of that over the lower only grows."""
        lag = np.zeros((2, len(self.times) - 1))
        if self._slow is not self._fast:
            times = self.problem.plan_time + self.times
            lead = self._fast(times) - self._slow(times)
            lag[0] = np.maximum.accumulate(lead[1:] - lead[0])
        return lag

    def bound_tracking(self) -> TrackingErrorBounds | None:
        steering, steps = self.level * self.problem.weights.steering, np.diff(self.times)
        return tracking_error_bounds(self._model, self.problem, steering, self.speeds, steps)
