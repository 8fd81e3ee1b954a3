"""Walking and rewriting formulas, and the times that they look at."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Iterable, Iterator
from typing import cast

import numpy as np

from stlres_ros.arrays import Array
from stlres_ros.errors import InputError
from stlres_ros.stl.expressions.evaluate import names
from stlres_ros.stl.rewriting.absolute import split_absolute
from stlres_ros.stl.syntax.printing import comparison_text
from stlres_ros.stl.syntax.shifts import shift_of
from stlres_ros.stl.syntax.tree import (
    Adjacent,
    Always,
    And,
    Backwards,
    Binary,
    BooleanSignal,
    Constant,
    Equality,
    Eventually,
    Expression,
    Formula,
    Negate,
    Not,
    Or,
    Predicate,
    Release,
    Until,
)

Temporal = Always | Eventually | Until | Release

_MAX_BREAKPOINTS = 256  # tightness only: a grid need not end on the windows' edges


def children(formula: Formula) -> tuple[Formula, ...]:
    if isinstance(formula, (And, Or)):
        return formula.operands
    if isinstance(formula, (Not, Always, Eventually, Adjacent)):
        return (formula.operand,)
    if isinstance(formula, (Until, Release)):
        return formula.left, formula.right
    return children(formula.operator) if isinstance(formula, Backwards) else ()


def map_children(formula: Formula, change: Callable[[Formula], Formula]) -> Formula:
    if isinstance(formula, (And, Or)):
        return type(formula)(tuple(map(change, formula.operands)))
    if isinstance(formula, (Not, Adjacent)):
        return dataclasses.replace(formula, operand=change(formula.operand))
    if isinstance(formula, Backwards):
        return Backwards(cast(Temporal, map_children(formula.operator, change)))
    if isinstance(formula, (Always, Eventually)):
        return type(formula)(change(formula.operand), formula.window)
    if isinstance(formula, (Until, Release)):
        return type(formula)(change(formula.left), change(formula.right), formula.window)
    return formula


def subformulas(formula: Formula) -> Iterator[Formula]:
    """The formula and everything inside it, in reading order; a shared part comes once."""
    pending, seen = [formula], set()
    while pending:
        part = pending.pop()
        if id(part) not in seen:
            seen.add(id(part))
            yield part
            pending += reversed(children(part))


def predicates(formula: Formula) -> tuple[Predicate, ...]:
    """The distinct predicates, in reading order."""
    return tuple(dict.fromkeys(p for p in subformulas(formula) if isinstance(p, Predicate)))


def signal_names(formula: Formula) -> set[str]:
    """Every name in the predicates, `t` included if it is used."""
    return {name for predicate in predicates(formula) for name in names(predicate.expression)}


def recorded_names(formula: Formula) -> set[str]:
    """The signals that a trace must have for it, whatever their shifts in time."""
    return {shift_of(name)[0] for name in signal_names(formula)} - {"t"}


def map_predicates(formula: Formula, change: Callable[[Predicate], Formula]) -> Formula:
    if isinstance(formula, Predicate):
        return change(formula)
    return map_children(formula, lambda child: map_predicates(child, change))


def conjuncts(formula: Formula) -> tuple[Formula, ...]:
    return formula.operands if isinstance(formula, And) else (formula,)


def junction(kind: type[And] | type[Or], operands: Iterable[Formula]) -> Formula:
    """One flat And or Or, or the operand itself if there is only one."""
    flat: list[Formula] = []
    for operand in operands:
        flat += children(operand) if isinstance(operand, kind) else (operand,)
    if not flat:
        return Constant(kind is And)
    return flat[0] if len(flat) == 1 else kind(tuple(flat))


def check_certifiable(formula: Formula) -> None:
    """`parse_for_model` refuses these sooner, and with their place in the text."""
    for part in subformulas(formula):
        is_open = isinstance(part, Temporal) and (part.window.open_start or part.window.open_end)
        if is_open or isinstance(part, (Backwards, Adjacent, Equality, BooleanSignal)):
            raise InputError(
                "past operators, steps, open windows, equalities and bare signals are only for "
                "recorded traces: no certificate supports them"
            )


def normal_form(formula: Formula) -> Formula:
    """The same robustness with no Not, flat And and Or, and `abs` split into half-spaces."""
    check_certifiable(formula)
    return without_negation(map_predicates(formula, split_absolute))


def without_negation(formula: Formula, negate: bool = False) -> Formula:
    """The formula, or its negation, with every Not pushed into the predicates."""
    if isinstance(formula, Not):
        return without_negation(formula.operand, not negate)
    if isinstance(formula, Constant):
        return Constant(formula.value != negate)
    if isinstance(formula, Predicate):
        return _opposite(formula) if negate else formula
    if isinstance(formula, Backwards):
        return Backwards(cast(Temporal, without_negation(formula.operator, negate)))
    parts = [without_negation(child, negate) for child in children(formula)]
    if isinstance(formula, (And, Or)):
        return junction(And if isinstance(formula, And) != negate else Or, parts)
    if isinstance(formula, Adjacent):
        return Adjacent(parts[0], formula.is_ahead, formula.is_strong != negate)
    if isinstance(formula, (Always, Eventually)):
        unary = Always if isinstance(formula, Always) != negate else Eventually
        return unary(parts[0], formula.window)
    binary = Until if isinstance(formula, Until) != negate else Release
    return binary(parts[0], parts[1], formula.window)


def _opposite(predicate: Predicate) -> Predicate:
    slack = predicate.expression
    opposite: Expression = Negate(slack)
    if isinstance(slack, Binary) and slack.operator == "-":
        opposite = Binary("-", slack.right, slack.left)
    strict = not predicate.strict
    return Predicate(opposite, strict, comparison_text(opposite, strict))


def needs_horizon(formula: Formula) -> bool:
    """Whether some operator's window has no end."""
    return any(isinstance(p, Temporal) and math.isinf(p.window.end) for p in subformulas(formula))


def duration(formula: Formula, horizon: float | None) -> float:
    """The last time (s) that the formula looks at when it is evaluated at 0."""
    return float(breakpoints(formula, horizon)[-1])


def breakpoints(formula: Formula, horizon: float | None) -> Array:
    """Times (s) that a grid should hold: 0, the sums of nested window edges, and the duration."""
    times = np.array(sorted(_edges(formula, {0.0}, horizon)))
    # Of two sums that differ only by round-off, the later stays.
    return times[np.append(np.diff(times) > 1e-12 * times[1:], True)]


def _edges(formula: Formula, instants: set[float], horizon: float | None) -> set[float]:
    """The edges of the windows opened at `instants`, and of those nested in them."""
    inner = instants
    if isinstance(formula, Temporal):
        start, end = formula.window.start, formula.window.end
        if math.isfinite(end):
            inner = {instant + edge for instant in instants for edge in (start, end)}
        elif horizon is None or math.isinf(horizon):
            raise InputError(
                "an operator without an interval runs to the horizon, and none is given: "
                "set `horizon`, or add an interval, as in always[0,10]"
            )
        else:
            inner = {min(instant + start, horizon) for instant in instants} | {float(horizon)}
        if isinstance(formula, (Until, Release)):
            inner = inner | instants
        if len(inner) > _MAX_BREAKPOINTS:  # their number can double at each level
            inner = set(sorted(inner, reverse=True)[::2])
    return instants.union(inner, *(_edges(child, inner, horizon) for child in children(formula)))
