"""Parameters and definitions: names for numbers and for expressions, which may use each other."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter

from stlres_ros import limits
from stlres_ros.errors import InputError
from stlres_ros.formats.scenario.fields import Field
from stlres_ros.formats.scenario.out_of_scope import check_continuous_time
from stlres_ros.formats.tables.numerals import readings
from stlres_ros.stl.expressions.evaluate import evaluate, names, substitute
from stlres_ros.stl.rewriting.formulas import map_predicates, signal_names
from stlres_ros.stl.syntax.parser import MAX_DEPTH, MAX_PARTS, parse_expression
from stlres_ros.stl.syntax.tree import Binary, Call, Expression, Formula, Name, Negate, Number
from stlres_ros.wording import located, quoted, suggestion

_CONSTANT = "a number such as 2.5 or 1e-3, with no unit, or an expression of the parameters"


def read_parameters(block: Field | None) -> dict[str, float]:
    entries = block.named("a mapping from names to numbers", limits.PARAMETERS) if block else {}
    check_length(block, entries)
    written = {name: _constant(entry, entries) for name, entry in entries.items()}
    values: dict[str, float] = {}
    for name in _in_order(written, entries):
        values[name] = _value(entries[name], written[name], values)
    return {name: values[name] for name in entries}


def read_constant(entry: Field, parameters: Mapping[str, float]) -> float:
    """A number, or an expression of the parameters."""
    return _value(entry, _constant(entry, parameters), parameters)


def read_expression(entry: Field, known: Collection[str]) -> Expression:
    """An expression of the `known` names."""
    if entry.value is not None and not isinstance(entry.value, str):
        return Number(entry.number())
    text = entry.text("an expression such as -x + d")
    with located(entry.where):
        check_continuous_time(text, known)
        expression = parse_expression(text)
    for name in sorted(names(expression)):
        if name not in known:
            raise entry.error(f"unknown name {quoted(name)}. {suggestion(name, known)}")
    return expression


def check_length(block: Field | None, entries: Mapping[str, Field]) -> None:
    texts = (entry.value for entry in entries.values() if isinstance(entry.value, str))
    if block and sum(map(len, texts)) > limits.EQUATION_CHARACTERS:
        raise block.error(
            f"the expressions pass the limit of {limits.EQUATION_CHARACTERS:,} characters in all. "
            "Give a large linear model as matrices."
        )


class Definitions:
    """The `definitions` of a scenario, each written out in the other `known` names."""

    def __init__(self, block: Field | None, known: Collection[str]) -> None:
        what = "a mapping from names to expressions"
        entries = block.named(what, limits.PARAMETERS) if block else {}
        check_length(block, entries)
        for name in entries:
            if name in known:
                raise entries[name].error("that name is already in use. Rename it.")
        self.known = dict.fromkeys([*known, *entries])
        written = {name: read_expression(entry, self.known) for name, entry in entries.items()}
        self._expressions: dict[str, Expression] = {}
        self._extents: dict[str, tuple[int, int]] = {}
        self._parts = 0
        for name in _in_order(written, entries):
            self._extents[name] = self._extent(written[name])
            self._expressions[name] = self._written_out(entries[name], written[name], counts=False)

    def expression(self, entry: Field) -> Expression:
        return self._written_out(entry, read_expression(entry, self.known))

    def formula(
        self,
        entry: Field,
        formula: Formula,
        parameters: Mapping[str, float],
        inputs: Collection[str],
    ) -> Formula:
        """`formula` with the definitions and their parameters put in. None may read `inputs`."""
        used = sorted(signal_names(formula) & self._expressions.keys())
        values = {name: Number(value) for name, value in parameters.items()}
        if used:
            formula = map_predicates(
                formula,
                lambda p: replace(
                    p, expression=substitute(self._written_out(entry, p.expression), values)
                ),
            )
        for name in used:
            for direct in sorted(names(self._expressions[name]) & set(inputs)):
                raise entry.error(
                    f"{quoted(name)} holds the disturbance {quoted(direct)}, which a formula "
                    "cannot read. Bound a state, or a definition without it."
                )
        return formula

    def _written_out(self, entry: Field, expression: Expression, counts: bool = True) -> Expression:
        """Definitions that use each other twice double in size, so they are measured first."""
        if not names(expression) & self._expressions.keys():
            return expression
        parts, depth = self._extent(expression)
        self._parts += parts if counts else 0
        if max(parts, self._parts) > MAX_PARTS or depth > MAX_DEPTH:
            raise entry.error(
                f"with the definitions written out, the model passes the limit of {MAX_PARTS:,} "
                f"parts or {MAX_DEPTH} levels. Use fewer nested definitions."
            )
        return substitute(expression, self._expressions)

    def _extent(self, expression: Expression) -> tuple[int, int]:
        """The parts and the levels, once it is written out."""
        inner = []
        match expression:
            case Name(name):
                return self._extents.get(name, (1, 1))
            case Negate(operand) | Call(_, operand):
                inner = [self._extent(operand)]
            case Binary(_, left, right):
                inner = [self._extent(left), self._extent(right)]
        return 1 + sum(each[0] for each in inner), 1 + max((each[1] for each in inner), default=0)


def _constant(entry: Field, parameters: Collection[str]) -> Expression:
    if not isinstance(entry.value, str) or readings(entry.value) != (None, None):
        return Number(entry.number())
    try:
        expression = parse_expression(entry.value)
    except InputError:
        raise entry.expected(_CONSTANT) from None
    for name in sorted(names(expression)):
        if name not in parameters:
            hint = suggestion(name, parameters) if parameters else ""
            raise InputError(f"{entry.expected(_CONSTANT)} {quoted(name)} is none. {hint}".strip())
    return expression


def _value(entry: Field, expression: Expression, parameters: Mapping[str, float]) -> float:
    value = float(evaluate(expression, parameters))
    if not math.isfinite(value):
        raise entry.error("is infinite or undefined. Check for a division by zero or an overflow.")
    return value


def _in_order(written: Mapping[str, Expression], entries: Mapping[str, Field]) -> Iterator[str]:
    """Each name after those that it uses."""
    uses = {name: sorted(names(part) & written.keys()) for name, part in written.items()}
    try:
        yield from TopologicalSorter(uses).static_order()
    except CycleError as error:
        circle = error.args[1][::-1]
        path = " uses ".join(map(quoted, circle[:6])) + (", and so on" if len(circle) > 6 else "")
        raise entries[circle[0]].error(f"depends on itself: {path}. Break the circle.") from None
