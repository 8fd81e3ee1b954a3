"""The deadlines of a formula that restarts with every plan, followed as if it did not."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping

import numpy as np

from stlres_ros.monitor.formula.remaining import RemainingFormula
from stlres_ros.stl.bounds.lower_bound import PiecewiseLowerBound
from stlres_ros.stl.rewriting.formulas import conjuncts, junction, normal_form, subformulas
from stlres_ros.stl.syntax.tree import Always, And, Eventually, Formula, Predicate, Until

Observer = Callable[[tuple[Predicate, ...], float, float], Mapping[Predicate, bool]]
"""Which predicates hold now, if `t` and `progress` count from this time and odometer reading."""


def deadlines_of(formula: Formula) -> Formula | None:
    """The parts of a formula that ask for something by a set time."""
    parts = [p for p in conjuncts(normal_form(formula)) if has_deadline(p)]
    return junction(And, parts) if parts else None


def has_deadline(formula: Formula) -> bool:
    return any(map(_is_deadline, subformulas(formula)))


def _is_deadline(formula: Formula) -> bool:
    if isinstance(formula, Always):
        return formula.window.start > 0 and math.isfinite(formula.window.end)
    return isinstance(formula, (Eventually, Until)) and math.isfinite(formula.window.end)


class DeadlineWatch:
    """A judge of deadlines on the measured run alone. It starts again whenever they are settled.

    `missed` is whether they were missed the last time.
    """

    def __init__(self, deadlines: Formula) -> None:
        self._deadlines = deadlines
        self._remaining: RemainingFormula | None = None
        self._start = 0.0, 0.0
        self.missed = False

    def record(self, time: float, odometer: float, observe: Observer) -> None:
        if self._remaining is None:
            self._remaining, self._start = RemainingFormula(self._deadlines, 0.0), (time, odometer)
        remaining = self._remaining
        query_for = remaining.at(
            time - self._start[0], lambda: observe(remaining.predicates, *self._start)
        )
        query, look_ahead = query_for(0.0, np.zeros(0))

        def is_met(future: float) -> bool:
            cells = np.full(len(query.times) - 1, future if look_ahead else -np.inf)
            return query.value(dict.fromkeys(query.predicates, PiecewiseLowerBound(cells))) > 0

        if (met := is_met(-np.inf)) or not is_met(np.inf):
            self._remaining, self.missed = None, not met
