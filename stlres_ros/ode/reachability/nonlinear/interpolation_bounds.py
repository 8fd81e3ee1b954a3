"""An expression along a known curve: its values at grid points, and a bound between them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from stlres_ros.arrays import Array
from stlres_ros.ode.system.system import TIME
from stlres_ros.resilience.grid import Grid
from stlres_ros.stl.expressions.derivatives import ONE, Range, range_of, rate_of, size_of, value_of
from stlres_ros.stl.syntax.tree import Expression, Name, Number


@dataclass(frozen=True, eq=False)
class Interpolant:
    """A piecewise linear approximation of a signal, with a bound on its error.

    Over each cell, a signal is within `chord_error` (N,) of the line through `values` (N + 1,).

    The values are finite. The error is infinite where the signal may be undefined.
    """

    values: Array
    chord_error: Array


@dataclass(frozen=True, eq=False)
class Curve:
    """A known curve: its signals at `points` (N + 1,), their `ranges` (N,) and their `rates`."""

    grid: Grid
    points: Mapping[str, Array]
    ranges: Mapping[str, Range]
    rates: Mapping[str, Expression]

    @staticmethod
    def clock(grid: Grid) -> Curve:
        """The time alone."""
        cells = (grid.times[:-1], grid.times[1:])
        return Curve(grid, {TIME: grid.times}, {TIME: cells}, {TIME: ONE})

    @staticmethod
    def spline(grid: Grid, names: tuple[str, ...], values: Array, slopes: Array) -> Curve:
        """The cubic spline through `values` with `slopes` (N + 1, n). The rate of x is x'."""
        step, start, end = grid.steps[:, None], values[:-1], values[1:]
        mean = (end - start) / step
        early, late = slopes[:-1] - mean, slopes[1:] - mean
        # A polynomial stays between its Bernstein coefficients.
        hulls = (
            (start, start + step * slopes[:-1] / 3, end - step * slopes[1:] / 3, end),
            (slopes[:-1], mean - early - late, slopes[1:]),
            (-(4 * early + 2 * late) / step, (2 * early + 4 * late) / step),
            (6 * (early + late) / step**2,),
        )
        clock = Curve.clock(grid)
        points, ranges, rates = dict(clock.points), dict(clock.ranges), dict(clock.rates)
        for order, hull in enumerate(hulls):
            low, high = np.min(hull, axis=0).T, np.max(hull, axis=0).T
            for index, name in enumerate(names):
                ranges[name + "'" * order] = (low[index], high[index])
                rates[name + "'" * order] = Name(name + "'" * (order + 1))
        for index, name in enumerate(names):
            points[name], points[name + "'"] = values[:, index], slopes[:, index]
        return Curve(grid, points, ranges, rates)

    def chord(self, expression: Expression) -> Interpolant:
        """The best of the bounds from the expression's range, first and second derivative.

        These are the bounds of lemma 1 in docs/derivations_ode.md.
        """
        steps = self.grid.steps
        if isinstance(expression, Number):
            return Interpolant(np.full(len(steps) + 1, expression.value), np.zeros(len(steps)))
        exact = np.broadcast_to(value_of(expression, self.points), self.grid.times.shape)
        values = np.where(np.isfinite(exact), exact, 0.0)
        start, end = values[:-1], values[1:]
        low, high = range_of(expression, self.ranges)
        chord_error = np.maximum(high - np.minimum(start, end), np.maximum(start, end) - low)
        rate = rate_of(expression, self.rates)
        slowest, fastest = range_of(rate, self.ranges)
        curvature = size_of(rate_of(rate, self.rates), self.ranges)
        smooth = np.fmin(steps / 4 * (fastest - slowest), steps**2 / 8 * curvature)
        defined = np.isfinite(chord_error + exact[:-1] + exact[1:] + fastest - slowest)
        chord_error = np.where(defined, np.fmin(chord_error, smooth), chord_error)
        return Interpolant(values, np.where(np.isnan(chord_error), np.inf, chord_error))


def hull(values: Array) -> Range:
    """The range (N, ...) over each cell of the chords through `values` (N + 1, ...)."""
    return np.minimum(values[:-1], values[1:]), np.maximum(values[:-1], values[1:])
