"""The STL min/max recursion over lower bounds on time cells, sound in continuous time.

Each subformula gets, for each grid point and each open cell, a lower bound that holds at every
instant of it. Nothing is known past the grid, so a window that needs such a time gives -inf.
Each operator's rule is derived in docs/derivations_ode.md, under "The STL lower bound".
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from stlres_ros.arrays import Array
from stlres_ros.stl.bounds.cells import Cover, Elements, Ranges
from stlres_ros.stl.sliding import neutral, over_ranges, unbounded_until
from stlres_ros.stl.syntax.tree import (
    Always,
    And,
    Constant,
    Eventually,
    Formula,
    Or,
    Predicate,
    Release,
    Until,
    Window,
)


@dataclass(frozen=True, eq=False)
class PiecewiseLowerBound:
    """Lower bounds of a signal over each closed cell (N,), and at the grid points (N + 1,)."""

    cells: Array
    points: Array | None = None


@dataclass(frozen=True)
class Bound:
    """The bound, and the predicate and time (s) whose own bound it is.

    If a cell's bound decides, `cell` is its index and `time` its middle; if a grid point's does,
    `cell` is None. All three are None if the value is +inf or no predicate decides it.
    """

    value: float
    predicate: Predicate | None = None
    time: float | None = None
    cell: int | None = None


def robustness_lower_bound(
    formula: Formula,
    times: Array,
    signals: Mapping[Predicate, PiecewiseLowerBound],
    horizon: float | None = None,
) -> float:
    """A lower bound at t = 0 of a formula with no Not, over the grid `times` (N + 1,) from 0.

    Windows with no end run to `horizon`, or else to the end of the grid.
    """
    value = float(_Recursion(times, signals, horizon).values(formula, 0, 1)[0])
    return -math.inf if math.isnan(value) else value


def critical_bound(
    formula: Formula,
    times: Array,
    signals: Mapping[Predicate, PiecewiseLowerBound],
    horizon: float | None = None,
) -> Bound:
    """The lower bound, and the predicate and time that set it: under `always`, the earliest."""
    labelled = _LabelledRecursion(times, signals, horizon)
    result = complex(labelled.values(formula, 0, 1)[0])
    value = -math.inf if math.isnan(result.real) else result.real
    if value == math.inf or result.imag == 0:
        return Bound(value)
    element, number = divmod(int(result.imag) - 1, len(signals))
    index, is_cell = divmod(element, 2)
    time = float(times[index] + times[index + is_cell]) / 2
    return Bound(value, labelled.predicates[number], time, index if is_cell else None)


class _Recursion:
    """The min/max recursion. It evaluates a subformula only where its parent needs it."""

    dtype: type = float

    def __init__(
        self, times: Array, signals: Mapping[Predicate, PiecewiseLowerBound], horizon: float | None
    ) -> None:
        self.grid = Elements(times, horizon)
        self.signals = signals
        self.known: dict[int, tuple[int, Array]] = {}

    def values(self, formula: Formula, begin: int, stop: int) -> Array:
        """Lower bounds on the elements begin..stop-1."""
        known = self.known.get(id(formula))
        if known is None and not isinstance(formula, Predicate):
            known = begin, self._compute(formula, begin, stop)
        elif known is None or begin < known[0] or stop > known[0] + len(known[1]):
            # A part that is shared is then computed twice at most, however often it is used.
            known = 0, self._compute(formula, 0, self.grid.count)
        self.known[id(formula)] = known
        return known[1][begin - known[0] : stop - known[0]]

    def _compute(self, formula: Formula, begin: int, stop: int) -> Array:
        if isinstance(formula, Predicate):
            return self._predicate(formula)
        if isinstance(formula, (And, Or)):
            pick = np.minimum if isinstance(formula, And) else np.maximum
            result = self.values(formula.operands[0], begin, stop)
            for operand in formula.operands[1:]:
                result = pick(result, self.values(operand, begin, stop))
            return result
        if isinstance(formula, (Always, Eventually)):
            return self._sliding(formula, begin, stop)
        if isinstance(formula, (Until, Release)):
            return self._until(formula, begin, stop)
        if isinstance(formula, Constant):
            return np.full(stop - begin, np.inf if formula.value else -np.inf, self.dtype)
        raise ValueError("the lower bound needs a formula in normal form")

    def _predicate(self, predicate: Predicate) -> Array:
        values = self._given(predicate)
        points, cells = values[::2], values[1:-1:2]
        np.maximum(points[:-1], cells, out=points[:-1])  # the cells' bounds hold at their ends too
        np.maximum(points[1:], cells, out=points[1:])
        return values

    def _given(self, predicate: Predicate) -> Array:
        signal = self.signals[predicate]
        values: Array = np.empty(self.grid.count, self.dtype)
        values[::2] = -np.inf if signal.points is None else signal.points
        values[1:-1:2] = signal.cells
        values[-1] = -np.inf
        return values

    def _sliding(self, formula: Always | Eventually, begin: int, stop: int) -> Array:
        pick = np.minimum if isinstance(formula, Always) else np.maximum
        if stop == 1:
            span = self.grid.from_start(formula.window)
            if span is None:
                return np.full(1, neutral(pick), self.dtype)
            return pick.reduce(self.values(formula.operand, span[0], span[1] + 1), keepdims=True)
        cover = self.grid.cover(formula.window, begin, stop)
        high = int(cover.touched.last.max())
        low = min(int(cover.touched.first.min()), high)
        return _over(pick, self.values(formula.operand, low, high + 1), low, cover)

    def _until(self, formula: Until | Release, begin: int, stop: int) -> Array:
        """`left` up to the window, `right` within it, and an unbounded until from its start."""
        release = isinstance(formula, Release)
        every, some = (np.maximum, np.minimum) if release else (np.minimum, np.maximum)
        start = formula.window.start
        window = self.grid.cover(formula.window, begin, stop)
        opening = self.grid.cover(Window(start, start), begin, stop) if start > 0 else window
        end = max(int(window.touched.last.max()), int(opening.touched.last.max()), stop - 1) + 1
        left, right = self.values(formula.left, begin, end), self.values(formula.right, begin, end)
        # Any way forward from a point passes through the cell after it.
        onward, point = left.copy(), begin & 1
        onward[point:-1:2] = every(left[point:-1:2], left[point + 1 :: 2])
        unbounded = unbounded_until(onward, right, release)
        result = _over(some, right, begin, window)
        if start == 0:
            return every(result, unbounded[: stop - begin])
        result = every(result, _over(np.minimum, unbounded, begin, opening))
        return every(result, _over(every, left, begin, self.grid.lead_up(start, begin, stop)))


class _LabelledRecursion(_Recursion):
    """The same recursion, with each bound's origin as its imaginary part.

    numpy orders complex numbers by their real parts first, so min and max pass the label on.
    """

    dtype = complex

    def __init__(
        self, times: Array, signals: Mapping[Predicate, PiecewiseLowerBound], horizon: float | None
    ) -> None:
        super().__init__(times, signals, horizon)
        self.predicates: list[Predicate] = []
        self.numbers: dict[Predicate, int] = {}

    def _given(self, predicate: Predicate) -> Array:
        number = self.numbers.setdefault(predicate, len(self.predicates))
        if number == len(self.predicates):
            self.predicates.append(predicate)
        values: Any = super()._given(predicate)
        stride = len(self.signals)
        values.imag[:-1] = np.arange(1 + number, 1 + stride * (len(values) - 1), stride)
        return values


def _over(pick: np.ufunc, values: Array, origin: int, cover: Cover) -> Array:
    """A lower bound of a window's minimum or maximum; `values` starts at element `origin`."""

    def over(pick: np.ufunc, ranges: Ranges) -> Array:
        first = np.maximum(ranges.first - origin, 0)
        return over_ranges(pick, values, first, np.minimum(ranges.last - origin, len(values) - 1))

    if pick is np.minimum:
        return over(np.minimum, cover.touched)
    result = over(np.maximum, cover.met)
    unsure = cover.met.last < cover.met.first
    if unsure.any():
        # No one element is met from everywhere, but one of those touched always is.
        result = np.where(unsure, over(np.minimum, cover.touched), result)
    return result if cover.may_be_empty is False else np.where(cover.may_be_empty, -np.inf, result)
