"""Finding the header, the separator and the rows of a table, however it was saved."""

from __future__ import annotations

import csv
import itertools
import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from stlres_ros import limits
from stlres_ros.errors import InputError
from stlres_ros.formats.text import as_text, fold_name, read_bytes
from stlres_ros.wording import listed, quoted, reason

_SEPARATORS = ",;\t| "
_BRACKETED_UNIT = re.compile(r"(.*?)\s*[\[(]\s*([^\[\]()]*?)\s*[\])]")
_NUMERAL = re.compile(r'[\s"]*[+-]?[.,]?\d[\d.,]*(?:[eE][+-]?\d+)?[\s"]*')

Units = Mapping[str, float]
"""How many of each unit make one SI unit. The unit "" is that of a column with no label."""


@dataclass(frozen=True)
class Column:
    """A column of a table. The `heading` `Speed [km/h]` has the name Speed and the unit km/h."""

    index: int
    heading: str
    name: str
    unit: str

    @staticmethod
    def of(index: int, heading: str) -> Column:
        labelled = _BRACKETED_UNIT.fullmatch(heading) if len(heading) < 200 else None
        if labelled and labelled[1]:
            return Column(index, heading, labelled[1], labelled[2])
        return Column(index, heading, heading, "")


@dataclass(frozen=True)
class Quantity:
    """A physical quantity: the names that its column may have, best first, and its units."""

    names: tuple[str, ...]
    units: Units

    def among(self, columns: Sequence[Column]) -> list[Column]:
        """The columns with the best name that any has. A unit may end the name, as in `t_ms`."""
        doubtful: list[Column] = []
        for name in self.names:
            suffixed = {fold_name(name + unit): unit for unit in self.units}
            found = [column for column in columns if fold_name(column.name) in suffixed]
            # T, Th and T_min may well be temperatures: they serve only if nothing else does.
            sure = [column for column in found if len(name) > 1 or column.name == name]
            named = [
                Column(c.index, c.heading, name, c.unit or suffixed[fold_name(c.name)])
                for c in sure or found
            ]
            if sure:
                return named
            doubtful = doubtful or named
        return doubtful


