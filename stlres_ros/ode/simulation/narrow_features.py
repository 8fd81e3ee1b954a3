"""Narrow bumps in the equations, which a solver could stride over, and a grid that stops it."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from stlres_ros.arrays import Array, Mask
from stlres_ros.ode.reachability.nonlinear.interpolation_bounds import hull
from stlres_ros.ode.system.system import TIME, System
from stlres_ros.resilience.grid import Grid, joined
from stlres_ros.resilience.watch import checkpoint
from stlres_ros.stl.expressions.derivatives import (
    multiply,
    range_of,
    rate_of,
    sum_of,
    value_of,
)
from stlres_ros.stl.expressions.evaluate import affine_form, linear_form, names, subexpressions
from stlres_ros.stl.expressions.rounding import ROUNDING, rounding_error
from stlres_ros.stl.syntax.tree import Binary, Call, Expression, Name, Number

# The lower bound is sound whatever these are. A simulated run is only as good as they make it.
_TOLERANCE = 0.25  # of a function's whole range, within one cell: a solver need only notice it
_FEW_CELLS = 16  # what is steep in more than this is a bump only if it is mostly flat
_FLAT = 0.01  # of a function's whole range
_ROUNDING = 1e-12  # of a function's terms
_SOLVER_ERROR = 1e-9  # of the parts of a term whose range or slope intervals find exactly
_OVERESTIMATE = 1e-4  # of those of any other term: intervals cannot see that they cancel
_MAX_ROUNDS = 16
_MILD_POWER = 8


class NarrowFeatures:
    """The parts of a system's equations that could be a narrow bump along a run."""

    def __init__(self, system: System) -> None:
        self._system = system
        equations = system.matrices.forcing.values() if system.matrices else system.equations
        moving = {*system.states, TIME}
        parts = (part for e in equations for part in subexpressions(e) if _may_be_narrow(part))
        # The grid already resolves the parts that depend on the time alone.
        self._parts = [p for p in dict.fromkeys(parts) if names(p) & moving and names(p) != {TIME}]
        sums = dict.fromkeys(map(_sum_of_edges, equations))
        self._sums = [total for total in sums if names(total) & moving and total not in self._parts]
        rates = {name: Name(name + "'") for name in moving}
        self._rates = {f: rate_of(f, rates) for f in (*self._parts, *self._sums)}

    def __bool__(self) -> bool:
        return bool(self._parts or self._sums)

    def following(
        self, grid: Grid, t: Array, states: Array, held: Array, most: int
    ) -> tuple[Grid, float]:
        """`grid`, refined at the bumps of the run `states` (N + 1, n) under `held` (N, m).

        With it comes the first time (s) at which the given grid hides a bump, or infinity.
        """
        suspects, hidden_from = None, math.inf
        for _ in range(_MAX_ROUNDS):
            checkpoint()
            run = _Pieces(self._system, grid, t, states, held)
            factors, found = np.ones(len(grid)), []
            for function in suspects or (*self._parts, *self._sums):
                steep, peaks, hidden = run.shape(function, self._rates[function])
                is_isolated = function not in self._sums and 0 < steep.sum() <= _FEW_CELLS
                if suspects or is_isolated or peaks.any():
                    found.append(function)
                    factors[run.cells[steep]] = 4.0
                if not suspects and hidden.any():
                    hidden_from = min(hidden_from, float(grid.times[run.cells[hidden.argmax()]]))
            suspects, coarser, grid = found, grid, grid.refined(factors, most)
            if grid is coarser:
                break
        return grid, hidden_from


class _Shape(NamedTuple):
    """The cells in which a function has a narrow feature, by kind.

    Where a function is `steep`, where it `peaks` though mostly flat, and where that is `hidden`.

    A hidden peak has level ends, unlike the one that intervals give a step such as x/(|x| + e).
    """

    steep: Mask
    peaks: Mask
    hidden: Mask


