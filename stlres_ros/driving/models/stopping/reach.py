"""The reachable set of the stopping model.

With tau = max(t - T, 0), a run that still moves at t has driven x(T) + v(T) tau - b tau^2 / 2. That
is linear in the disturbance, and largest for the fast speeds. So the nominal is their parabola,
continued past its stop, and the bounds are for the runs that still move. The others are not judged.
"""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from stlres_ros.arrays import Array, Indices
from stlres_ros.driving.geometry.polyline import LinearEnclosure, slope_range
from stlres_ros.driving.models.reachable_set import (
    Range,
    ReachableSet,
    TrackingErrorBounds,
    level_needed,
)
from stlres_ros.driving.models.single_track.lateral_bounds import tracking_error_bounds
from stlres_ros.driving.models.single_track.linearisation import Sensitivity
from stlres_ros.driving.models.stopping.reaction import Reaction

if TYPE_CHECKING:
    from stlres_ros.driving.models.stopping.model import StoppingModel
    from stlres_ros.driving.problem import DrivingProblem


class StoppingReach(ReachableSet):
    """The ReachableSet of a StoppingModel, for the runs that are still moving."""

    def __init__(
        self,
        model: StoppingModel,
        reaction: Reaction,
        problem: DrivingProblem,
        times: Array,
        level: float,
    ) -> None:
        super().__init__(problem, times, level)
        self._model, self._reaction, self._direction = model, reaction, reaction.direction
        self._end, self._braking = model.ego.reaction_time, model.ego.braking
        self._fast, self._slow = reaction.distance(reaction.fast), reaction.distance(reaction.slow)
        sensitivity = model.linearisation.sensitivity(problem.weights)
        self._sensitivity = sensitivity if reaction.disturbed else Sensitivity(0.0, 0.0)
        self._final_gain = float(self._sensitivity.of_speed(self._end))

    def gain(self, t: Array) -> Array:
        reacting = self._sensitivity.of_distance(np.minimum(t, self._end))
        return reacting + self._final_gain * self._braked(t)

    def speed_gain(self, t: Array) -> Array:
        """It is concave at the reaction time, so the cell that holds that gets its last value."""
        ahead = self.times[np.minimum(self.times.searchsorted(t, "right"), len(self.times) - 1)]
        return self._sensitivity.of_speed(np.where(ahead > self._end, self._end, t))

    def nominal(self, start: Array, end: Array) -> LinearEnclosure:
        first, last, error = self._fast.chord(start, end)
        lost = self._braking / 2 * self._braked(np.array([start, end])) ** 2
        first, last = self.problem.state.progress + self._direction * ([first, last] - lost)
        # A function whose second derivative is within b leaves its chord by b h^2 / 8 at most.
        bending = self._braking / 8 * (end - start) ** 2 * (end > self._end)
        return LinearEnclosure(first, last, error + bending)

    def nominal_speed(self, t: Array) -> Array:
        return np.abs(self._reaction.fast[-1] - self._braking * self._braked(t))

    @cached_property
    def undisturbed_speeds(self) -> Range:
        """Braking has taken the most by a cell's end, and the least by its start."""
        lost = self._braking * self._braked(self.times)
        low = slope_range(self._slow, self.times)[0] - lost[1:]
        high = slope_range(self._fast, self.times)[1] - lost[:-1]
        return (low, high) if self._direction > 0 else (-high, -low)

    @cached_property
    def speeds(self) -> Range:
        clip = np.maximum if self._direction > 0 else np.minimum
        low, high = super().speeds
        return clip(low, 0.0), clip(high, 0.0)

    @cached_property
    def lag(self) -> Array:
        """The fast run's lead on the slow one only grows, so a cell's end bounds it."""
        behind = self._fast(self.times[1:]) - self._slow(self.times[1:])
        return self._mirrored(np.array([behind, 0 * behind]))

    @cached_property
    def deviation(self) -> Array:
        """No run that still moves is further behind than _least_deviation."""
        behind, ahead = self._mirrored(super().deviation)
        floor = self._least_deviation(self.times[:-1], self.times[1:]) - self._rear_slack
        return self._mirrored(np.array([np.maximum(np.minimum(behind, -floor), -ahead), ahead]))

    @property
    def likely_progress(self) -> tuple[float, float]:
        start, speed = self.problem.state.progress, self._reaction.fast[-1]
        stop = start + self._direction * (self._fast(self._end) + speed**2 / (2 * self._braking))
        return min(start, float(stop)), max(start, float(stop))

    def rest_level(self, t: Array) -> Array:
        """A run still moves at t only if v(T) > b tau."""
        if self._reaction.stands:
            return np.full(np.shape(t), np.inf)
        shortfall = self._braking * self._braked(t) - self._reaction.fast[-1]
        return level_needed(shortfall, np.array(self._final_gain))

    def level_to_reach(
        self, low: Array, high: Array, cell: Indices, start: Array, end: Array
    ) -> Array:
        """Since v(T) > b tau, a run that still moves has driven x(T) + b tau^2 / 2 at least.

        So the box leaves x(T) only so much room, and x(T) is no less than 0, nor than the slow
        run's distance less the gain.
        """
        level = np.maximum(
            super().level_to_reach(low, high, cell, start, end), self.rest_level(start)
        )
        furthest = (high if self._direction > 0 else -low) + self._rear_slack[cell]
        room = furthest - self._least_deviation(start, end)
        shortfall = np.where(start >= self._end, self._slow(self._end) - room, 0.0)
        level = np.maximum(level, level_needed(shortfall, self.gain(np.array(self._end))))
        return np.where(room < 0, np.inf, level)

    def bound_tracking(self) -> TrackingErrorBounds | None:
        problem, end = self.problem, np.array(self._end)
        held = self._direction * float(self._fast(end) + self.level * self.gain(end))
        steering, steps = self.level * problem.weights.steering, np.diff(self.times)
        return tracking_error_bounds(self._model, problem, steering, self.speeds, steps, held)

    def _braked(self, t: Array) -> Array:
        return np.maximum(t - self._end, 0.0)

    def _least_deviation(self, start: Array, end: Array) -> Array:
        """A lower bound of b tau^2 / 2 less the nominal distance, from `start` to `end`."""
        return self._braking * self._braked(start) ** 2 - self._fast(end)

    @cached_property
    def _rear_slack(self) -> Array:
        """How far (N,) progress can trail the wheels, against the direction of travel."""
        return self.path_errors.behind if self._direction > 0 else self.path_errors.ahead

    def _mirrored(self, pair: Array) -> Array:
        """Behind and ahead (2, N) along the path from those in the direction of travel, or back."""
        return pair if self._direction > 0 else pair[::-1]
