"""The cells of a table's chosen columns, as numbers, times and names."""

from __future__ import annotations

import dataclasses
import math
import re
import unicodedata
from collections.abc import Iterable
from itertools import pairwise

import numpy as np

from stlres_ros.arrays import Array, Indices
from stlres_ros.errors import InputError
from stlres_ros.formats.tables.numerals import ambiguity, readings
from stlres_ros.formats.tables.quantities import SECONDS
from stlres_ros.formats.tables.table import Column, Table, Units
from stlres_ros.formats.tables.times import clock_seconds
from stlres_ros.formats.text import check_name
from stlres_ros.wording import listed, located, quoted

_UNIT_CELL = re.compile(r"[\[(]?\s*([^\d\[\]()]{0,12}[23]?)\s*[\])]?")
_LATEST_SECONDS = 1e11
# A spreadsheet stores a date as days since 1900: these are the years 2000 to 2099.
_SPREADSHEET_DAYS = (36_526, 73_050)
_SUMMARIES = ("total", "totals", "grand total", "sum", "average", "mean")
_POINT, _COMMA = 0, 1


class Cells:
    """A table's body, with only the columns asked for, which keeps wide tables cheap."""

    def __init__(self, table: Table, columns: Iterable[Column | None]) -> None:
        self.path = table.path
        self.lines: list[int] = []
        self._cells: dict[int, list[str]] = {c.index: [] for c in columns if c is not None}
        self._units: dict[int, str] = {}
        keepers = [(index, cells.append) for index, cells in self._cells.items()]
        for line, row in table.rows():
            if not self.lines and not self._units and self._take_units(row):
                continue
            self.lines.append(line)
            for index, keep in keepers:
                keep(row[index])
        if not self.lines:
            raise InputError(f"{self.path}: has a header and no rows. Add the samples.")
        self._with_commas = [cells for cells in self._cells.values() if "," in "".join(cells)]

    def _take_units(self, row: list[str]) -> bool:
        """Loggers put a row of units under the header: the time's among them, or only dashes."""
        found = {index: _UNIT_CELL.fullmatch(row[index].strip()) for index in self._cells}
        units = {index: match[1].strip() for index, match in found.items() if match}
        has_seconds = any(unit and unit.casefold() in SECONDS for unit in units.values())
        if len(units) == len(found) and (has_seconds or {*units.values(), ""} == {"-", ""}):
            self._units = {index: "" if unit == "-" else unit for index, unit in units.items()}
        return bool(self._units)

    def error(self, row: int, column: Column, message: str) -> InputError:
        return InputError(f"{self._where(row, column)}: {message}")

    def _where(self, row: int, column: Column) -> str:
        return f"{self.path}:{self.lines[row]}: column {quoted(column.heading)}"

    def labelled(self, column: Column) -> Column:
        """The column with its unit, be that in its heading or in the row of units."""
        return dataclasses.replace(column, unit=column.unit or self._units.get(column.index, ""))

    def names(self, column: Column) -> list[str]:
        cells = self._cells[column.index]
        tidy = {cell: _tidy_name(cell) for cell in set(cells)}
        names = [tidy[cell] for cell in cells]
        if names[-1].casefold().rstrip(":") in _SUMMARIES and names.count(names[-1]) == 1:
            raise self.error(-1, column, f"{quoted(names[-1])} is a summary row. Remove it.")
        first_rows = {name: row for row, name in reversed(list(enumerate(names)))}
        for name, row in first_rows.items():
            with located(self._where(row, column)):
                check_name(name)
        return names

    def words(self, column: Column) -> list[str]:
        return [cell.strip().casefold() for cell in self._cells[column.index]]

    def carry_forward(self, column: Column, order: Indices) -> None:
        """Give each empty cell the value of the one before it in `order`."""
        cells = self._cells[column.index]
        for before, row in pairwise(order.tolist()):
            if not cells[row].strip():
                cells[row] = cells[before]

    def numbers(self, column: Column, *, blank: bool = False, infinite: bool = False) -> Array:
        """The values as written. Where `blank` allows it, a missing value is NaN."""
        cells = self._cells[column.index]
        try:
            values = np.array([float(cell) for cell in cells])
            plain = not self._with_commas
        except ValueError:
            plain = False
        if not plain:
            values = self._spelled_numbers(column)
        bad = (np.isnan(values) & (not blank)) | (np.isinf(values) & (not infinite))
        if bad.any():
            row = int(np.argmax(bad))
            found = quoted(cells[row]) if cells[row].strip() else "an empty cell"
            raise self.error(
                row, column, f"expected a finite number, found {found}. Fill it or remove the row."
            )
        return values

    def measures(self, column: Column, units: Units, *, blank: bool = False) -> Array:
        """The values in SI units."""
        unit = self.labelled(column).unit
        if unit.casefold() not in units:
            raise InputError(
                f"{self.path}: column {quoted(column.heading)}: unknown unit {quoted(unit)}. "
                f"Use one of: {listed(filter(None, units))}."
            )
        return self.numbers(column, blank=blank) / units[unit.casefold()]

    def times(self, column: Column) -> Array:
        """Seconds, from numbers, clock times or ISO 8601 dates."""
        cells = self._cells[column.index]
        if ":" in cells[0]:
            times = [clock_seconds(cell) for cell in cells]
            if None in times:
                row = times.index(None)
                remedy = "Write seconds, 12:30:05.25 or 2024-01-31T12:30:05.25."
                raise self.error(
                    row, column, f"cannot read the time {quoted(cells[row])}. {remedy}"
                )
            seconds = np.array(times)
            if seconds.max() < 86_400 and np.any(np.abs(np.diff(seconds)) > 43_200):
                raise self.error(0, column, "the times may pass midnight. Add their dates.")
            return seconds
        seconds = self.measures(column, SECONDS)
        if np.abs(seconds).max() > _LATEST_SECONDS:
            row = int(np.argmax(np.abs(seconds)))
            remedy = f"Put its unit in the heading, as in '{column.name} [ns]' or [ms]."
            raise self.error(row, column, f"{quoted(cells[row])} is not in seconds. {remedy}")
        if not self.labelled(column).unit and _could_be_days(seconds):
            raise self.error(
                0,
                column,
                f"{quoted(cells[0])} could be seconds or a spreadsheet's date. "
                f"Name the column '{column.name} [s]' or '{column.name} [days]'.",
            )
        return seconds

    def in_time_order(self, rows: Indices, t: Array, values: Array) -> Indices:
        """`rows` sorted by `t` (N,), with one of each set that repeats `values` (N, columns)."""
        rows = rows[np.argsort(t[rows], kind="stable")]
        repeats = np.flatnonzero(t[rows[1:]] == t[rows[:-1]])
        differs = np.any(values[rows[repeats]] != values[rows[repeats + 1]], axis=1)
        if differs.any():
            first, second = rows[repeats[differs][0] :][:2]
            raise InputError(
                f"{self.path}:{self.lines[second]}: the time {t[second]:.15g} is also on line "
                f"{self.lines[first]}, with other values. Remove one, or save more digits."
            )
        return np.delete(rows, repeats + 1)

    def _spelled_numbers(self, column: Column) -> Array:
        cells = self._cells[column.index]
        read = {cell: _readings(cell) for cell in dict.fromkeys(cells)}
        mark = _decimal_mark(read.values())
        values = {}
        for cell, (point, comma) in read.items():
            if point is None and comma is None:
                problem = f"expected a number, found {quoted(cell)}. Correct it or remove the row."
                raise self.error(cells.index(cell), column, problem)
            if point is None or comma is None or point == comma or math.isnan(point):
                values[cell] = comma if point is None else point
                continue
            mark = self._mark_elsewhere(cell) if mark is None else mark
            if mark is None:
                problem = f"{quoted(cell)} {ambiguity(point, comma)}"
                raise self.error(cells.index(cell), column, problem)
            values[cell] = (point, comma)[mark]
        return np.array([values[cell] for cell in cells])

    def _mark_elsewhere(self, cell: str) -> int | None:
        """The decimal mark of `cell`, where its column does not tell and the other columns do."""
        everything = {other for cells in self._cells.values() for other in cells}
        read = [readings(other) for other in everything]
        if "." in cell:
            return None if any(p is None and c is not None for p, c in read) else _POINT
        return _COMMA if _decimal_mark(read) == _COMMA else None


def _could_be_days(times: Array) -> bool:
    first, last = _SPREADSHEET_DAYS
    return bool(first <= times.min() < times.max() < min(times.min() + 1, last))


def _tidy_name(cell: str) -> str:
    """One name however it was typed, or stored as a number: pandas writes the id 7 as 7.0."""
    name = unicodedata.normalize("NFC", cell).replace("\u00a0", " ").strip()
    whole = re.fullmatch(r"(\d+)[.,]0{1,2}", name)
    return whole[1] if whole else name


def _readings(cell: str) -> tuple[float | None, float | None]:
    word = cell.strip().casefold()
    if word in ("", "na", "n/a", "null"):
        return math.nan, math.nan
    if word in ("true", "false"):
        return float(word == "true"), float(word == "true")
    return readings(cell)


def _decimal_mark(read: Iterable[tuple[float | None, float | None]]) -> int | None:
    """The mark that all the unambiguous numbers share, if there is one."""
    marks = {_POINT if c is None else _COMMA for p, c in read if (p is None) != (c is None)}
    return marks.pop() if len(marks) == 1 else None
