"""Reading the interval after a temporal operator: `[0,5]`, `_[0:5]`, `[0,100ms]`, `(2,inf)`."""

from __future__ import annotations

import math
from collections.abc import Callable

from stlres_ros.stl.syntax.tokens import Cursor
from stlres_ros.stl.syntax.tree import Window

MAX_SECONDS = 1e12

PER_SECOND = {"s": 1.0, "ms": 1e3, "us": 1e6, "ns": 1e9}
_IN_A_BOUND = ("number", "name", *"()+-*/^")
_REMEDY = "write an interval as two numbers of seconds, such as [0,5], [0,100ms] or [2,inf]"


def read_window(cursor: Cursor, constant: Callable[[str], float]) -> Window:
    """The interval at the cursor, or the one from now to the horizon if there is none.

    `constant` reads a bound at the cursor, or raises with the remedy that it is given.
    """
    if cursor.peek().text == "_":
        cursor.take()
    elif cursor.peek().kind != "[" and not _at_pair(cursor):
        return Window()
    position = cursor.peek().start
    if not (open_start := cursor.accept("(")):
        cursor.expect("[", _REMEDY)
    start, start_unit = _read_bound(cursor, constant)
    # MATLAB needs no comma.
    if cursor.peek().kind != "number" and cursor.peek().text.lower() != "inf":
        cursor.expect(",", _REMEDY)
    end, end_unit = _read_bound(cursor, constant)
    if not (open_end := cursor.accept(")")):
        cursor.expect("]", _REMEDY)
    for bound, unit, other_unit in ((start, start_unit, end_unit), (end, end_unit, start_unit)):
        # Tools disagree on whether [1,2000ms] starts at 1 s or at 1 ms.
        if 0 < bound < math.inf and not unit and other_unit not in ("", "s"):
            raise cursor.error(position, "only one end has a unit: give both, as in [5ms,100ms]")
    if math.isinf(start) or start > end or (start == end and (open_start or open_end)):
        raise cursor.error(
            position,
            "an interval runs from a finite start to its end: put the smaller number first",
        )
    return Window(start, end, open_start, open_end and math.isfinite(end))


def _at_pair(cursor: Cursor) -> bool:
    """Whether a round bracket opens an interval, and not an operand."""
    ahead, depth = 0, 0
    while (kind := cursor.peek(ahead).kind) in _IN_A_BOUND:
        depth += (kind == "(") - (kind == ")")
        if depth <= 0:
            return False
        ahead += 1
    return kind == "," and depth == 1


def _read_bound(cursor: Cursor, constant: Callable[[str], float]) -> tuple[float, str]:
    """Seconds, and the unit as written."""
    if cursor.peek().text.lower() == "inf":
        cursor.take()
        return math.inf, ""
    position = cursor.peek().start
    if cursor.peek().kind == "number" and math.isinf(float(cursor.peek().text)):
        raise cursor.error(position, "the number is too large: write inf for no end")
    value = constant(_REMEDY)
    if value < 0:
        raise cursor.error(position, "an interval cannot be negative: start it at 0 or later")
    unit = cursor.take().text if cursor.peek().text in PER_SECOND else ""
    seconds = value / PER_SECOND.get(unit, 1.0)
    if seconds > MAX_SECONDS:
        raise cursor.error(position, f"the limit is {MAX_SECONDS:g} s: write inf for no end")
    return seconds, unit