@dataclass(frozen=True, eq=False)
class Table:
    """A table whose header has been found on line `header_line`, counted from 1."""

    path: Path
    content: bytes
    separator: str
    header_line: int
    columns: tuple[Column, ...]

    @staticmethod
    def open(path: Path, is_header: Callable[[Sequence[Column]], bool], needs: str) -> Table:
        """The header is the first line that passes `is_header`, which `needs` puts in words."""
        content = read_bytes(path, limits.TABLE_BYTES)
        if max(content.count(b"\n"), content.count(b"\r")) > limits.TABLE_ROWS:
            raise InputError(
                f"{path}: has more than the limit of {limits.TABLE_ROWS:,} rows. Split it."
            )
        top = list(itertools.islice(_lines(content, path), limits.TABLE_TITLE_LINES))
        if not any(line.strip() for line in top):
            raise InputError(f"{path}: is empty. It needs a header with {needs}, then the rows.")
        # A title can hold the header's words, so spaces separate only if nothing else does,
        # and a header has numbers under it.
        candidates = [
            Table(path, content, separator, number, columns)
            for separators in (_SEPARATORS[:-1], " ")
            for number, line in enumerate(top, start=1)
            for separator, columns in _splits(line, separators)
            if is_header(columns)
        ]
        if not candidates:
            first = next(line.strip() for line in top if line.strip())
            raise InputError(
                f"{path}: found no header with {needs}. The file starts with {quoted(first)}. "
                "Add a header, or rename its columns."
            )
        table = max(candidates, key=lambda table: table._fit(top))
        table._check_title(top, {other.header_line for other in candidates})
        return table

    def _check_title(self, top: Sequence[str], headers: Collection[int]) -> None:
        """Rows above the header, as after sorting or joining files, are not part of a title."""
        below = [_numerals(line, self.separator) for line in top[self.header_line :]]
        usual = next((cells for cells in below if any(cells)), None)
        for number, line in enumerate(top[: self.header_line - 1], start=1):
            cells = _numerals(line, self.separator)
            is_row = sum(cells) > 1 and (cells == usual or number - 1 in headers)
            if is_row and not line.startswith(("#", "%")):
                raise InputError(
                    f"{self.path}:{number}: this looks like a row of samples, but the header is "
                    f"on line {self.header_line}. Keep one table, with its header on top, or "
                    "start this line with #."
                )

    def _fit(self, top: Sequence[str]) -> tuple[bool, int]:
        below = [line for line in top[self.header_line :] if line.strip(_SEPARATORS + "\n")][:2]
        rows = [row for line in below for _, row in _splits(line, self.separator)]
        has_numbers = any(
            len(row) == len(self.columns) and any(c.heading[-1:].isdigit() for c in row)
            for row in rows
        )
        return has_numbers, len(self.columns) * (self.separator != " ")

    def find(self, quantity: Quantity) -> Column | None:
        return self.only(quantity.among(self.columns))

    def only(self, found: Sequence[Column]) -> Column | None:
        if len(found) > 1:
            raise InputError(
                f"{self.path}:{self.header_line}: the columns "
                f"{listed(quoted(column.heading) for column in found)} name the same thing. "
                "Remove or rename all but one."
            )
        return found[0] if found else None

    def require(self, quantity: Quantity) -> Column:
        column = self.find(quantity)
        if column is None:
            raise InputError(
                f"{self.path}:{self.header_line}: the column {quoted(quantity.names[0])} is "
                f"missing. Add it, or rename one of: {listed(self.headings)}."
            )
        return column

    @property
    def headings(self) -> list[str]:
        return [column.heading for column in self.columns if column.heading]

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        """The line and the cells of each row, but for blank rows, comments and further headers."""
        width, headings = len(self.columns), [column.heading for column in self.columns]
        for line, row in self.written_rows():
            if row != headings:
                yield line, row if len(row) == width else self._resized(row, line)

    def written_rows(self) -> Iterator[tuple[int, list[str]]]:
        """As `rows`, with further headers, and each row as long as it is."""
        lines = itertools.islice(_lines(self.content, self.path), self.header_line, None)
        reader, line = _reader(lines, self.separator), self.header_line
        try:
            for row in reader:
                first, line = line + 1, self.header_line + reader.line_num  # type: ignore[attr-defined]
                if line > first and self._swallows_rows(row):
                    raise InputError(
                        f"{self.path}:{first}: a quotation mark is not closed, and takes in the "
                        f"rows down to line {line}. Close it or remove it."
                    )
                if "".join(row).strip() and not (row[0].startswith("#") and self._is_comment(row)):
                    yield line, row
        except csv.Error as error:
            raise InputError(
                f"{self.path}:{line + 1}: {reason(error)}. "
                "Look for a quotation mark that is not closed."
            ) from None

    def _swallows_rows(self, row: Sequence[str]) -> bool:
        """A remark may run over several lines, but not over lines of numbers."""
        inner = (line for cell in row for line in cell.split("\n")[1:])
        return any(sum(_numerals(line, self.separator)) > 1 for line in inner)

    def _is_comment(self, row: Sequence[str]) -> bool:
        """A row that starts with # may also be data: a name such as #12, or a cell of #N/A."""
        if row[0].startswith("# ") or row[0] == "#":
            return True
        is_cut_short = len(row) > 1 and all(_NUMERAL.fullmatch(cell) for cell in row[1:])
        return len(row) != len(self.columns) and not is_cut_short

    def _resized(self, row: list[str], line: int) -> list[str]:
        width = len(self.columns)
        named = max(column.index for column in self.columns if column.heading) + 1
        if len(row) >= named and not "".join(row[width:]).strip():
            return row + [""] * (width - len(row))
        remedy = "Complete the row or remove it."
        if len(row) > width and self.separator == ",":
            remedy = "If its numbers have decimal commas, separate the columns with semicolons."
        raise InputError(
            f"{self.path}:{line}: the row {quoted(self.separator.join(row))} has {len(row)} "
            f"cells and the header has {width}. {remedy}"
        )


def _lines(content: bytes, path: Path) -> Iterator[str]:
    stream = as_text(content, path)
    while line := stream.readline(limits.TABLE_LINE_CHARACTERS):
        if len(line) == limits.TABLE_LINE_CHARACTERS:
            raise InputError(
                f"{path}: has a line of over {limits.TABLE_LINE_CHARACTERS:,} characters, which "
                "is the limit. A table has one sample on each line."
            )
        yield line


def _numerals(line: str, separator: str) -> list[bool]:
    """Which cells of the line are numbers."""
    cells = line.split() if separator == " " else line.split(separator)
    return [bool(_NUMERAL.fullmatch(cell)) for cell in cells]


def _reader(lines: Iterable[str], separator: str) -> Iterator[list[str]]:
    if separator == " ":
        lines = (" ".join(line.split()) for line in lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=separator != " ")


def _splits(line: str, separators: str) -> Iterator[tuple[str, tuple[Column, ...]]]:
    # numpy.savetxt writes its header after a #, and rostopic after a %.
    line = line.lstrip("#%\ufeff ")
    for separator in separators:
        try:
            cells = next(_reader([line], separator), [])
        except csv.Error:
            continue
        if 0 < len(cells) <= limits.TABLE_COLUMNS:
            yield separator, tuple(Column.of(k, cell.strip()) for k, cell in enumerate(cells))
