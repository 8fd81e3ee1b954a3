"""Values, names and linear structure of arithmetic expressions."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from stlres_ros.arrays import Array
from stlres_ros.stl.syntax.tree import Binary, Call, Expression, Name, Negate, Number

FUNCTIONS: Mapping[str, np.ufunc] = {
    "abs": np.absolute,
    "sqrt": np.sqrt,
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
    "tanh": np.tanh,
    "exp": np.exp,
    "log": np.log,
}
OPERATORS: Mapping[str, np.ufunc] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.true_divide,
    "^": np.float_power,
}

LinearForm = tuple[dict[Expression, float], float]


def evaluate(expression: Expression, values: Mapping[str, Array | float]) -> Any:
    """The value, broadcast over the signals used (a scalar if none is). NaN where undefined."""
    with np.errstate(all="ignore"):
        return _evaluate(expression, values)


def power(base: Any, exponent: Any) -> Any:
    """Squares and cubes are multiplied out, which is many times quicker."""
    if isinstance(exponent, float) and exponent in (2.0, 3.0):
        return base * base if exponent == 2.0 else base * base * base
    return np.float_power(base, exponent)


def _evaluate(expression: Expression, values: Mapping[str, Array | float]) -> Any:
    if isinstance(expression, Binary):
        left, right = _evaluate(expression.left, values), _evaluate(expression.right, values)
        if expression.operator == "^":
            return power(left, right)
        return OPERATORS[expression.operator](left, right)
    if isinstance(expression, Name):
        return values[expression.name]
    if isinstance(expression, Number):
        return expression.value
    if isinstance(expression, Negate):
        return -_evaluate(expression.operand, values)
    return FUNCTIONS[expression.function](_evaluate(expression.argument, values))


def subexpressions(expression: Expression) -> Iterator[Expression]:
    """The expression and everything inside it."""
    pending = [expression]
    while pending:
        part = pending.pop()
        yield part
        if isinstance(part, Binary):
            pending += (part.right, part.left)
        elif isinstance(part, Negate):
            pending.append(part.operand)
        elif isinstance(part, Call):
            pending.append(part.argument)


def names(expression: Expression) -> set[str]:
    return {part.name for part in subexpressions(expression) if isinstance(part, Name)}


def constant_value(expression: Expression) -> float | None:
    """The value of an expression that holds no name."""
    if isinstance(expression, Number):
        return expression.value
    if any(isinstance(part, Name) for part in subexpressions(expression)):
        return None
    return float(evaluate(expression, {}))


def substitute(expression: Expression, replacements: Mapping[str, Expression]) -> Expression:
    """Replace names, all at once: names inside a replacement stay as they are."""
    if isinstance(expression, Name):
        return replacements.get(expression.name, expression)
    if isinstance(expression, Binary):
        left = substitute(expression.left, replacements)
        return Binary(expression.operator, left, substitute(expression.right, replacements))
    if isinstance(expression, Negate):
        return Negate(substitute(expression.operand, replacements))
    if isinstance(expression, Call):
        return Call(expression.function, substitute(expression.argument, replacements))
    return expression


def affine_form(expression: Expression) -> tuple[dict[str, float], float] | None:
    """Non-zero coefficients by name, and the constant; None if the expression is not affine."""
    terms, constant = linear_form(expression)
    coefficients = {}
    for term, factor in terms.items():
        if not isinstance(term, Name):
            return None
        if factor != 0.0:
            coefficients[term.name] = factor
    if not np.isfinite([constant, *coefficients.values()]).all():
        return None
    return coefficients, constant


def linear_form(expression: Expression) -> LinearForm:
    """The expression as a weighted sum of names and nonlinear parts, plus a constant."""
    if isinstance(expression, Number):
        return {}, expression.value
    if isinstance(expression, Name):
        return {expression: 1.0}, 0.0
    if isinstance(expression, Negate):
        return _scaled(linear_form(expression.operand), -1.0)
    if isinstance(expression, Call):
        value = constant_value(expression)
        return ({expression: 1.0}, 0.0) if value is None else ({}, value)
    return _combined(expression, linear_form(expression.left), linear_form(expression.right))


def _combined(expression: Binary, left: LinearForm, right: LinearForm) -> LinearForm:
    operator = expression.operator
    if operator in "+-":
        sign = 1.0 if operator == "+" else -1.0
        terms = left[0]
        for term, factor in right[0].items():
            terms[term] = terms.get(term, 0.0) + sign * factor
        return terms, left[1] + sign * right[1]
    if not left[0] and not right[0]:
        return {}, float(evaluate(Binary(operator, Number(left[1]), Number(right[1])), {}))
    if operator == "*" and not left[0]:
        return _scaled(right, left[1])
    if operator == "*" and not right[0]:
        return _scaled(left, right[1])
    if operator == "/" and not right[0] and right[1] != 0.0:
        return {term: factor / right[1] for term, factor in left[0].items()}, left[1] / right[1]
    if operator == "^" and right == ({}, 1.0):
        return left
    return {expression: 1.0}, 0.0


def _scaled(form: LinearForm, scale: float) -> LinearForm:
    return {term: factor * scale for term, factor in form[0].items()}, form[1] * scale
