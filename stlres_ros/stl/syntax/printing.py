"""Expressions and comparisons as text."""

from __future__ import annotations

from stlres_ros.stl.expressions.evaluate import names
from stlres_ros.stl.syntax.tree import Binary, Call, Expression, Name, Negate, Number

_BINDING = {"+": 1, "-": 1, "*": 2, "/": 2, "^": 4}
_SIGN_BINDING = 3


def expression_text(expression: Expression, context: int = 0) -> str:
    """The text, in brackets if it binds less tightly than `context`."""
    if isinstance(expression, Name):
        return expression.name
    if isinstance(expression, Call):
        return f"{expression.function}({expression_text(expression.argument)})"
    if isinstance(expression, Number):
        text = repr(float(expression.value)).removesuffix(".0")
        binding = _SIGN_BINDING if text.startswith("-") else context
    elif isinstance(expression, Negate):
        binding = _SIGN_BINDING
        text = "-" + expression_text(expression.operand, binding + 1)
    else:
        operator = expression.operator
        binding = _BINDING[operator]
        left = expression_text(expression.left, binding + (operator == "^"))
        right = expression_text(expression.right, binding + (operator != "^"))
        text = f"{left} {operator} {right}" if operator in "+-" else f"{left}{operator}{right}"
    return f"({text})" if binding < context else text


def comparison_text(expression: Expression, strict: bool) -> str:
    """`expression >= 0` as one would write it: `1 - x` gives `x <= 1`."""
    sides: tuple[Expression, Expression] = (expression, Number(0.0))
    if isinstance(expression, Binary) and expression.operator == "-":
        sides = (expression.left, expression.right)
    swapped = not names(sides[0])
    subject, limit = sides[::-1] if swapped else sides
    if isinstance(subject, Negate) and isinstance(limit, Number):
        subject, limit, swapped = subject.operand, Number(0.0 - limit.value), not swapped
    relation = ("<" if swapped else ">") + ("" if strict else "=")
    return f"{expression_text(subject)} {relation} {expression_text(limit)}"
