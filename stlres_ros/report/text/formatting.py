"""Numbers and users' names as people read them. Quick to import: no numpy, no rich."""

from __future__ import annotations

import math
from collections.abc import Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context

DIGITS = 5


def printable(text: str) -> str:
    """`text` on one line, with control characters spelt out so that a terminal obeys none."""
    return "".join(c if c.isprintable() else " " if c.isspace() else ascii(c)[1:-1] for c in text)


def number(value: float, digits: int = DIGITS) -> str:
    return _rounded(value, digits, ROUND_HALF_EVEN)


def lower_bound(value: float, digits: int = DIGITS) -> str:
    """Rounded down, so that the printed figure is still certified."""
    return _rounded(value, digits, ROUND_FLOOR)


def upper_bound(value: float, digits: int = DIGITS) -> str:
    """Rounded up, so that the witness still fits under the printed figure."""
    return _rounded(value, digits, ROUND_CEILING)


def bracket(lower: float, upper: float) -> str:
    return f"[{lower_bound(lower)}, {upper_bound(upper)}]"


def columns(rows: Sequence[Sequence[str]]) -> str:
    """Rows of equal length as left-aligned columns of printable text."""
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)


def paragraphs(*texts: str) -> str:
    return "\n\n".join(filter(None, texts))


def _rounded(value: float, digits: int, rounding: str) -> str:
    if math.isfinite(value):
        value = float(Context(digits, rounding).create_decimal(repr(float(value))))
    return f"{value + 0.0:.{digits}g}"
