"""The sets that a formula speaks of, and when, in a form that can be drawn."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from functools import reduce

import numpy as np

from stlres_ros.arrays import Array
from stlres_ros.stl.expressions.evaluate import affine_form, evaluate
from stlres_ros.stl.rewriting.formulas import (
    Temporal,
    children,
    junction,
    normal_form,
    predicates,
    signal_names,
    subformulas,
)
from stlres_ros.stl.syntax.printing import comparison_text
from stlres_ros.stl.syntax.tree import (
    Always,
    And,
    Constant,
    Eventually,
    Formula,
    Or,
    Predicate,
    Release,
)


@dataclass(frozen=True)
class Region:
    """A condition with no temporal operator, which is evaluated from `start` to `end` (s).

    If it is `required`, breaking it at any of those times breaks the formula. Otherwise it is a
    target for some of them, or one of several alternatives.
    """

    condition: Formula
    start: float
    end: float
    required: bool

    @property
    def clauses(self) -> tuple[Formula, ...]:
        return self.condition.operands if isinstance(self.condition, And) else (self.condition,)

    def seen_in(self, signals: Collection[str]) -> Region | None:
        """The region with only the clauses that these signals and the time decide."""
        known = {*signals, "t"}
        clauses = [clause for clause in self.clauses if signal_names(clause) <= known]
        if not any(signals_of(clause) for clause in clauses):
            return None
        return Region(junction(And, clauses), self.start, self.end, self.required)


def regions(formula: Formula, horizon: float | None) -> list[Region]:
    return list(dict.fromkeys(_regions(normal_form(formula), 0.0, 0.0, True, horizon or 0.0)))


def signals_of(condition: Formula) -> tuple[str, ...]:
    """Its names in order, without the time."""
    return tuple(sorted(signal_names(condition) - {"t"}))


def condition_text(condition: Formula) -> str:
    if isinstance(condition, Predicate):
        return condition.text or comparison_text(condition.expression, condition.strict)
    if isinstance(condition, Constant):
        return str(condition.value).lower()
    parts = [
        f"({condition_text(part)})" if children(part) else condition_text(part)
        for part in children(condition)
    ]
    return (" and " if isinstance(condition, And) else " or ").join(parts)


def slack(condition: Formula, values: Mapping[str, Array]) -> Array:
    """The robustness of a region's condition at each point of `values`, which broadcast."""
    if isinstance(condition, Predicate):
        return np.asarray(evaluate(condition.expression, values), dtype=float)
    if isinstance(condition, Constant):
        return np.array(math.inf if condition.value else -math.inf)
    parts = (slack(part, values) for part in children(condition))
    return reduce(np.minimum if isinstance(condition, And) else np.maximum, parts)


def thresholds(condition: Formula, signal: str) -> list[float]:
    """The constants with which the condition compares the signal."""
    forms = filter(None, (affine_form(part.expression) for part in predicates(condition)))
    return [-constant / factors[signal] for factors, constant in forms if set(factors) == {signal}]


def _regions(
    formula: Formula, start: float, end: float, required: bool, horizon: float
) -> Iterator[Region]:
    if not _is_temporal(formula):
        yield Region(formula, start, end, required)
    elif isinstance(formula, And | Or):
        required = required and isinstance(formula, And)
        if plain := [part for part in formula.operands if not _is_temporal(part)]:
            yield Region(junction(type(formula), plain), start, end, required)
        for part in filter(_is_temporal, formula.operands):
            yield from _regions(part, start, end, required, horizon)
    elif isinstance(formula, Temporal):
        window = formula.window
        opens, closes = start + window.start, end + window.end
        closes = closes if math.isfinite(closes) else horizon
        if isinstance(formula, Always | Eventually):
            throughout = isinstance(formula, Always) or window.start == window.end
            inner = [(formula.operand, opens, closes, required and throughout)]
        else:
            inner = [(formula.left, start, closes, False), (formula.right, opens, closes, False)]
            if not isinstance(formula, Release) and window.start > 0:
                inner.append((formula.left, start, end + window.start, required))
        for part, first, last, needed in inner:
            if first <= last:
                yield from _regions(part, first, last, needed, horizon)


def _is_temporal(formula: Formula) -> bool:
    return any(isinstance(part, Temporal) for part in subformulas(formula))
