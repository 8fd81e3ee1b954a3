"""A driving formula on a time grid, ready for its lower bound."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from stlres_ros.arrays import Array
from stlres_ros.driving.scene import ALL_OTHERS
from stlres_ros.driving.signals import is_continuous
from stlres_ros.stl.bounds.lower_bound import (
    Bound,
    PiecewiseLowerBound,
    critical_bound,
    robustness_lower_bound,
)
from stlres_ros.stl.expressions.evaluate import affine_form, names
from stlres_ros.stl.rewriting.band_crossing import with_crossings
from stlres_ros.stl.rewriting.formulas import conjuncts, subformulas
from stlres_ros.stl.syntax.tree import Always, And, Constant, Formula, Name, Predicate, Window

_CLEARANCE = f"clearance({ALL_OTHERS})"
NO_CONTACT = Predicate(Name(_CLEARANCE), True, f"{_CLEARANCE} > 0")

Signals = Mapping[Predicate, PiecewiseLowerBound]


class Past(NamedTuple):
    """What has been seen at the `times` (P,) from 0 up to now, as plus or minus infinity."""

    times: Array
    signals: Mapping[Predicate, tuple[Array, Array]]
    """Over the cells (P - 1,) and at the points (P,)."""


@dataclass(frozen=True, eq=False)
class GriddedFormula:
    """A formula in normal form with a time grid, judged at the start of `past`, or else now.

    `times` (N + 1,) count from now, and `predicates` need a signal over them. Unless `explained`,
    nobody asks who and when decides it.
    """

    formula: Formula
    predicates: tuple[Predicate, ...]
    times: Array
    horizon: float | None
    past: Past | None = None
    explained: bool = True

    @staticmethod
    def no_contact(times: Array, explained: bool = True) -> GriddedFormula:
        return GriddedFormula(
            Always(NO_CONTACT, Window(0.0, float(times[-1]))),
            (NO_CONTACT,),
            times,
            None,
            None,
            explained,
        )

    def value(self, signals: Signals) -> float:
        return robustness_lower_bound(self.formula, *self._with_past(signals), self.horizon)

    def decision(self, signals: Signals) -> Bound:
        """Times and cells count from now, so those of the past are negative."""
        bound = critical_bound(self.formula, *self._with_past(signals), self.horizon)
        if self.past is None or bound.time is None:
            return bound
        cell = None if bound.cell is None else bound.cell - (len(self.past.times) - 1)
        return replace(bound, time=bound.time - float(self.past.times[-1]), cell=cell)

    def _with_past(self, signals: Signals) -> tuple[Array, Signals]:
        if self.past is None:
            return self.times, signals
        never = np.full(len(self.times), -np.inf)
        joined = {}
        for predicate, (cells, points) in self.past.signals.items():
            future = signals.get(predicate, PiecewiseLowerBound(never[1:]))
            later = never if future.points is None else future.points
            joined[predicate] = PiecewiseLowerBound(
                np.concatenate([cells, future.cells]), np.concatenate([points, later[1:]])
            )
        return np.append(self.past.times, self.past.times[-1] + self.times[1:]), joined


def with_band_crossings(formula: Formula) -> Formula:
    """`with_crossings` for the driving signals that cannot jump."""
    return with_crossings(formula, lambda p: all(map(is_continuous, names(p.expression))))


def forbids_contact(query: GriddedFormula) -> bool:
    """Whether a part of the formula keeps every other body away up to the horizon."""
    for part in conjuncts(query.formula) if query.past is None else ():
        if isinstance(part, Always) and part.window == Window():
            for rule in conjuncts(part.operand):
                form = affine_form(rule.expression) if isinstance(rule, Predicate) else None
                factors, constant = form or ({}, 0.0)
                if len(factors) == 1 and factors.get(_CLEARANCE, 0.0) > 0 >= constant:
                    return True
    return False


def is_invariant(formula: Formula) -> bool:
    """Whether the formula only asks that predicates hold throughout windows."""
    return all(isinstance(p, (Always, And, Predicate, Constant)) for p in subformulas(formula))


def grid_through(edges: Array, end: float, cells: int) -> Array:
    """Even times from 0 to `end`, together with the `edges` between."""
    end = max(end, 1e-6)  # a formula about one instant still needs a cell
    times = np.arange(cells + 1, dtype=np.float64)
    times *= end / cells
    times[-1] = end
    edges = edges[(edges > 1e-9 * end) & (edges < end * (1 - 1e-9))]
    if not len(edges):
        return times
    nearest = np.rint(edges * (cells / end)).astype(np.intp)
    doubled = nearest[np.abs(times[nearest] - edges) < 1e-9 * end]
    return np.union1d(np.delete(times, doubled), edges)
