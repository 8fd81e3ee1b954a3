"""The same problem in coordinates in which less cancels, found in exact arithmetic.

The origin moves to the initial state. What a predicate reads, such as an observer's error, becomes
a state if it has an equation of its own. docs/derivations_ode.md derives this, under "Rounding".
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from stlres_ros.arrays import Array
from stlres_ros.errors import InputError
from stlres_ros.ode.system.building import from_equations
from stlres_ros.ode.system.exact_forms import (
    ExactForms,
    Form,
    NoExactFormError,
    as_written,
    expression_of,
    weighted_sum,
)
from stlres_ros.ode.system.system import System, linear_expression
from stlres_ros.stl.expressions.derivatives import ONE, ZERO
from stlres_ros.stl.rewriting.formulas import map_predicates, predicates
from stlres_ros.stl.syntax.tree import Expression, Formula, Name

# Any invertible change is sound, so only tightness and speed depend on these.
_MAX_TERMS = 5000
_MAX_BITS = 1500
_MAX_ROWS = 200


@dataclass(frozen=True, eq=False)
class Coordinates:
    """A `system` and a `formula` with the same verdicts as `original` and its formula.

    New state k starts at `starts[k]`, a form of the original initial state. If it has a range, that
    is the range of the original state `sources[k]`.
    """

    original: System
    system: System
    formula: Formula
    starts: tuple[Form, ...]
    sources: tuple[int, ...]

    def start(self, original: Array) -> Array:
        """The new initial state for one (n,) of the original system."""
        values = {ONE: Fraction(1), **_named(self.original, original)}
        return np.array(
            [float(sum(k * values[term] for term, k in form.items())) for form in self.starts]
        )

    def original_vertex(self, vertex: Array) -> Array:
        """The point of the original unit box for one of the new."""
        found, has_range = np.zeros(len(self.original.states)), self.system.radius > 0
        found[np.array(self.sources)[has_range]] = vertex[has_range]
        return found


def better_coordinates(system: System, formula: Formula) -> Coordinates | None:
    """None if there are none, or if finding them would take too long."""
    matrices = system.matrices
    if system.D is not None:
        return None
    if matrices is not None and np.count_nonzero(np.c_[matrices.A, matrices.E]) > _MAX_TERMS:
        return None
    try:
        return _changed(system, formula)
    except (NoExactFormError, OverflowError, InputError):
        return None


def is_undisturbed(system: System, row: Array) -> bool:
    """Whether it is certain that no disturbance reaches `row` (n,) times the state."""
    try:
        derivatives = _Derivatives(system)
        rows = derivatives.closure([derivatives.forms.of(linear_expression(row, system.states))])
    except NoExactFormError:
        return False
    inputs = set(map(Name, system.disturbances))
    return not any(inputs & derivatives.rate(each).keys() for each in rows)


def _changed(system: System, formula: Formula) -> Coordinates | None:
    states: list[Expression] = list(map(Name, system.states))
    rows, needed = _basis(system, formula)
    centre = _named(system, system.centre)
    if all(len(row) == 1 for row in rows) and needed == len(rows) and not any(centre.values()):
        return None
    offsets: dict[Expression, Form] = {
        x: weighted_sum([(1, {x: Fraction(1), ONE: -centre[x]})]) for x in states
    }
    # A range that several rows share is a state of its own, which never moves.
    loose = [x for x, radius in zip(states, system.radius, strict=True) if radius]
    shared = [x for x in loose if any(x in row and len(row) > 1 for row in rows)]
    held = {x: Name(f"start {k}") for k, x in enumerate(shared)}
    moving = [Name(f"coordinate {k}") for k in range(len(rows))]
    old: dict[str, Form] = {}
    for name, x, inverse in zip(system.states, states, _inverse(rows, moving, states), strict=True):
        old[name] = {**inverse, ONE: centre[x]} if centre[x] else inverse
        if x in held:
            old[name][held[x]] = Fraction(1)
    forms = ExactForms({**old, **_outputs(system, ExactForms(old))})
    rates = dict(zip(states, map(forms.of, system.equations), strict=True))
    dynamics, starts, sources = {}, [], []
    for new, row in zip(moving[:needed], rows, strict=False):
        dynamics[new.name] = expression_of(weighted_sum((k, rates[x]) for x, k in row.items()))
        own = [x for x in row if x in loose and x not in held]
        starts.append(offsets[own[0]] if own else {})
        sources.append(states.index(own[0]) if own else 0)
    for x, new in held.items():
        dynamics[new.name] = ZERO
        starts.append(offsets[x])
        sources.append(states.index(x))
    formula = map_predicates(
        formula, lambda p: replace(p, expression=expression_of(forms.of(p.expression)))
    )
    found = Coordinates(system, system, formula, tuple(starts), tuple(sources))
    ends = zip(found.start(system.initial_low), found.start(system.initial_high), strict=True)
    weights = dict(zip(system.disturbances, system.weights, strict=True))
    box = dict(zip(dynamics, ends, strict=True))
    return replace(found, system=from_equations(dynamics, weights, box))


def _basis(system: System, formula: Formula) -> tuple[list[Form], int]:
    """Independent rows, one for each state, and how many of the first ones the formula needs."""
    derivatives = _Derivatives(system)
    closures = []
    for predicate in predicates(formula)[:_MAX_ROWS]:
        slack = derivatives.forms.of(predicate.expression)
        try:
            closures.append(derivatives.closure([slack]))
        except NoExactFormError:
            closures.append(derivatives.units)
    span = _Span()
    rows = [row for closure in sorted(closures, key=len) for row in closure if span.add(row)]
    needed = max(len(rows), 1)
    rows += [row for row in derivatives.units if span.add(row)]
    # Only with constant matrices can a state that nothing reads not end the run.
    can_drop = system.matrices is not None and not system.matrices.forcing
    return rows, needed if can_drop and len(predicates(formula)) <= _MAX_ROWS else len(rows)


class _Derivatives:
    """The exact rates of a system's rows. A row is a form of the states alone."""

    def __init__(self, system: System) -> None:
        self.forms = ExactForms(_outputs(system, ExactForms({})))
        self._equations: dict[Expression, Expression] = dict(
            zip(map(Name, system.states), system.equations, strict=True)
        )
        self._rates: dict[Expression, Form] = {}
        self.units: list[Form] = [{x: Fraction(1)} for x in self._equations]

    def rate(self, row: Form) -> Form:
        for x in row.keys() - self._rates.keys():
            self._rates[x] = self.forms.of(self._equations[x])
        return weighted_sum((k, self._rates[x]) for x, k in row.items())

    def closure(self, forms: Iterable[Form]) -> list[Form]:
        """A basis of the fewest rows that decide `forms` and their own rates."""
        span, pending = _Span(), [row for form in forms for row in self._rows_in(form)]
        while pending:
            if row := span.add(pending.pop()):
                pending += self._rows_in(self.rate(row))
            if len(span.rows) > _MAX_ROWS:
                raise NoExactFormError
        return list(span.rows.values())

    def _rows_in(self, form: Form) -> Iterator[Form]:
        yield {term: k for term, k in form.items() if term in self._equations}
        for term in form:
            for argument in self.forms.arguments.get(term, ()):
                yield from self._rows_in(argument)


