"""Where the ego can be, in path coordinates, over each cell of a time grid."""

from __future__ import annotations

from abc import ABC, abstractmethod
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from stlres_ros.arrays import Array, Indices
from stlres_ros.driving.geometry.polyline import LinearEnclosure

if TYPE_CHECKING:
    from stlres_ros.driving.problem import DrivingProblem

Range = tuple[Array, Array]


class TrackingErrorBounds(NamedTuple):
    """Bounds (N,) on the ego's departure from its path over each time cell, in m and rad.

    The lateral error lies in [low, high], that of the body's front and rear in [right, left].
    Progress is at most `behind` less, or `ahead` more, than the distance that the wheels rolled.
    """

    low: Array
    high: Array
    right: Array
    left: Array
    heading: Array
    behind: Array
    ahead: Array

    @staticmethod
    def none(cells: int) -> TrackingErrorBounds:
        return TrackingErrorBounds(*np.zeros((len(TrackingErrorBounds._fields), cells)))


class UnboundedError(Exception):
    """At this level, the ego's distance from its path has no bound."""


class ReachableSet(ABC):
    """Bounds on the ego over the cells of `times` (N + 1,), in seconds from the problem's instant.

    For a disturbance of size eps <= `level`, progress is within slack + eps * gain of the nominal.
    `spread` (m/s) is how far the undisturbed speed can be from the nominal's.
    """

    spread = 0.0

    def __init__(self, problem: DrivingProblem, times: Array, level: float) -> None:
        self.problem = problem
        self.times = times
        self.level = level

    @abstractmethod
    def gain(self, t: Array) -> Array:
        """The sensitivity of progress (m per unit of level). It rises, and is convex in a cell."""

    @abstractmethod
    def speed_gain(self, t: Array) -> Array:
        """The same for speed (m/s per unit of level)."""

    @abstractmethod
    def nominal(self, start: Array, end: Array) -> LinearEnclosure:
        """The undisturbed progress over each interval."""

    @abstractmethod
    def nominal_speed(self, t: Array) -> Array:
        """About how fast (m/s) the nominal moves. It only chooses how boxes are split."""

    @property
    @abstractmethod
    def undisturbed_speeds(self) -> Range:
        """The least and greatest speed (N,) in each cell, before the gain is added."""

    @abstractmethod
    def bound_tracking(self) -> TrackingErrorBounds | None:
        """None if there are no bounds at this level."""

    @cached_property
    def nominal_cells(self) -> LinearEnclosure:
        return self.nominal(self.times[:-1], self.times[1:])

    @cached_property
    def speeds(self) -> Range:
        low, high = self.undisturbed_speeds
        extra = self.level * self.speed_gain(self.times[1:])
        return low - extra, high + extra

    @property
    def lag(self) -> Array:
        """How far behind and how far ahead (2, N) of the nominal other undisturbed runs can be."""
        return np.zeros((2, len(self.times) - 1))

    @property
    def likely_progress(self) -> tuple[float, float]:
        """Where the undisturbed ego goes. It only chooses how the path is cut."""
        low, high = extremes(self.nominal_cells)
        return float(low.min()), float(high.max())

    def rest_level(self, t: Array) -> Array:
        """Below this level, no run is judged at `t` or later."""
        return np.where(t > self.problem.judged_for, np.inf, -np.inf)

    @property
    def path_errors(self) -> TrackingErrorBounds:
        """The model's own. Raises UnboundedError."""
        if self._path_errors is None:
            raise UnboundedError
        return self._path_errors

    @cached_property
    def _path_errors(self) -> TrackingErrorBounds | None:
        if not self.problem.has_lateral_error:
            return TrackingErrorBounds.none(len(self.times) - 1)
        return self.bound_tracking()

    @cached_property
    def tracking(self) -> TrackingErrorBounds:
        """`path_errors`, with the body also turned and moved by any side slip."""
        errors, side_slip = self.path_errors, self.problem.model.side_slip
        if side_slip is None:
            return errors
        progress = self.progress
        slip, offset = side_slip.within(*progress), side_slip.offset_within(*progress)
        swung = slip * self.problem.body.length / 2
        right, left = errors.right - swung, errors.left + swung
        sides = errors.low - offset, errors.high + offset, right - offset, left + offset
        return TrackingErrorBounds(*sides, errors.heading + slip, errors.behind, errors.ahead)

    @cached_property
    def slack(self) -> Array:
        """How far behind and how far ahead (2, N) progress can be, whatever the gain adds.

        Three things add up: progress against the distance rolled, the other undisturbed runs
        against the nominal, and a hidden speed error, which has grown most by the cell's end.
        """
        errors = self.path_errors
        return np.array([errors.behind, errors.ahead]) + self.lag + self.spread * self.times[1:]

    @cached_property
    def deviation(self) -> Array:
        """The same at the full level, gain included."""
        return self.slack + self.level * self.gain(self.times[1:])

    @property
    def progress(self) -> Range:
        """The least and greatest progress (N,) in each cell, at the full level."""
        low, high = extremes(self.nominal_cells)
        behind, ahead = self.deviation
        return low - behind, high + ahead

    def level_to_reach(
        self, low: Array, high: Array, cell: Indices, start: Array, end: Array
    ) -> Array:
        """No lower level takes the deviation from the nominal into [low, high] between `start` and
        `end`, within `cell`. It is minus infinity if no disturbance is needed.

        What the slack leaves of the way is for the gain, which is largest at `end`."""
        behind, ahead = self.slack
        return level_needed(np.maximum(low - ahead[cell], -high - behind[cell]), self.gain(end))


def level_needed(distance: Array, gain: Array) -> Array:
    """The level at which this gain covers the distance; minus infinity if there is none to go."""
    with np.errstate(all="ignore"):
        return np.where(distance > 0, distance / gain, -np.inf)


def extremes(chord: LinearEnclosure) -> Range:
    """The least and greatest value of a real function over each interval of its chord."""
    start, end, error = chord
    return np.minimum(start, end) - error, np.maximum(start, end) + error
