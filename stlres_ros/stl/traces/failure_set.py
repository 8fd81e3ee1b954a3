"""The nearest way for a sampled run to violate: which predicates must fail, and when.

This only guides the search for a witness. Nothing is certified from samples.
"""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from stlres_ros.arrays import Array, Indices, Mask
from stlres_ros.stl.rewriting.formulas import children
from stlres_ros.stl.sliding import over_ranges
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


def clause(
    formula: Formula, t: Array, slacks: Mapping[Predicate, Array], horizon: float | None
) -> dict[Predicate, Mask]:
    """The samples (N,) at which each predicate is to fail. `slacks` are in comparable units."""
    search = _Clause(t, slacks, horizon)
    search.require(formula, np.zeros(1, dtype=np.intp))
    return search.failing


class _Clause:
    """A set of predicates and samples whose joint failure breaks a formula."""

    def __init__(self, t: Array, slacks: Mapping[Predicate, Array], horizon: float | None) -> None:
        self.t, self.slacks = t, slacks
        self.horizon = float(t[-1]) if horizon is None else horizon
        self.failing = {predicate: np.zeros(len(t), dtype=bool) for predicate in slacks}
        self._values: dict[int, Array] = {}

    def require(self, formula: Formula, samples: Indices) -> None:
        """Mark what makes `formula` fail at each of `samples`."""
        if not len(samples) or isinstance(formula, Constant):
            return
        if isinstance(formula, Predicate):
            self.failing[formula][samples] = True
        elif isinstance(formula, (And, Or)):
            weakest = np.argmin([self.values(part)[samples] for part in formula.operands], axis=0)
            for number, part in enumerate(formula.operands):
                self.require(
                    part, samples if isinstance(formula, Or) else samples[weakest == number]
                )
        else:
            assert isinstance(formula, (Always, Eventually, Until, Release))
            left, right = self._marks(formula, samples)
            self.require(children(formula)[0], np.flatnonzero(left))
            self.require(children(formula)[-1], np.flatnonzero(right))

    def values(self, formula: Formula) -> Array:
        if id(formula) not in self._values:
            self._values[id(formula)] = self._computed(formula)
        return self._values[id(formula)]

    def _computed(self, formula: Formula) -> Array:
        if isinstance(formula, Predicate):
            return self.slacks[formula]
        if isinstance(formula, Constant):
            return np.full(len(self.t), np.inf if formula.value else -np.inf)
        pick = np.minimum if isinstance(formula, (And, Always, Release)) else np.maximum
        parts = [self.values(part) for part in children(formula)]
        if isinstance(formula, (And, Or)):
            return pick.reduce(parts)
        assert isinstance(formula, (Always, Eventually, Until, Release))
        first, last = self._window(formula.window, pick is np.maximum)
        if isinstance(formula, (Always, Eventually)):
            return over_ranges(pick, parts[0], first, last)
        sign = 1.0 if isinstance(formula, Until) else -1.0
        index = np.arange(len(self.t))
        before = np.where(index > index[:, None], np.roll(sign * parts[0], 1), np.inf)
        reached = np.minimum(np.minimum.accumulate(before, axis=1), sign * parts[1])
        inside = (index >= first[:, None]) & (index <= last[:, None])
        return sign * np.where(inside, reached, -np.inf).max(axis=1)

    def _marks(self, formula: Always | Eventually | Until | Release, samples: Indices) -> Mask:
        """Where the left and the right operand (2, N) are to fail."""
        marks = np.zeros((2, len(self.t)), dtype=bool)
        first, last = self._window(formula.window, isinstance(formula, (Eventually, Until)))
        left, right = (self.values(children(formula)[end]) for end in (0, -1))
        for now, begin, stop in zip(samples, first[samples], last[samples] + 1, strict=True):
            if stop <= begin:
                continue
            if isinstance(formula, Always):
                marks[1, begin + right[begin:stop].argmin()] = True
            elif isinstance(formula, Eventually):
                marks[1, begin:stop] = True
            elif isinstance(formula, Release):
                cost = np.maximum(
                    np.maximum.accumulate(left[now:stop])[begin - now :], right[begin:stop]
                )
                moment = begin + cost.argmin()
                marks[1, moment], marks[0, now : moment + (moment > now)] = True, True
            else:
                so_far = np.append(
                    np.full(begin - now, -np.inf), np.maximum.accumulate(right[begin:stop])
                )
                cost = np.maximum(left[now:stop], so_far)
                cut = now + cost.argmin() if cost.min() < so_far[-1] else stop
                marks[0, cut : min(cut + 1, stop)], marks[1, begin : min(cut + 1, stop)] = (
                    True,
                    True,
                )
        return marks

    def _window(self, window: Window, outward: bool) -> tuple[Indices, Indices]:
        """The first and last sample of the window from each. Rounding makes failing harder."""
        t, slack = self.t, 1e-9 * self.t[-1]
        start = t + window.start
        end = t + window.end if math.isfinite(window.end) else np.full(len(t), self.horizon)
        outer = (
            t.searchsorted(start + slack) - 1,
            np.minimum(t.searchsorted(end - slack), len(t) - 1),
        )
        inner = t.searchsorted(start - slack), t.searchsorted(end + slack) - 1
        wide = outward | (inner[0] > inner[1])
        first, last = np.where(wide, outer, inner)
        return first, np.where(start > end + slack, first - 1, last)
