"""Derivatives of expression trees, and their values at points and over boxes.

Nothing is cancelled or rewritten, so a derivative is undefined wherever a part of it is.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from stlres_ros.arrays import Array
from stlres_ros.stl.expressions.evaluate import evaluate, subexpressions
from stlres_ros.stl.expressions.interval_arithmetic import evaluate_interval
from stlres_ros.stl.syntax.tree import Binary, Call, Expression, Name, Negate, Number

ZERO, ONE = Number(0.0), Number(1.0)
Range = tuple[Array, Array]


@dataclass(frozen=True)
class _Kink(Name):
    """A derivative of `abs` at `argument`: its sign, or (`impulse`) any higher one."""

    argument: Expression = ZERO
    impulse: bool = False


def gradient(expression: Expression) -> dict[str, Expression]:
    """The partial derivative by each name that `expression` depends on."""
    match expression:
        case Number():
            return {}
        case _Kink(argument=argument):
            return _chain(_kink(argument, impulse=True), argument)
        case Name(name):
            return {name: ONE}
        case Negate(operand):
            return _chain(Number(-1.0), operand)
        case Call(function, argument):
            return _chain(_outer_derivative(function, argument), argument)
    total = gradient(expression.left)
    by_left, by_right = _binary_derivatives(expression)
    if by_left is not ONE:
        total = {name: multiply(by_left, part) for name, part in total.items()}
    for name, part in _chain(by_right, expression.right).items():
        total[name] = plus(total.get(name, ZERO), part)
    for factor, operand in ((by_left, expression.left), (by_right, expression.right)):
        if factor == ZERO and not isinstance(operand, Number) and _may_be_undefined(expression):
            # As in 0*sqrt(x) or 0/x: the slope is zero only where there is a value.
            for name in gradient(operand):
                total[name] = plus(total[name], Binary("*", ZERO, expression))
    return total


def rate_of(expression: Expression, rates: Mapping[str, Expression]) -> Expression:
    """The time derivative, given those of the names that move."""
    parts = gradient(expression)
    return sum_of([multiply(part, rates[name]) for name, part in parts.items() if name in rates])


def value_of(expression: Expression, values: Mapping[str, Array]) -> Array:
    """`evaluate`, for derivatives too. The result broadcasts against the values."""
    known = dict(values)
    for kink in _kinks(expression):
        sign = np.sign(evaluate(kink.argument, values))
        known[kink.name] = 0 * sign if kink.impulse else sign
    return np.asarray(evaluate(expression, known), dtype=float)


def range_of(expression: Expression, ranges: Mapping[str, Range]) -> Range:
    """`evaluate_interval`, for derivatives too. A kink has every slope and no curvature bound."""
    known = dict(ranges)
    for kink in _kinks(expression):
        low, high = evaluate_interval(kink.argument, ranges)
        if kink.impulse:
            size = np.where((low > 0) | (high < 0), 0.0, np.inf)
            known[kink.name] = (-size, size)
        else:
            known[kink.name] = (np.where(low > 0, 1.0, -1.0), np.where(high < 0, -1.0, 1.0))
    low, high = evaluate_interval(expression, known)
    return np.asarray(low, dtype=float), np.asarray(high, dtype=float)


def size_of(expression: Expression, ranges: Mapping[str, Range]) -> Array:
    """An upper bound of |expression|."""
    low, high = range_of(expression, ranges)
    return np.maximum(-low, high)


def fold_constants(expression: Expression) -> Expression:
    """The same expression with each part that has no name replaced by its value."""
    parts: tuple[Expression, ...]
    match expression:
        case Negate(operand):
            parts = (fold_constants(operand),)
            expression = Negate(*parts)
        case Call(function, argument):
            parts = (fold_constants(argument),)
            expression = Call(function, *parts)
        case Binary(operator, left, right):
            parts = (fold_constants(left), fold_constants(right))
            expression = Binary(operator, *parts)
        case _:
            return expression
    if all(isinstance(part, Number) for part in parts):
        with np.errstate(all="ignore"):
            return Number(float(evaluate(expression, {})))
    return expression


def plus(left: Expression, right: Expression) -> Expression:
    if isinstance(left, Number) and isinstance(right, Number):
        return Number(left.value + right.value)
    return right if left == ZERO else left if right == ZERO else Binary("+", left, right)


def multiply(left: Expression, right: Expression) -> Expression:
    if isinstance(left, Number) and isinstance(right, Number):
        return Number(left.value * right.value)
    if ZERO in (left, right):
        return ZERO
    return right if left == ONE else left if right == ONE else Binary("*", left, right)


def sum_of(terms: list[Expression]) -> Expression:
    """A balanced sum, so that hundreds of terms stay shallow."""
    if len(terms) <= 1:
        return terms[0] if terms else ZERO
    return plus(sum_of(terms[: len(terms) // 2]), sum_of(terms[len(terms) // 2 :]))


def _may_be_undefined(expression: Expression) -> bool:
    """Whether some part has a pole, a limited domain, or a value that soon overflows."""
    for part in subexpressions(expression):
        match part:
            case Call("sqrt" | "log" | "tan" | "exp"):
                return True
            case Binary("/", _, right) if not isinstance(right, Number):
                return True
            case Binary("^", _, right):
                if not (isinstance(right, Number) and right.value >= 0 and right.value % 1 == 0):
                    return True
    return False


def _kinks(expression: Expression) -> list[_Kink]:
    found = {node.name: node for node in subexpressions(expression) if isinstance(node, _Kink)}
    return list(found.values())


def _kink(argument: Expression, impulse: bool) -> _Kink:
    return _Kink(f"{'impulse' if impulse else 'sign'} of {argument!r}", argument, impulse)


def _chain(factor: Expression, inner: Expression) -> dict[str, Expression]:
    return {name: multiply(factor, part) for name, part in gradient(inner).items()}


def _power(base: Expression, exponent: float) -> Expression:
    if isinstance(base, Number):
        return fold_constants(Binary("^", base, Number(exponent)))
    return ONE if exponent == 0 else base if exponent == 1 else Binary("^", base, Number(exponent))


def _binary_derivatives(node: Binary) -> tuple[Expression, Expression]:
    """The derivatives by the left and by the right operand."""
    left, right = node.left, node.right
    if node.operator in "+-":
        return ONE, ONE if node.operator == "+" else Number(-1.0)
    if node.operator == "*":
        return right, left
    if node.operator == "/":
        return _power(right, -1.0), multiply(multiply(Number(-1.0), left), _power(right, -2.0))
    if isinstance(right, Number) and math.isfinite(right.value):
        return multiply(right, _power(left, right.value - 1)), ZERO
    lowered = Binary("^", left, Binary("-", right, ONE))
    return multiply(right, lowered), multiply(node, fold_constants(Call("log", left)))


def _outer_derivative(function: str, argument: Expression) -> Expression:
    same = Call(function, argument)
    match function:
        case "abs":
            return _kink(argument, impulse=False)
        case "sqrt":
            return Binary("/", Number(0.5), same)
        case "sin":
            return Call("cos", argument)
        case "cos":
            return Negate(Call("sin", argument))
        case "tan":
            return Binary("+", ONE, _power(same, 2.0))
        case "tanh":
            return Binary("-", ONE, _power(same, 2.0))
        case "log":
            return _power(argument, -1.0)
    return same
