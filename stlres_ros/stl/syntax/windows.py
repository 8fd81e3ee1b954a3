"""Reading the interval after a temporal operator: `[0,5]`, `_[0:5]`, `[0,100ms]`, `[2,inf)`."""

from __future__ import annotations

import math

from stlres_ros.stl.syntax.tokens import Cursor
from stlres_ros.stl.syntax.tree import Window

MAX_SECONDS = 1e12

_PER_SECOND = {"s": 1.0, "ms": 1e3, "us": 1e6, "ns": 1e9}
_REMEDY = "write an interval as two numbers of seconds, such as [0,5], [0,100ms] or [2,inf]"


def read_window(cursor: Cursor) -> Window:
    """The interval at the cursor, or the one from now to the horizon if there is none."""
    if cursor.peek().text == "_":
        cursor.take()
    elif cursor.peek().kind != "[":
        return Window()
    position = cursor.expect("[", _REMEDY).start
    start, start_unit = _read_bound(cursor)
    cursor.expect(",", _REMEDY)
    end, end_unit = _read_bound(cursor)
    if not (math.isinf(end) and cursor.accept(")")):
        cursor.expect("]", _REMEDY)
    for bound, unit, other_unit in ((start, start_unit, end_unit), (end, end_unit, start_unit)):
        # Tools disagree on whether [1,2000ms] starts at 1 s or at 1 ms.
        if 0 < bound < math.inf and not unit and other_unit not in ("", "s"):
            raise cursor.error(position, "only one end has a unit: give both, as in [5ms,100ms]")
    if math.isinf(start) or start > end:
        raise cursor.error(
            position,
            "an interval runs from a finite start to its end: put the smaller number first",
        )
    return Window(start, end)


def _read_bound(cursor: Cursor) -> tuple[float, str]:
    """Seconds, and the unit as written."""
    if cursor.peek().text.lower() == "inf":
        cursor.take()
        return math.inf, ""
    if cursor.peek().kind == "-":
        raise cursor.error(
            cursor.peek().start, "an interval cannot reach into the past: start it at 0 or later"
        )
    number = cursor.expect("number", _REMEDY)
    unit = cursor.take().text if cursor.peek().text in _PER_SECOND else ""
    seconds = float(number.text) / _PER_SECOND.get(unit, 1.0)
    if seconds > MAX_SECONDS:
        raise cursor.error(number.start, f"the limit is {MAX_SECONDS:g} s: write inf for no end")
    return seconds, unit
