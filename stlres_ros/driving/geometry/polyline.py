"""Piecewise-linear motion, and its enclosure over any interval in constant time.

Points of the plane are complex numbers throughout the driving package.
"""

from __future__ import annotations

from typing import Any, NamedTuple, TypeAlias

import numpy as np

from stlres_ros.arrays import Array, Indices, running_total

Points: TypeAlias = "np.ndarray[Any, np.dtype[Any]]"


class LinearEnclosure(NamedTuple):
    """A chord over an interval: the value is within `error` of the steady motion along it."""

    start: Points
    end: Points
    error: Array


class Polyline:
    """A function that is linear between `knots` (N >= 2) and continues its end slopes."""

    def __init__(self, knots: Array, values: Points) -> None:
        self.knots = knots
        self.values = values
        self.slopes = (values[1:] - values[:-1]) / (knots[1:] - knots[:-1])
        self._inner = knots[1:-1]
        self._bending = running_total(np.abs(self.slopes[1:] - self.slopes[:-1]))

    def segment(self, at: Array | float) -> Indices:
        """The segment in force at each argument; a knot belongs to the segment after it."""
        return self._inner.searchsorted(np.asarray(at), "right")

    def __call__(self, at: Array | float) -> Points:
        return self._along(self.segment(at), at)

    def chord(self, low: Array, high: Array) -> LinearEnclosure:
        return self._chord(low, high, self.segment(low), self._inner.searchsorted(high))

    def _along(self, segment: Indices, at: Array | float) -> Points:
        return self.values[segment] + self.slopes[segment] * (at - self.knots[segment])

    def _chord(self, low: Array, high: Array, first: Indices, last: Indices) -> LinearEnclosure:
        # At a fraction f of the way, the error is f (1 - f) times the length times the difference
        # of the mean slopes before and after, which the slope's total variation bounds.
        error = 0.25 * (high - low) * np.abs(self._bending[last] - self._bending[first])
        return LinearEnclosure(self._along(first, low), self._along(last, high), error)


class PoseLine(Polyline):
    """A polyline of positions that carries an unwrapped yaw."""

    def __init__(self, knots: Array, positions: Points, yaw: Array) -> None:
        super().__init__(knots, positions)
        turns = yaw[1:] - yaw[:-1]
        self.yaw = yaw
        self.yaw_rates = turns / (knots[1:] - knots[:-1])
        self._turning = running_total(np.abs(turns))

    def poses(self, at: Array | float) -> tuple[Points, Array]:
        segment = self.segment(at)
        yaw = self.yaw[segment] + self.yaw_rates[segment] * (at - self.knots[segment])
        return self._along(segment, at), yaw

    def enclose(self, low: Array, high: Array) -> tuple[LinearEnclosure, Array, Array]:
        """The chord over each interval, a yaw, and how far the true yaw can be from it (rad).

        That yaw is the mean of the ends, which no yaw between leaves by over half the turning.
        """
        first, last = self.segment(low), self._inner.searchsorted(high)
        before = self.yaw_rates[first] * (low - self.knots[first])
        after = self.yaw_rates[last] * (high - self.knots[last])
        yaw = 0.5 * (self.yaw[first] + before + self.yaw[last] + after)
        turning = self._turning[last] + np.abs(after) - self._turning[first] - np.abs(before)
        return self._chord(low, high, first, last), yaw, 0.5 * np.abs(turning)


def slope_range(line: Polyline, at: Array) -> tuple[Array, Array]:
    """The least and greatest slope (N,) of a real line over each closed cell of `at` (N + 1,)."""
    slopes, segment = line.slopes, line.segment(at)
    at_end = slopes[segment[1:]]
    return (
        np.minimum(np.minimum.reduceat(slopes, segment)[:-1], at_end),
        np.maximum(np.maximum.reduceat(slopes, segment)[:-1], at_end),
    )


def distance_to_chords(points: Points | complex, start: Points, end: Points) -> Array:
    """From each point to the segment between `start` and `end`."""
    chord, seen = end - start, points - start
    squared = np.maximum(chord.real**2 + chord.imag**2, np.finfo(float).tiny)
    along = np.minimum(np.maximum((seen * chord.conj()).real, 0.0), squared) / squared
    return np.abs(seen - along * chord)


def wrapped(angle: Array) -> Array:
    """The same direction, in [-pi, pi)."""
    return (angle + np.pi) % (2 * np.pi) - np.pi
