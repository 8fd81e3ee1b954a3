"""Tables of named parameters, and the checks of their values. Needs no ROS."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

from stlres_ros.errors import InputError
from stlres_ros.wording import nearest

ANY_NAME = "<name>"
"""In a row's name, stands for a name that the user chooses."""

_KINDS = {bool: "true or false", int: "a whole number", float: "a number", str: "text"}


@dataclass(frozen=True)
class Parameter:
    """One row of a table. A value has the type of `default`; `pair` names a pair's two lengths.

    `range` holds the least and the greatest value of a number, or of each side of a pair.
    A `free` parameter takes any value, which its reader must check.
    """

    name: str
    default: bool | int | float | str | tuple[float, float]
    description: str
    range: tuple[float, float] | None = None
    free: bool = False
    pair: str = "[length, width]"

    def checked(self, value: Any, name: str | None = None) -> Any:
        """The value in the row's own type. Raises InputError, under `name` if that is given."""
        name = name or self.name
        if self.free:
            return value
        if isinstance(self.default, tuple):
            sides = list(value) if hasattr(value, "__len__") and not isinstance(value, str) else []
            if len(sides) != 2 or not all(map(_is_number, sides)):
                raise InputError(f"{name}: give {self.pair} in metres, not {sides or value!r}")
            return tuple(self._in_range(name, float(side)) for side in sides)
        kind = type(self.default)
        # ROS itself would refuse `horizon:=10`, since 10 is not a double.
        if kind is float and _is_number(value) and (self.range or not math.isnan(value)):
            return self._in_range(name, float(value))
        if kind is int and _is_number(value) and isinstance(value, Integral):
            return self._in_range(name, int(value))
        if kind in (bool, str) and isinstance(value, kind):
            return value
        raise InputError(f"{name}: give {_KINDS[kind]}, not {value!r}")

    def _in_range(self, name: str, value: float) -> float:
        low, high = self.range or (-math.inf, math.inf)
        if not low <= value <= high:
            raise InputError(f"{name}: {value:g} is out of range; give {low:g} to {high:g}")
        return value


class ParameterTable:
    """All the parameters of one node. An unknown name as `similar` (0 to 1) to one is a slip."""

    def __init__(self, *rows: Parameter, similar: float = 0.8) -> None:
        self.rows, self._similar = rows, similar
        self._plain = {row.name: row for row in rows if ANY_NAME not in row.name}
        self._patterns = {
            re.compile(".+".join(map(re.escape, row.name.split(ANY_NAME))), re.DOTALL): row
            for row in rows
            if ANY_NAME in row.name
        }
        self._groups = {row.name.partition(".")[0] for row in rows if "." in row.name}

    def __contains__(self, name: str) -> bool:
        return self._find(name) is not None

    def __getitem__(self, name: str) -> Parameter:
        """Raises InputError, with the name that may have been meant."""
        if row := self._find(name):
            return row
        stem = name.rpartition(".")[0]
        siblings = [f"{stem}.{row.name.rpartition('.')[2]}" for row in self._patterns.values()]
        close = nearest(name, [*self._plain, *filter(self._find, siblings)])
        remedy = (
            f"did you mean '{close}'?"
            if close
            else "the manual and `ros2 param list` have them all"
        )
        raise InputError(f"{name}: there is no such parameter; {remedy}")

    def claims(self, name: str) -> bool:
        """Whether a name is ours or a slip, and not meant for another node that shares the file."""
        if name in self or name.partition(".")[0] in self._groups:
            return True
        return nearest(name, self._plain, self._similar) is not None

    def checked(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """The defaults, overridden by `given`. None deletes a parameter that the user named."""
        values = {name: row.default for name, row in self._plain.items()}
        for name, value in given.items():
            row = self[name]
            if value is not None or name in self._plain:
                values[name] = row.checked(value, name)
        return values

    def _find(self, name: str) -> Parameter | None:
        matches = (row for pattern, row in self._patterns.items() if pattern.fullmatch(name))
        return self._plain.get(name) or next(matches, None)


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)
