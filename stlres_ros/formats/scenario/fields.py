"""A value from a scenario together with where it stands, so that every error can say so."""

from __future__ import annotations

import math
import numbers
import os
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from stlres_ros.errors import InputError
from stlres_ros.formats.tables.numerals import ambiguity, readings
from stlres_ros.formats.text import SAVE_AS_UTF8, UNDECODED, check_name, fold_name, no_such_file
from stlres_ros.wording import listed, located, quoted, suggestion

Keys = tuple[str | int, ...]


@dataclass(frozen=True, eq=False)
class Field:
    """A value in a document, with its place for error messages.

    `value` is at `keys` in the file `source`. `lines` holds the line of each key.
    """

    value: object
    source: str
    keys: Keys = ()
    lines: Mapping[Keys, int] = field(default_factory=dict)

    @property
    def where(self) -> str:
        """Such as `crossing.yaml:7: ego.plan.speed`."""
        outwards = (self.keys[:length] for length in range(len(self.keys), 0, -1))
        line = next((f":{self.lines[keys]}" for keys in outwards if keys in self.lines), "")
        dotted = ".".join(listed([str(key)]) for key in self.keys)
        return f"{self.source}{line}: {dotted}" if dotted else self.source

    def error(self, message: str) -> InputError:
        return InputError(f"{self.where}: {message}")

    def expected(self, what: str) -> InputError:
        if self.value is None:
            found = "nothing"
        elif isinstance(self.value, Mapping):
            found = "a mapping"
        elif self.is_list:
            found = f"a list of {len(self.items())}"
        else:
            found = quoted(self.value)
        return self.error(f"expected {what}, found {found}.")

    def child(self, key: str | int, value: object) -> Field:
        return Field(value, self.source, (*self.keys, key), self.lines)

    @property
    def is_list(self) -> bool:
        if isinstance(self.value, np.ndarray):
            return self.value.ndim > 0
        return isinstance(self.value, list | tuple)

    def items(self, what: str = "a list") -> list[Field]:
        if not self.is_list:
            raise self.expected(what)
        return [self.child(k, item) for k, item in enumerate(self.value)]  # type: ignore[arg-type, var-annotated]

    def named(self, what: str, most: int) -> dict[str, Field]:
        """The entries of a mapping whose keys the user chooses. An empty key has none."""
        if self.value is None:
            return {}
        if not isinstance(self.value, Mapping):
            raise self.expected(what)
        if len(self.value) > most:
            raise self.error(f"has {len(self.value):,} entries, and the limit is {most:,}.")
        entries: dict[str, Field] = {}
        for key, value in self.value.items():
            with located(self.where):
                name = check_name(str(key).strip())
            if name in entries:
                raise self.error(f"{quoted(name)} is repeated. Remove or rename one of them.")
            entries[name] = self.child(str(key), value)
        return entries

    def record(self, required: Sequence[str], optional: Sequence[str] = ()) -> dict[str, Field]:
        """The entries of a mapping with fixed keys, which may be written in any letter case."""
        known = [*required, *optional]
        if not isinstance(self.value, Mapping) and (required or self.value is not None):
            raise self.expected(f"a mapping with the keys {listed(known)}")
        entries: dict[str, Field] = {}
        for written, entry in self.named("a mapping", most=1000).items():
            key = spelling_of(written, known)
            if key is None:
                spacing = "Put a space after the colon. " if ":" in written else ""
                raise entry.error(f"unknown key. {spacing}{suggestion(written, known)}")
            if key in entries:
                raise entry.error(f"repeats the key {quoted(key)}. Remove one of them.")
            entries[key] = entry
        for key in required:
            if key not in entries:
                raise self.error(f"the key {quoted(key)} is missing. Add it.")
        return entries

    def text(self, what: str = "text") -> str:
        if not isinstance(self.value, str) or not self.value.strip():
            raise self.expected(what)
        if UNDECODED in self.value:
            raise self.error(f"cannot read {quoted(self.value)}: {SAVE_AS_UTF8}.")
        return self.value.strip()

    def file(self, folder: Path, what: str) -> Path:
        """A file named relative to `folder`, with either kind of slash."""
        written = str(self.value) if isinstance(self.value, Path) else self.text(what)
        if not written.isprintable():
            raise self.expected(what)
        path = folder / os.path.expanduser(written)
        if not os.path.exists(path):
            path = folder / written.replace("\\", "/")
        if not os.path.exists(path):
            raise self.error(str(no_such_file(path)))
        if not path.is_file():
            raise self.error(f"{path} is not a file. Give {what}.")
        return path

    def choice(self, choices: Collection[str]) -> str:
        written = self.text(f"one of {listed(choices)}")
        chosen = spelling_of(written, choices)
        if chosen is None:
            raise self.error(f"unknown value {quoted(written)}. {suggestion(written, choices)}")
        return chosen

    def flag(self) -> bool:
        written = str(self.value).strip().lower()
        if written not in ("true", "false", "yes", "no", "on", "off"):
            raise self.expected("true or false")
        return written in ("true", "yes", "on")

    def number(self, low: float = -math.inf, high: float = math.inf) -> float:
        """A finite number within the closed range."""
        value = self._any_number()
        if not math.isfinite(value):
            raise self.expected("a finite number")
        if value < low:
            raise self.expected(f"a number of at least {low:g}")
        if value > high:
            raise self.expected(f"a number of at most {high:g}")
        return value

    def positive(self, high: float = math.inf) -> float:
        value = self.number(high=high)
        if value <= 0:
            raise self.expected("a number above 0")
        return value

    def integer(self, low: int, high: int) -> int:
        value = self.number()
        if value != int(value) or not low <= value <= high:
            raise self.expected(f"a whole number from {low} to {high}")
        return int(value)

    def pair(self, what: str) -> tuple[Field, Field]:
        items = self.items(what)
        if len(items) in (3, 4):
            raise InputError(f"{self.expected(what)} Write decimals with a point, not a comma.")
        if len(items) != 2:
            raise self.expected(what)
        return items[0], items[1]

    def _any_number(self) -> float:
        if isinstance(self.value, numbers.Real) and not isinstance(self.value, bool):
            try:
                return float(self.value)
            except OverflowError:
                return math.inf
        point, comma = readings(self.value) if isinstance(self.value, str) else (None, None)
        if point is not None and comma is not None and point != comma and "," in str(self.value):
            raise self.error(f"{quoted(self.value)} {ambiguity(point, comma)}")
        value = comma if point is None else point
        if value is None:
            raise self.expected("a number such as 2.5 or 1e-3, with no unit")
        return value


def spelling_of(written: str, known: Collection[str]) -> str | None:
    """The known word that `written` is, but for case and spacing. `c` and `C` stay distinct."""
    if written in known:
        return written
    return next((word for word in known if fold_name(word) == fold_name(written)), None)
