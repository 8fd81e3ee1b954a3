"""How far the computed value of an expression may be from the true one."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from stlres_ros.arrays import Array
from stlres_ros.stl.expressions.evaluate import FUNCTIONS, OPERATORS
from stlres_ros.stl.syntax.tree import Call, Expression, Name, Negate, Number

ROUNDING = 2.0**-50
"""Soundness: of the result of one operation or library function. It is four units in the last
place."""


def rounding_error(
    expression: Expression, values: Mapping[str, Array], errors: Mapping[str, Array] | None = None
) -> Array:
    """A running error bound: it follows the terms that cancel, and not what is left of them.

    Each name is off by its own rounding, plus its entry in `errors`. Where the expression is
    undefined or infinite, the result is zero.
    """
    with np.errstate(all="ignore"):
        value, error = _with_error(expression, values, errors or {})
    return np.where(np.isfinite(value), np.where(np.isnan(error), np.inf, error), 0.0)


def _with_error(
    expression: Expression, values: Mapping[str, Array], errors: Mapping[str, Array]
) -> tuple[Any, Any]:
    if isinstance(expression, Number):
        return expression.value, ROUNDING * abs(expression.value)
    if isinstance(expression, Name):
        value = values[expression.name]
        return value, ROUNDING * np.abs(value) + errors.get(expression.name, 0.0)
    if isinstance(expression, Negate):
        value, error = _with_error(expression.operand, values, errors)
        return -value, error
    if isinstance(expression, Call):
        function = FUNCTIONS[expression.function]
        inner, error = _with_error(expression.argument, values, errors)
        value = function(inner)
        moved = _further(value, function(inner - error), function(inner + error))
        if expression.function in ("sin", "cos", "tan"):  # far apart, they may agree again
            moved = np.where(error < 0.1, moved, np.inf if expression.function == "tan" else 2.0)
        return value, moved + ROUNDING * np.abs(value)
    operation = OPERATORS[expression.operator]
    left, left_error = _with_error(expression.left, values, errors)
    right, right_error = _with_error(expression.right, values, errors)
    value = operation(left, right)
    if expression.operator in "+-":
        error = left_error + right_error
    else:
        error = _further(
            value, operation(left - left_error, right), operation(left + left_error, right)
        ) + _further(
            value, operation(left, right - right_error), operation(left, right + right_error)
        )
    return value, error + ROUNDING * np.abs(value)


def _further(value: Any, one: Any, other: Any) -> Any:
    """The larger change. A side that is outside the domain has none."""
    return np.fmax(np.fmax(np.abs(one - value), np.abs(other - value)), 0.0)