class _Span:
    """Rows in reduced echelon form, by their pivots."""

    def __init__(self) -> None:
        self.rows: dict[Expression, Form] = {}

    def add(self, row: Form, pivots: Iterable[Expression] | None = None) -> Form:
        """What is new in `row`, which is empty if nothing is. Its pivot is one of `pivots`."""
        row = weighted_sum(
            [(1, row), *((-k, self.rows[x]) for x, k in row.items() if x in self.rows)]
        )
        if not row:
            return row
        if any(k.denominator.bit_length() > _MAX_BITS for k in row.values()):
            raise NoExactFormError
        pivot = max(row if pivots is None else pivots, key=lambda x: row.get(x, Fraction(0)) ** 2)
        row = weighted_sum([(1 / row[pivot], row)])
        for x, other in self.rows.items():
            if pivot in other:
                self.rows[x] = weighted_sum([(1, other), (-other[pivot], row)])
        self.rows[pivot] = row
        return row


def _inverse(rows: list[Form], names: list[Name], states: list[Expression]) -> list[Form]:
    """Each state as a form of `names`, which stand for the rows."""
    span = _Span()
    for row, name in zip(rows, names, strict=True):
        span.add({**row, name: Fraction(-1)}, states)
    return [{term: -k for term, k in span.rows[x].items() if term != x} for x in states]


def _outputs(system: System, forms: ExactForms) -> dict[str, Form]:
    rows = zip(system.outputs, system.C, strict=True)
    return {name: forms.of(linear_expression(row, system.states)) for name, row in rows}


def _named(system: System, state: Array) -> Form:
    return dict(zip(map(Name, system.states), map(as_written, state), strict=True))
