"""The log of esmini's --csv_logger, as a table with a row for each entity and time.

A line of the log has an index, a time, and a block of cells for each entity that exists then. The
header has blocks only for those that exist at the start.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from stlres_ros.errors import InputError
from stlres_ros.formats.tables.table import Column, Table
from stlres_ros.formats.text import fold_name

_SHARED = 2
_NUMBERED = re.compile(r"#\s*(\d+)[\s_]*(.*)")
# Early versions spell it "Entitity".
_NAMES = {
    "entityname": "id",
    "entitityname": "id",
    "worldpositionx": "x",
    "worldpositiony": "y",
    "worldheadingangle": "yaw",
    "bblength": "length",
    "bbwidth": "width",
    "bbx": "bb_x",
    "bby": "bb_y",
}


def is_esmini_header(columns: Sequence[Column]) -> bool:
    return len(columns) > _SHARED and _renamed(columns[_SHARED]).name == "id"


@dataclass(frozen=True, eq=False)
class EntityTable(Table):
    """The log with one entity in each row, and its columns under the names of a track table."""

    @staticmethod
    def of(log: Table) -> EntityTable:
        block = [c for c in log.columns if (m := _NUMBERED.fullmatch(c.name)) and m[1] == "1"]
        columns = (*log.columns[:_SHARED], *map(_renamed, block))
        return EntityTable(log.path, log.content, log.separator, log.header_line, columns)

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        width = len(self.columns) - _SHARED
        for line, row in self.written_rows():
            if row[0].strip() == self.columns[0].heading:
                raise InputError(f"{self.path}:{line}: a second log begins. Keep one in each file.")
            # With no entity, esmini ends no line, and repeats the index.
            start = 0
            while start + 2 * _SHARED < len(row) and row[start + _SHARED].strip() == row[0].strip():
                if (len(row) - start - _SHARED) % width < _SHARED:
                    break
                start += _SHARED
            for first in range(start + _SHARED, len(row), width):
                block = row[first : first + width]
                if not "".join(block).strip():
                    continue
                # The last cell lists collisions, and is mostly empty.
                if len(block) < width - 1:
                    raise InputError(
                        f"{self.path}:{line}: the last entity has {len(block)} of its {width} "
                        "cells. If the log was cut off, remove the line."
                    )
                yield line, [*row[start : start + _SHARED], *block, ""]


def _renamed(column: Column) -> Column:
    """Early versions give positions the unit "-"."""
    numbered = _NUMBERED.fullmatch(column.name)
    name = _NAMES.get(fold_name(numbered[2]), "") if numbered else ""
    return Column(column.index, column.heading, name, column.unit.strip("-"))
