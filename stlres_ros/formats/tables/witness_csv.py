"""A witness as a table: `t`, a column for each disturbance, and `initial(state)` columns.

Each row's disturbance holds until the next row's time. The initial state is on the first row.
"""

from __future__ import annotations

import dataclasses
import os
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from stlres_ros.errors import InputError
from stlres_ros.formats.output import csv_text, write_atomically
from stlres_ros.formats.scenario.fields import spelling_of
from stlres_ros.formats.tables.cells import Cells
from stlres_ros.formats.tables.quantities import TIME
from stlres_ros.formats.tables.table import Column, Table
from stlres_ros.resilience.result import Witness
from stlres_ros.wording import quoted, suggestion

_INITIAL = re.compile(r"initial\s*\((.+)\)", re.IGNORECASE)


def write_witness(path: str | os.PathLike[str], witness: Witness) -> None:
    header = ["t", *witness.d, *(f"initial({state})" for state in witness.initial)]
    first, blanks = list(witness.initial.values()), [None] * len(witness.initial)
    samples = np.column_stack([witness.t, *witness.d.values()]).tolist()
    rows = ([*sample, *(blanks if k else first)] for k, sample in enumerate(samples))
    write_atomically(path, csv_text(header, rows))


def read_witness(
    path: str | os.PathLike[str], disturbances: Sequence[str], states: Sequence[str] = ()
) -> Witness:
    """A table that a user may have written, for a model with these names."""
    table = Table.open(Path(path), lambda columns: bool(TIME.among(columns)), "the column t")
    own = [c for c in table.columns if c.heading in disturbances]
    time = dataclasses.replace(table, columns=tuple(set(table.columns) - set(own))).require(TIME)
    inputs: dict[str, Column] = {}
    starts: dict[str, Column] = {}
    for column in table.columns:
        if column.heading and column.index != time.index:
            start = _INITIAL.fullmatch(column.heading)
            if start:
                _assign(table, column, start[1].strip(), states, starts)
            else:
                _assign(table, column, column.heading, disturbances, inputs)
    if not inputs:
        raise InputError(f"{path}: has no disturbance column. {suggestion('', disturbances)}")
    cells = Cells(table, [time, *inputs.values(), *starts.values()])
    t = cells.times(time)
    values = np.column_stack([cells.numbers(column) for column in inputs.values()])
    rows = cells.in_time_order(np.arange(len(t)), t, values)
    if t[rows[0]] != 0:
        raise cells.error(int(rows[0]), time, "the first time must be 0. Add a row for it.")
    initial = {state: _single_value(cells, column) for state, column in starts.items()}
    return Witness(t[rows], dict(zip(inputs, values[rows].T.copy(), strict=True)), initial)


def _assign(
    table: Table, column: Column, written: str, known: Sequence[str], found: dict[str, Column]
) -> None:
    name = spelling_of(written, known)
    if name is None:
        raise InputError(
            f"{table.path}:{table.header_line}: unknown column {quoted(column.heading)}. "
            f"{suggestion(written, known)}"
        )
    if name in found:
        table.only([found[name], column])
    found[name] = column


def _single_value(cells: Cells, column: Column) -> float:
    values = cells.numbers(column, blank=True)
    distinct = np.unique(values[~np.isnan(values)])
    if len(distinct) != 1:
        raise cells.error(0, column, "give one value, and leave the other rows empty.")
    return float(distinct[0])
