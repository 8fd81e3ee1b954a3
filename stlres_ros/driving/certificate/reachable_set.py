"""Where the ego can be, in path coordinates, over each cell of a time grid."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from stlres_ros.arrays import Array
from stlres_ros.driving.geometry.polyline import LinearEnclosure
from stlres_ros.driving.geometry.traffic import Traffic
from stlres_ros.driving.models.single_track.lateral_bounds import TrackingErrorBounds, wander
from stlres_ros.driving.models.single_track.model import PathState, SingleTrack
from stlres_ros.driving.scene import Uncertainty, Weights

Range = tuple[Array, Array]


class SpeedRecord(NamedTuple):
    """The first excess of measured over planned speed (m/s), and its age (s)."""

    excess: float
    age: float


@dataclass(frozen=True, eq=False)
class DrivingProblem:
    """Everything that is known at the instant from which a certificate looks ahead.

    That instant is `time` on the traffic's clock, `plan_time` on the plan's and `elapsed` on the
    formula's. With `first_speed`, the state's speed error was measured with the speed disturbance
    on top, which hides its true value.
    """

    model: SingleTrack
    traffic: Traffic
    weights: Weights
    uncertainty: Uncertainty = Uncertainty()  # noqa: RUF009 (it is frozen)
    state: PathState = PathState()  # noqa: RUF009
    time: float = 0.0
    plan_time: float = 0.0
    elapsed: float = 0.0
    first_speed: SpeedRecord | None = None

    @property
    def can_stray(self) -> bool:
        return bool(self.weights.steering or self.state.lateral or self.state.heading_error)

    @property
    def speed_is_hidden(self) -> bool:
        return self.first_speed is not None

    def speed_error(self, level: float) -> tuple[float, float]:
        """The range of the true speed error (m/s), if the disturbance is within `level`."""
        measured = self.state.speed_error
        if self.first_speed is None:
            return measured, measured
        hidden = level * self.weights.speed
        drifted = hidden + level * self.weights.acceleration * self.first_speed.age
        low = max(measured - hidden, self.first_speed.excess - drifted)
        high = min(measured + hidden, self.first_speed.excess + drifted)
        # If the two disagree, the past disturbance was larger and the first says nothing.
        return (low, high) if low <= high else (measured - hidden, measured + hidden)


class UnboundedError(Exception):
    """At this level, the ego's distance from its path has no bound."""


class ReachableSet:
    """The ego over the cells of `times` (N + 1,), in seconds from the problem's instant.

    For a disturbance of size eps <= `level`, progress is within slack + eps * gain of the nominal.
    """

    def __init__(self, problem: DrivingProblem, times: Array, level: float) -> None:
        self.problem = problem
        self.times = times
        self.level = level
        low, high = problem.speed_error(level)
        self.drift, self.spread = (low + high) / 2, (high - low) / 2
        self._path = problem.model.path
        self._lead = problem.state.progress - float(self._path.progress_at(problem.plan_time))

    def gain(self, t: Array) -> Array:
        """The sensitivity of progress (m per unit of level): the integrated impulse response."""
        weights = self.problem.weights
        return t * (weights.speed + 0.5 * weights.acceleration * t)

    def speed_gain(self, t: Array) -> Array:
        return self.problem.weights.speed + self.problem.weights.acceleration * t

    def nominal(self, start: Array, end: Array) -> LinearEnclosure:
        """The undisturbed progress over each interval."""
        now = self.problem.plan_time
        first, last, error = self._path.timetable.chord(now + start, now + end)
        lead, drift = self._lead, self.drift
        return LinearEnclosure(first + (lead + drift * start), last + (lead + drift * end), error)

    @cached_property
    def nominal_cells(self) -> LinearEnclosure:
        return self.nominal(self.times[:-1], self.times[1:])

    @cached_property
    def undisturbed_speeds(self) -> Range:
        low, high = self._path.speed_range(self.problem.plan_time + self.times)
        return low + (self.drift - self.spread), high + (self.drift + self.spread)

    @cached_property
    def speeds(self) -> Range:
        low, high = self.undisturbed_speeds
        extra = self.level * self.speed_gain(self.times[1:])
        return low - extra, high + extra

    @property
    def wander(self) -> TrackingErrorBounds:
        """Raises UnboundedError."""
        if self._wander is None:
            raise UnboundedError
        return self._wander

    @cached_property
    def _wander(self) -> TrackingErrorBounds | None:
        problem = self.problem
        if not problem.can_stray:
            return TrackingErrorBounds.none(len(self.times) - 1)
        steering = self.level * problem.weights.steering
        return wander(problem.model, problem.state, steering, self.speeds, np.diff(self.times))

    @cached_property
    def slack(self) -> Array:
        """How far behind and how far ahead (2, N) progress can be, whatever the gain adds."""
        return np.array([self.wander.behind, self.wander.ahead]) + self.spread * self.times[1:]

    @cached_property
    def deviation(self) -> Array:
        """The same at the full level, gain included."""
        return self.slack + self.level * self.gain(self.times[1:])

    def range_of(self, signal: str) -> Range:
        """Bounds (N,) of an ego signal over each cell at the full level, uncertainty included."""
        if signal == "t":
            return self.problem.elapsed + self.times[:-1], self.problem.elapsed + self.times[1:]
        if signal == "speed":
            return self.speeds
        unsure = self.problem.uncertainty.position
        if signal == "lateral":
            return self.wander.low - unsure, self.wander.high + unsure
        low, high = extremes(self.nominal_cells)
        behind, ahead = self.deviation + unsure
        return low - behind, high + ahead


def extremes(chord: LinearEnclosure) -> Range:
    """The least and greatest value of a real function over each interval of its chord."""
    start, end, error = chord
    return np.minimum(start, end) - error, np.maximum(start, end) + error
