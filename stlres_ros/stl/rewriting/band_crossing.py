"""Band crossing: a continuous signal that is seen on both sides of a band has passed through it.

The STL lower bound asks for one instant at which every disturbed run is inside `lo <= g <= hi`.
Runs arrive at different times, so it is far better to ask for one instant at which all are at most
`hi`, another at which all are at least `lo`, and the other conjuncts in between. The proof is the
intermediate value theorem.

Likewise, `g <= hi until g >= lo` needs no bound on `g` from above: until its first crossing of
`lo`, it is below `hi`.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import combinations, product
from typing import NamedTuple

import numpy as np

from stlres_ros.stl.expressions.evaluate import linear_form, names
from stlres_ros.stl.expressions.interval_arithmetic import is_defined
from stlres_ros.stl.expressions.rounding import rounding_error
from stlres_ros.stl.rewriting.formulas import children, conjuncts, junction, map_children
from stlres_ros.stl.syntax.tree import (
    Always,
    And,
    Eventually,
    Expression,
    Formula,
    Or,
    Predicate,
    Until,
    Window,
)

# The rewrite repeats the other conjuncts, which may hold bands of their own. Only tightness and
# speed depend on these limits.
_MAX_NODES = 5000
_MAX_CONJUNCTS = 64
# Soundness: a band's expression must be continuous for all values that a signal takes.
_ANY_VALUE = (-1e30, 1e30)


def with_crossings(formula: Formula, is_continuous: Callable[[Predicate], bool]) -> Formula:
    """A formula with no new predicates that implies `formula`, with a lower bound no smaller.

    `formula` is in normal form. `is_continuous` says whether a predicate's signals are; poles and
    domains of the expression itself are checked here. Take the duration from the original: the
    result has windows that reach further, but it needs nothing from there.
    """
    formula = map_children(formula, lambda child: with_crossings(child, is_continuous))
    if not isinstance(formula, Until):
        return _with_bands(formula, is_continuous)
    # A band's sides are reached one at a time, and each may be a first crossing.
    ways = _with_bands(formula, is_continuous)
    return _with_first_crossings(ways, formula.left, is_continuous)


def _with_bands(formula: Formula, is_continuous: Callable[[Predicate], bool]) -> Formula:
    meanwhile: tuple[Formula, ...]
    if isinstance(formula, Eventually):
        goal, meanwhile = formula.operand, ()
    elif isinstance(formula, Until):
        goal, meanwhile = formula.right, (formula.left,)
    else:
        return formula
    ways: list[Formula] = [formula]
    size = _size(formula)
    for alternative in _alternatives(goal):
        for one, other, rest in _bands(alternative, is_continuous):
            way = _Passage(meanwhile, rest).through(one, other, formula.window)
            size += _size(way)
            if size > _MAX_NODES:
                return junction(Or, ways)
            if alternative is goal and not rest:
                return way  # it asks for no more than the original does
            ways.append(way)
    return junction(Or, ways)


def _with_first_crossings(
    formula: Formula, left: Formula, is_continuous: Callable[[Predicate], bool]
) -> Formula:
    """Each outermost `left until goal`, without the conjuncts that hold until a first crossing."""
    if isinstance(formula, (And, Or)):
        return map_children(formula, lambda f: _with_first_crossings(f, left, is_continuous))
    if not (isinstance(formula, Until) and formula.left is left):
        return formula
    window, goals = formula.window, _alternatives(formula.right)[:_MAX_CONJUNCTS]
    guards, needed = [], list(conjuncts(left))
    for part in conjuncts(left)[:_MAX_CONJUNCTS]:
        pairs = product(_alternatives(part)[:_MAX_CONJUNCTS], goals)
        if any(_holds_until(side, goal, is_continuous) for side, goal in pairs):
            guards.append(part)
            needed.remove(part)
    if not guards:
        return formula
    reaches = _Passage((junction(And, needed),) if needed else (), ()).reach(formula.right, window)
    if window.start == 0:
        return reaches
    # A crossing before the window opens does not count, so until then the guards must hold.
    return Or((formula, And((Always(junction(And, guards), Window(0.0, window.start)), reaches))))


def _holds_until(side: Formula, goal: Formula, is_continuous: Callable[[Predicate], bool]) -> bool:
    """Whether `side` holds up to the first instant of `goal`, or to one just after."""
    if not (isinstance(side, Predicate) and isinstance(goal, Predicate)):
        return False
    width = _band_width(_Side.of(side), _Side.of(goal))
    return (width > 0 or (width == 0 and not goal.strict)) and all(
        is_continuous(part) and _is_defined_everywhere(part) for part in (side, goal)
    )


def _alternatives(formula: Formula) -> tuple[Formula, ...]:
    return formula.operands if isinstance(formula, Or) else (formula,)


@dataclass(frozen=True)
class _Passage:
    """A way through a band: `meanwhile` holds until it is reached, and `rest` holds in it."""

    meanwhile: tuple[Formula, ...]
    rest: tuple[Formula, ...]

    def through(self, one: Predicate, other: Predicate, window: Window) -> Formula:
        if not self.rest:
            return And((self.reach(one, window), self.reach(other, window)))
        return Or((*self._in_order(one, other, window), *self._in_order(other, one, window)))

    def _in_order(self, before: Predicate, after: Predicate, window: Window) -> list[Formula]:
        """`before` at t1 and `after` at t2 >= t1, both in the window, with `rest` on [t1, t2].

        A nested window counts from t1 and cannot name the outer one's end, so the cases are
        split at its middle. A window with no end needs no split: the horizon is absolute.
        """
        half = (window.end - window.start) / 2
        short = Window(0.0, half)
        between = junction(And, self.rest + self.meanwhile)
        arrives = Until(between, junction(And, (after, *self.rest)), short)
        crosses = And((before, arrives))
        if math.isinf(half):
            return [self.reach(crosses, window)]
        middle = window.start + half
        early = Window(window.start, middle)
        # Even if `arrives` looks past the window, `after` holds again at an instant within it.
        ends_late = And((self.reach(crosses, short), Eventually(after, Window(half, half))))
        lasts_long = (
            self.reach(And((before, Always(between, short))), early),
            Eventually(arrives, Window(middle, middle)),
        )
        return [self.reach(Or((crosses, ends_late)), early), And(lasts_long)]

    def reach(self, goal: Formula, window: Window) -> Formula:
        if self.meanwhile:
            return Until(self.meanwhile[0], goal, window)
        return Eventually(goal, window)


def _bands(
    goal: Formula, is_continuous: Callable[[Predicate], bool]
) -> Iterator[tuple[Predicate, Predicate, tuple[Formula, ...]]]:
    """Each pair of conjuncts that are the two sides of a band, with the other conjuncts."""
    if not isinstance(goal, And):
        return
    sides = [
        (part, _Side.of(part))
        for part in goal.operands[:_MAX_CONJUNCTS]
        if isinstance(part, Predicate) and is_continuous(part) and _is_defined_everywhere(part)
    ]
    for (one, one_form), (other, other_form) in combinations(sides, 2):
        width = _band_width(one_form, other_form)
        if width > 0 or (width == 0 and not one.strict and not other.strict):
            yield one, other, tuple(part for part in goal.operands if part not in (one, other))


def _is_defined_everywhere(predicate: Predicate) -> bool:
    return is_defined(predicate.expression, dict.fromkeys(names(predicate.expression), _ANY_VALUE))


class _Side(NamedTuple):
    """A slack as weighted `terms` plus a `constant`, which rounding may have moved by `error`."""

    terms: dict[Expression, float]
    constant: float
    error: float

    @staticmethod
    def of(predicate: Predicate) -> _Side:
        slack = predicate.expression
        terms, constant = linear_form(slack)
        error = rounding_error(slack, dict.fromkeys(names(slack), np.zeros(())))
        return _Side({term: k for term, k in terms.items() if k}, constant, float(error))


def _band_width(one: _Side, other: _Side) -> float:
    """The constant that `other` plus a positive multiple of `one` equals, or -inf if none.

    It is zero if only rounding makes it positive, as between `x - 0.1 <= 0.2` and `x > 0.3`.
    """
    first, second = one.terms, other.terms
    if not first or first.keys() != second.keys():
        return -math.inf
    ratio, *ratios = (-second[term] / factor for term, factor in first.items())
    if ratio > 0 and all(math.isclose(ratio, each, rel_tol=1e-14) for each in ratios):
        width = ratio * one.constant + other.constant
        return width if width > ratio * one.error + other.error else min(width, 0.0)
    return -math.inf


def _size(formula: Formula) -> int:
    return 1 + sum(map(_size, children(formula)))
