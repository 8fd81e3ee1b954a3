"""Interval arithmetic over expressions, sound up to floating-point rounding.

Inside this module NaN marks a value that may be undefined, so that no enclosing function, not
even a bounded one, can hide it.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from stlres_ros.arrays import Array
from stlres_ros.stl.expressions.evaluate import FUNCTIONS, power
from stlres_ros.stl.expressions.rounding import ROUNDING
from stlres_ros.stl.syntax.tree import Binary, Call, Expression, Name, Negate, Number

_Interval = tuple[Any, Any]
Box = Mapping[str, "tuple[Array | float, Array | float]"]


def evaluate_interval(
    expression: Expression, box: Box, outward: bool = False
) -> tuple[Array, Array]:
    """Bounds on the expression while each name stays within its (low, high); arrays broadcast.

    They are (-inf, inf) wherever the expression may be undefined, and never NaN. If `outward`, each
    operation is widened by its rounding.
    """
    with np.errstate(all="ignore"):
        low, high = _bounds(expression, box, outward, {})
    undefined = np.isnan(low) | np.isnan(high)
    return np.where(undefined, -np.inf, low), np.where(undefined, np.inf, high)


def is_defined(expression: Expression, box: Box) -> bool:
    """Whether the expression surely has no pole and stays within its functions' domains."""
    with np.errstate(all="ignore"):
        low, high = _bounds(expression, box, False, {})
    return not (np.isnan(low) | np.isnan(high)).any()


def _bounds(
    expression: Expression, box: Box, outward: bool, known: dict[int, _Interval]
) -> _Interval:
    """`known` holds the parts by identity, since a derivative has the same ones many times."""
    if isinstance(expression, Number):
        return expression.value, expression.value
    if isinstance(expression, Name):
        return box[expression.name]
    if isinstance(expression, Negate):
        low, high = _bounds(expression.operand, box, outward, known)
        return -high, -low
    if id(expression) in known:
        return known[id(expression)]
    if isinstance(expression, Call):
        low, high = _function(
            expression.function, *_bounds(expression.argument, box, outward, known)
        )
    else:
        left = _bounds(expression.left, box, outward, known)
        low, high = _operation(expression, left, _bounds(expression.right, box, outward, known))
    if outward:
        low, high = low - ROUNDING * abs(low), high + ROUNDING * abs(high)
    known[id(expression)] = low, high
    return low, high


def _operation(expression: Binary, left: _Interval, right: _Interval) -> _Interval:
    if expression.operator == "+":
        return left[0] + right[0], left[1] + right[1]
    if expression.operator == "-":
        return left[0] - right[1], left[1] - right[0]
    if expression.operator == "*":
        if expression.left == expression.right:
            return _power(left, (2.0, 2.0))
        return _corners(np.multiply, left, right)
    if expression.operator == "/":
        return _unless(_holds_zero(right), _corners(np.true_divide, left, right))
    return _power(left, right)


def _corners(operation: Callable[[Any, Any], Any], left: _Interval, right: _Interval) -> _Interval:
    """Bounds of an operation that is monotone in each operand while the other is fixed."""
    if left[0] is left[1] or right[0] is right[1]:
        first, second = operation(left[0], right[0]), operation(left[1], right[1])
        return np.minimum(first, second), np.maximum(first, second)
    a, b, c, d = (operation(x, y) for x in left for y in right)
    return (
        np.minimum(np.minimum(a, b), np.minimum(c, d)),
        np.maximum(np.maximum(a, b), np.maximum(c, d)),
    )


def _power(base: _Interval, exponent: _Interval) -> _Interval:
    low, high = _corners(power, base, exponent)
    whole = (exponent[0] == exponent[1]) & (np.floor(exponent[0]) == exponent[0])
    through_zero = _holds_zero(base)
    low = np.where(through_zero & (exponent[0] > 0), np.minimum(low, 0.0), low)
    undefined = (through_zero & (exponent[0] < 0)) | (np.less(base[0], 0) & ~whole)
    # 1^NaN and NaN^0 are 1 in floating point.
    undefined |= np.isnan(np.maximum(np.maximum(*base), np.maximum(*exponent)))
    return _unless(undefined, (low, high))


def _function(name: str, low: Any, high: Any) -> _Interval:
    if name == "abs":
        return np.maximum(np.maximum(low, -high), 0.0), np.maximum(-low, high)
    function = FUNCTIONS[name]
    if name in ("sin", "cos"):
        crest = np.pi / 2 if name == "sin" else 0.0
        at_low, at_high = function(low), function(high)
        return _unless(
            np.isnan(high - low),
            (
                np.where(
                    _meets(low, high, crest + np.pi, 2 * np.pi), -1.0, np.minimum(at_low, at_high)
                ),
                np.where(_meets(low, high, crest, 2 * np.pi), 1.0, np.maximum(at_low, at_high)),
            ),
        )
    increasing = function(low), function(high)
    if name == "tan":
        return _unless(_meets(low, high, np.pi / 2, np.pi), increasing)
    return _unless(np.less_equal(low, 0), increasing) if name == "log" else increasing


def _meets(low: Any, high: Any, phase: float, period: float) -> Any:
    """Whether [low, high] holds `phase` plus a multiple of `period`."""
    return np.ceil((low - phase) / period) <= np.floor((high - phase) / period)


def _holds_zero(interval: _Interval) -> Any:
    return np.less_equal(interval[0], 0) & np.greater_equal(interval[1], 0)


def _unless(undefined: Any, interval: _Interval) -> _Interval:
    return np.where(undefined, np.nan, interval[0]), np.where(undefined, np.nan, interval[1])
