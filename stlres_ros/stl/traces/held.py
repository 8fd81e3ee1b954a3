"""Robustness in continuous time, of a trace whose signals hold each value until the next sample.

Every subformula's robustness is then constant between finitely many instants, so the result is
exact. A past operator is the future one on the mirrored signal.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from stlres_ros.arrays import Array, Indices
from stlres_ros.stl.rewriting.formulas import Temporal, children
from stlres_ros.stl.sliding import over_ranges, unbounded_until
from stlres_ros.stl.syntax.tree import (
    Adjacent,
    Always,
    And,
    Backwards,
    Constant,
    Eventually,
    Formula,
    Or,
    Predicate,
    Release,
    Window,
)


@dataclass(frozen=True, eq=False)
class _Steps:
    """A function of time in cells: `values[2k]` at `t[k]`, and `values[2k + 1]` just after."""

    t: Array
    values: Array

    def mirrored(self) -> _Steps:
        return _Steps(-self.t[::-1], self.values[::-1])

    def negated(self) -> _Steps:
        return _Steps(self.t, -self.values)

    def simplified(self) -> _Steps:
        """Without the inner instants at which nothing changes."""
        at, between = self.values[2:-1:2], self.values[1::2]
        kept = np.ones(len(self.t), dtype=bool)
        kept[1:-1] = (at != between[:-1]) | (at != between[1:])
        return _Steps(self.t[kept], self.values[kept.repeat(2)[:-1]])


def tolerance(t: Array) -> float:
    """How close (s) two instants may be and count as one: round-off, but never a whole step."""
    noise = 1e-15 * float(np.abs(t).max()) + 1e-12 * float(t[-1] - t[0])
    return min(noise, float(np.diff(t).min(initial=np.inf)) / 16)


def merged(instants: Iterable[Array], t: Array, close: float) -> Array:
    """The distinct `instants` within the span of `t`, and its two ends."""
    inner = np.unique(np.concatenate(list(instants)))
    inner = inner[(inner > t[0] + 4 * close) & (inner < t[-1] - 4 * close)]
    inner = inner[np.diff(inner, prepend=-np.inf) > 4 * close]
    return np.unique(np.concatenate([t[[0, -1]], inner]))


def held_robustness(
    formula: Formula, t: Array, atom: Callable[[Predicate], Array], horizon: float
) -> float:
    """At `t[0]`, for a formula with no Not. `atom` gives a predicate's robustness (N,) at `t`."""
    return float(_HeldEvaluator(t, atom, horizon).steps(formula).values[0])


class _HeldEvaluator:
    """The robustness recursion, on a clock that starts at 0."""

    def __init__(self, t: Array, atom: Callable[[Predicate], Array], horizon: float) -> None:
        self._t, self._atom, self._horizon = t - t[0], atom, horizon - t[0]
        self._close = tolerance(t)

    def steps(self, formula: Formula) -> _Steps:
        parts = [self.steps(child) for child in children(formula)]
        if isinstance(formula, Predicate):
            result = _Steps(self._t, self._atom(formula).repeat(2)[:-1])
        elif isinstance(formula, Constant):
            cells = 2 * len(self._t) - 1
            result = _Steps(self._t, np.full(cells, np.inf if formula.value else -np.inf))
        elif isinstance(formula, And | Or):
            t, rows = self._aligned(parts)
            result = _Steps(t, (np.min if isinstance(formula, And) else np.max)(rows, axis=0))
        elif isinstance(formula, Adjacent):
            result = _limit(parts[0], formula)
        elif isinstance(formula, Backwards):
            mirrored = [part.mirrored() for part in parts]
            result = self._temporal(formula.operator, mirrored, math.inf).mirrored()
        else:
            assert isinstance(formula, Temporal)
            result = self._temporal(formula, parts, self._horizon)
        return result.simplified()

    def _temporal(self, formula: Temporal, parts: list[_Steps], horizon: float) -> _Steps:
        """Always and release are the duals of eventually and until."""
        is_dual = isinstance(formula, Always | Release)
        t, rows = self._aligned([part.negated() if is_dual else part for part in parts])
        window = formula.window
        end = horizon if math.isinf(window.end) else math.inf
        edges = [t, t - window.start, t - window.end, np.array([end - window.start])]
        instants = merged(edges, t, self._close)
        now = _probes(instants)
        first, last = self._cells_in(window, t, now, end)
        values = over_ranges(np.maximum, rows[-1], first, last)
        if not isinstance(formula, Always | Eventually):
            left, right = rows
            edge = np.minimum(self._cell(t, now + window.start), len(left) - 1)
            values = np.minimum(values, _until(left, right, window.open_start)[edge])
            if window.start > 0:
                lead_up = over_ranges(np.minimum, left, self._cell(t, now), edge - 1 + edge % 2)
                values = np.minimum(values, lead_up)
        return _Steps(instants, -values if is_dual else values)

    def _cells_in(
        self, window: Window, t: Array, now: Array, horizon: float
    ) -> tuple[Indices, Indices]:
        starts = now + window.start
        ends = now + window.end if math.isfinite(window.end) else np.full(len(now), horizon)
        first, last = self._cell(t, starts), self._cell(t, ends)
        if window.open_start:
            first = first + 1 - first % 2
        if window.open_end:
            last = last - 1 + last % 2
        is_empty = ends - starts < (self._close if window.open_start else -self._close)
        return first, np.where(is_empty, -1, np.minimum(last, 2 * len(t) - 2))

    def _aligned(self, parts: list[_Steps]) -> tuple[Array, list[Array]]:
        if len(parts) == 1:
            return parts[0].t, [parts[0].values]
        t = merged((part.t for part in parts), parts[0].t, self._close)
        now = _probes(t)
        return t, [part.values[self._cell(part.t, now)] for part in parts]

    def _cell(self, t: Array, times: Array) -> Indices:
        """The cell of each time. Beyond the end, that is one past the last."""
        k = t.searchsorted(times + self._close, "right") - 1
        return 2 * k + (times - t[k] > self._close)


def _probes(t: Array) -> Array:
    """One time in each cell."""
    probes = t.repeat(2)[:-1]
    probes[1::2] += np.diff(t) / 2
    return probes


def _until(left: Array, right: Array, strictly_later: bool) -> Array:
    """The unbounded until in each cell. To reach into an open cell, `left` must hold in it too."""
    is_open = np.arange(len(left)) % 2 == 1
    entered = unbounded_until(left, np.where(is_open, np.minimum(left, right), right))
    later = np.where(is_open, entered, np.minimum(left, np.append(entered[1:], -np.inf)))
    return later if strictly_later else np.maximum(right, later)


def _limit(part: _Steps, step: Adjacent) -> _Steps:
    """With no samples to step to, `next` is the value just after, and `prev` that just before."""
    own = part if step.is_ahead else part.mirrored()
    values = np.append(own.values[1::2].repeat(2), -np.inf if step.is_strong else np.inf)
    return _Steps(part.t, values if step.is_ahead else values[::-1])
