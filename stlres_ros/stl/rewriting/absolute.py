"""Splitting a predicate at its absolute values, which turns boxes and diamonds into half-spaces."""

from __future__ import annotations

from stlres_ros.stl.expressions.evaluate import constant_value
from stlres_ros.stl.syntax.printing import comparison_text
from stlres_ros.stl.syntax.tree import And, Binary, Call, Expression, Formula, Negate, Or, Predicate

_MAX_SPLITS = 4  # tightness and speed only: each one doubles the number of predicates


def split_absolute(predicate: Predicate, splits: int = _MAX_SPLITS) -> Formula:
    """A formula of the same robustness, from |e| = max(e, -e)."""
    if splits == 0:
        return predicate
    # And goes outside Or: a bound for each conjunct on its own is the tighter one.
    for kind, sign in ((And, -1.0), (Or, 1.0)):
        branches = _branches(predicate.expression, sign)
        if branches is not None:
            strict = predicate.strict
            parts = (Predicate(e, strict, comparison_text(e, strict)) for e in branches)
            return kind(tuple(split_absolute(part, splits - 1) for part in parts))
    return predicate


def _branches(expression: Expression, sign: float) -> list[Expression] | None:
    """The expression with e, then -e, for the first abs(e) whose factor has this sign."""
    if isinstance(expression, Call):
        if expression.function == "abs" and sign > 0 and constant_value(expression) is None:
            return [expression.argument, Negate(expression.argument)]
    elif isinstance(expression, Negate):
        if inner := _branches(expression.operand, -sign):
            return [Negate(branch) for branch in inner]
    elif isinstance(expression, Binary):
        operator, left, right = expression.operator, expression.left, expression.right
        left_factor, right_factor = _factors(expression)
        if left_factor and (inner := _branches(left, sign * left_factor)):
            return [Binary(operator, branch, right) for branch in inner]
        if right_factor and (inner := _branches(right, sign * right_factor)):
            return [Binary(operator, left, branch) for branch in inner]
    return None


def _factors(expression: Binary) -> tuple[float | None, float | None]:
    """For each operand, a number whose sign says which way it moves the result, if known."""
    if expression.operator in "+-":
        return 1.0, 1.0 if expression.operator == "+" else -1.0
    if expression.operator == "*":
        return constant_value(expression.right), constant_value(expression.left)
    if expression.operator == "/":
        return constant_value(expression.right), None
    return None, None
