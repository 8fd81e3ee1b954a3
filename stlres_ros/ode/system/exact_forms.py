"""Expressions as weighted sums with rational weights, in which cancellation is exact."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import TypeVar

from stlres_ros.stl.expressions.derivatives import ONE, multiply, sum_of
from stlres_ros.stl.syntax.tree import Binary, Call, Expression, Name, Negate, Number

Key = TypeVar("Key")
Form = dict[Expression, Fraction]
"""The weight, never zero, of each name and each curved term. That of `ONE` is the constant."""


class NoExactFormError(ArithmeticError):
    """The form would lose something, such as the domain of `0*sqrt(x)`, or grow too long."""


class ExactForms:
    """A reader of expressions, with `replacements` for some names.

    `arguments` has the forms directly inside each curved term that it has met.
    """

    def __init__(self, replacements: Mapping[str, Form]) -> None:
        self._replacements = replacements
        self.arguments: dict[Expression, tuple[Form, ...]] = {}

    def of(self, expression: Expression) -> Form:
        match expression:
            case Number(value):
                return weighted_sum([(as_written(value), {ONE: Fraction(1)})])
            case Name(name):
                return self._replacements.get(name, {expression: Fraction(1)})
            case Negate(operand):
                return self._sum((-1, self.of(operand)))
            case Call(function, argument):
                inner = self.of(argument)
                return self._curved(Call(function, expression_of(inner)), inner)
        operator = expression.operator
        left, right = self.of(expression.left), self.of(expression.right)
        if operator in "+-":
            return self._sum((1, left), (1 if operator == "+" else -1, right))
        if operator == "*" and left.keys() <= {ONE}:
            return self._sum((left.get(ONE, 0), right))
        if operator == "*" and right.keys() <= {ONE}:
            return self._sum((right.get(ONE, 0), left))
        if operator == "/" and right.keys() == {ONE}:
            return self._sum((1 / right[ONE], left))
        term = Binary(operator, expression_of(left), expression_of(right))
        return self._curved(term, left, right)

    def _curved(self, term: Expression, *arguments: Form) -> Form:
        self.arguments[term] = arguments
        return {term: Fraction(1)}

    def _sum(self, *parts: tuple[Fraction | int, Form]) -> Form:
        total = weighted_sum(parts)
        if any(term not in total and term in self.arguments for _, form in parts for term in form):
            raise NoExactFormError
        return total


def as_written(value: float) -> Fraction:
    """The decimal of up to 15 digits that reads as this double, or else the double itself."""
    if not math.isfinite(value):
        raise NoExactFormError
    decimal = f"{value:.15g}"
    return Fraction(decimal if float(decimal) == value else float(value))


def weighted_sum(
    parts: Iterable[tuple[Fraction | int, Mapping[Key, Fraction]]],
) -> dict[Key, Fraction]:
    total: dict[Key, Fraction] = {}
    for factor, form in parts:
        for term, weight in form.items():
            total[term] = total.get(term, 0) + factor * weight
    return {term: weight for term, weight in total.items() if weight}


def expression_of(form: Form) -> Expression:
    """Each weight is rounded once. Equal forms give equal expressions."""
    return sum_of([multiply(Number(float(form[term])), term) for term in sorted(form, key=repr)])
