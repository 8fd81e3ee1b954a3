"""The signals of a formula, from the columns of a table."""

from __future__ import annotations

import dataclasses
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from stlres_ros.arrays import Array
from stlres_ros.errors import InputError
from stlres_ros.formats.tables.cells import Cells
from stlres_ros.formats.tables.quantities import TIME
from stlres_ros.formats.tables.table import Column, Table
from stlres_ros.formats.text import fold_name
from stlres_ros.wording import quoted, suggestion


@dataclass(frozen=True, eq=False)
class Trace:
    """Sampled signals, as read from a file.

    `t` (N,) increases, in seconds, and each signal is (N,). `notes` say what was assumed.
    If the start is left out because some signals begin late, `whole` has it too, with each of those
    at its first value until then.
    """

    t: Array
    signals: Mapping[str, Array]
    notes: tuple[str, ...] = ()
    whole: Trace | None = None


def read_table_trace(
    path: Path, names: Collection[str], sources: Mapping[str, str], hold: bool = False
) -> Trace:
    """`sources` gives the heading of a signal's column, where it is not the signal's name.

    With `hold`, an empty cell means that the signal has not changed.
    """
    heading = sources.get("t")
    if heading is None:
        table = Table.open(path, lambda columns: bool(TIME.among(columns)), "the column t or time")
    else:
        needs = f"the column {quoted(heading)}"
        table = Table.open(path, lambda columns: bool(_matches(columns, heading)), needs)
    columns = {name: _column(table, name, sources.get(name, name)) for name in sorted(names)}
    time = table.require(TIME) if heading is None else _column(table, "t", heading)
    for name, column in columns.items():
        if column.index == time.index and fold_name(name) == "t":
            raise InputError(
                f"{path}: the column {quoted(column.heading)} is the only one that could be the "
                f"time, so it cannot be the signal {name}. Write t, or add a column of times."
            )
    cells = Cells(table, [time, *columns.values()])
    t = cells.times(time)
    for column in columns.values() if hold else ():
        cells.carry_forward(column, np.argsort(t, kind="stable"))
    values = {
        name: t if column.index == time.index else cells.numbers(column, infinite=True)
        for name, column in columns.items()
    }
    rows = cells.in_time_order(np.arange(len(t)), t, np.column_stack([t, *values.values()]))
    notes = [
        f"{name} is judged as written, in {unit}."
        for name, column in columns.items()
        if (unit := cells.labelled(column).unit) and column.index != time.index
    ]
    return Trace(t[rows], {name: signal[rows] for name, signal in values.items()}, tuple(notes))


def _column(table: Table, name: str, heading: str) -> Column:
    column = table.only(_matches(table.columns, heading))
    if column is None:
        names = [c.heading if "(" in name else c.name for c in table.columns if c.heading]
        raise InputError(
            f"{table.path}:{table.header_line}: there is no column {quoted(heading)}. "
            f"{suggestion(heading, names)} "
            f"A column of another name is given as --signal {name}=COLUMN."
        )
    # The brackets of clearance(truck) hold no unit.
    return dataclasses.replace(column, unit="") if "(" in name else column


def _matches(columns: Collection[Column], heading: str) -> list[Column]:
    """Those written exactly so or, failing that, but for letter case, spacing and a unit."""
    exact = [column for column in columns if heading in (column.heading, column.name)]
    folded = fold_name(heading)
    return exact or [c for c in columns if folded in (fold_name(c.heading), fold_name(c.name))]