class _Pieces:
    """A run, straight between its samples, in pieces that end at grid points and at switches."""

    def __init__(self, system: System, grid: Grid, t: Array, states: Array, held: Array) -> None:
        points = joined(t, grid.times)
        self._steps = np.diff(points)
        middles = points[:-1] + self._steps / 2
        held = held[np.maximum(t.searchsorted(middles) - 1, 0)]
        cells = np.clip(grid.times.searchsorted(middles) - 1, 0, len(grid) - 1)
        breaks = (np.diff(cells) != 0) | (held[1:] != held[:-1]).any(axis=1)
        self._firsts = np.flatnonzero(np.append(True, breaks))
        self._lasts = np.flatnonzero(np.append(breaks, True))
        self.cells = cells[self._firsts]
        inputs = dict(zip(system.disturbances, held.T, strict=True))
        self._starts, self._ends = dict(inputs), dict(inputs)
        self._box = {name: (values, values) for name, values in inputs.items()}
        for name, samples in zip((*system.states, TIME), (*states.T, t), strict=True):
            values = np.interp(points, t, samples)
            self._starts[name], self._ends[name] = values[:-1], values[1:]
            self._box[name], slope = hull(values), np.diff(values) / self._steps
            self._box[name + "'"] = slope, slope

    def shape(self, function: Expression, rate: Expression) -> _Shape:
        start, end = value_of(function, self._starts), value_of(function, self._ends)
        low, high = range_of(function, self._box)
        shape = self._shape(start, end, low, high, 0.0)
        if not shape.steep.any():
            return shape
        # Terms that cancel have a wide range, but the range of their slope is narrow.
        slowest, fastest = range_of(rate, self._box)
        chord_error = self._steps / 4 * (fastest - slowest)
        least, most = np.minimum(start, end) - chord_error, np.maximum(start, end) + chord_error
        noise = self._noise(function, np.isfinite(high - low))
        return self._shape(start, end, np.fmax(low, least), np.fmin(high, most), noise)

    def _shape(self, start: Array, end: Array, low: Array, high: Array, noise: float) -> _Shape:
        known = np.isfinite(high - low)
        whole = high[known].max() - low[known].min() if known.any() else 0.0
        if not whole > noise:
            return _Shape(*np.zeros((3, len(self.cells)), dtype=bool))
        sampled = np.ptp(start[known])
        is_flat = np.mean(np.abs(start[known] - np.median(start[known])) < _FLAT * whole) > 0.5
        low = np.fmin.reduceat(np.where(known, low, np.nan), self._firsts)
        high = np.fmax.reduceat(np.where(known, high, np.nan), self._firsts)
        start, end = start[self._firsts], end[self._lasts]
        beyond = np.maximum(high - np.maximum(start, end), np.minimum(start, end) - low)
        allowed = _TOLERANCE * whole
        peaks = is_flat & (beyond > allowed)
        is_level = np.abs(end - start) <= _TOLERANCE * sampled
        return _Shape(high - low > allowed, peaks, peaks & is_level)

    def _noise(self, function: Expression, known: Mask) -> float:
        """The range that a function may seem to have though it is constant along the run."""
        terms = linear_form(function)[0].items()
        sizes = sum(np.abs(factor * value_of(term, self._starts)) for term, factor in terms)
        noise = _ROUNDING * float(np.broadcast_to(sizes, known.shape)[known].max(initial=0.0))
        few = {name: values[:: len(known) // 64 + 1] for name, values in self._starts.items()}
        for term, factor in terms:
            size = float(np.median(rounding_error(term, few))) / ROUNDING
            noise += (
                (_SOLVER_ERROR if _has_exact_range(term) else _OVERESTIMATE) * abs(factor) * size
            )
        return noise


def _has_exact_range(term: Expression) -> bool:
    if not (isinstance(term, Call) and affine_form(term.argument)):
        return False
    return term.function == "abs" or len(names(term)) == 1


def _may_be_narrow(part: Expression) -> bool:
    if isinstance(part, Binary) and part.operator == "^":
        return not (isinstance(part.right, Number) and 0 <= part.right.value <= _MILD_POWER)
    if isinstance(part, Binary):
        return part.operator == "/" and bool(names(part.right))
    return isinstance(part, Call) and part.function in ("exp", "tanh", "log", "tan")


def _sum_of_edges(equation: Expression) -> Expression:
    """The terms with a kink or a step. None need be a bump for their sum to be one."""
    terms = linear_form(equation)[0].items()
    return sum_of([multiply(Number(factor), term) for term, factor in terms if any(_edges(term))])


def _edges(term: Expression) -> Iterator[bool]:
    for part in subexpressions(term):
        if isinstance(part, Call):
            yield part.function in ("abs", "sqrt", "tanh")
        elif isinstance(part, Binary) and part.operator == "^":
            yield not (isinstance(part.right, Number) and part.right.value % 1 == 0)
