"""Track tables: INTERACTION, inD and its sister data sets, and plain `id,t,x,y,yaw`."""

from __future__ import annotations

import dataclasses
import math
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from stlres_ros import limits
from stlres_ros.arrays import Array, Indices
from stlres_ros.driving.checks import check_motion
from stlres_ros.driving.scene import Footprint, Plan, Vehicle
from stlres_ros.errors import InputError
from stlres_ros.formats.recordings.recording import Recording, Sizes, gap_notes
from stlres_ros.formats.tables.cells import Cells
from stlres_ros.formats.tables.plans import check_radians
from stlres_ros.formats.tables.quantities import METRES, TIME, YAW, X, Y
from stlres_ros.formats.tables.table import Column, Quantity, Table
from stlres_ros.formats.text import natural_order
from stlres_ros.wording import listed, located

_PLAIN = {"": 1.0}
_ID = Quantity(("track_id", "id", "vehicle_id", "object_id", "vehicle", "name"), _PLAIN)
_KIND = Quantity(("agent_type", "class", "type"), _PLAIN)
_SCENE = Quantity(("case_id", "recording_id"), _PLAIN)
_SIZES = [Quantity((name,), METRES) for name in ("length", "width", "radius")]
_IND_X, _IND_Y = Quantity(("xCenter",), METRES), Quantity(("yCenter",), METRES)
_FRAME, _FRAME_RATE = Quantity(("frame",), _PLAIN), Quantity(("frameRate",), _PLAIN)
_IND_FRAME_RATE = 25.0

# Neither data set records the size of those on foot or on two wheels.
_PEDESTRIAN_RADIUS = 0.5
_CYCLIST_RADIUS = 1.0
_TWO_WHEELED = ("pedestrian/bicycle", "bicycle", "cyclist", "motorcycle")

_UNSIZED = "No size is recorded for {}: each is a disc of radius"
_REMARKS = {
    "no yaw": "No yaw is recorded for {}: each is the disc that holds it at any yaw.",
    "varies": "The size of {} varies: the largest is used.",
    "pedestrian": f"{_UNSIZED} {_PEDESTRIAN_RADIUS:g} m.",
    "cyclist": f"{_UNSIZED} {_CYCLIST_RADIUS:g} m.",
}


def read_tracks(path: Path, sizes: Sizes) -> Recording:
    """One row for each vehicle and time, in any order."""
    vehicles, notes = _TrackTable(path, sizes).read()
    # INTERACTION keeps the pedestrians of a recording in a second file.
    walkers = path.with_name(path.name.replace("vehicle_tracks", "pedestrian_tracks"))
    if walkers != path and walkers.is_file():
        more, more_notes = _TrackTable(walkers, sizes).read()
        vehicles += more
        notes += [f"Pedestrians and cyclists were added from {walkers.name}.", *more_notes]
    return Recording(path, tuple(vehicles), notes=(*notes, *gap_notes(vehicles)))


def _is_header(columns: Sequence[Column]) -> bool:
    return bool(_ID.among(columns) and (X.among(columns) or _IND_X.among(columns)))


class _TrackTable:
    """A reader of a table that has a row for each vehicle at each time."""

    def __init__(self, path: Path, sizes: Sizes) -> None:
        self._path, self._sizes = path, sizes
        self._notes: list[str] = []
        self._remarks: dict[str, list[str]] = defaultdict(list)
        table = Table.open(path, _is_header, "the columns id, t, x, y, yaw")
        self._is_ind = bool(table.find(_IND_X) and not table.find(TIME))
        wanted = (_ID, _FRAME, _IND_X, _IND_Y) if self._is_ind else (_ID, TIME, X, Y)
        name, time, x, y = map(table.require, wanted)
        yaw, kind, scene, *size = map(table.find, (YAW, _KIND, _SCENE, *_SIZES))
        cells = self._cells = Cells(table, [name, time, x, y, yaw, kind, scene, *size])
        if scene and len(np.unique(cells.numbers(scene))) > 1:
            raise InputError(
                f"{path}: holds several recordings, by its column {scene.heading}. "
                "Keep the rows of one."
            )
        if yaw and self._is_ind and not cells.labelled(yaw).unit:
            yaw = dataclasses.replace(yaw, unit="deg")
        self._yaw_is_labelled = bool(yaw and cells.labelled(yaw).unit)
        self._names = cells.names(name)
        self._kinds = self._ind_kinds()
        if kind:
            self._kinds.update(zip(self._names, cells.words(kind), strict=True))
        self._t = cells.numbers(time) / self._frame_rate() if self._is_ind else cells.times(time)
        missing = np.full(len(self._t), np.nan)
        angles = cells.measures(yaw, YAW.units, blank=True) if yaw else missing
        self._poses = np.column_stack(
            [cells.measures(x, METRES), cells.measures(y, METRES), angles]
        )
        self._extents = np.column_stack([self._extent(c) if c else missing for c in size])

    def read(self) -> tuple[list[Vehicle], list[str]]:
        rows: dict[str, list[int]] = defaultdict(list)
        for row, name in enumerate(self._names):
            rows[name].append(row)
        if len(rows) > limits.VEHICLES:
            raise InputError(
                f"{self._path}: has {len(rows):,} vehicles, and the limit is "
                f"{limits.VEHICLES:,}. Split it."
            )
        known = np.nan_to_num(self._poses)
        vehicles = [
            self._vehicle(name, self._cells.in_time_order(np.array(rows[name]), self._t, known))
            for name in sorted(rows, key=natural_order)
        ]
        unsized = self._remarks.pop("unsized", [])
        remarks = [_REMARKS[key].format(listed(names)) for key, names in self._remarks.items()]
        return vehicles, [*self._notes, *self._sizes.assumption(unsized), *remarks]

    def _extent(self, column: Column) -> Array:
        values = self._cells.measures(column, METRES, blank=True)
        bad = (values < 0) | (values > limits.SIZE_METRES)
        if bad.any():
            problem = f"expected a size from 0 to {limits.SIZE_METRES:g} m."
            raise self._cells.error(int(np.argmax(bad)), column, problem)
        return values

    def _vehicle(self, name: str, rows: Indices) -> Vehicle:
        x, y, yaw = self._poses[rows].T.copy()
        footprint = self._sizes.named.get(name) or self._footprint(name, self._extents[rows])
        has_yaw = not np.isnan(yaw).any()
        if not has_yaw and footprint.length:
            self._remarks["no yaw"].append(name)
            footprint = Footprint(radius=math.hypot(footprint.length, footprint.width) / 2)
        plan = Plan(self._t[rows], x, y, yaw if has_yaw else _direction_of_travel(x, y))
        with located(f"{self._path}: vehicle {name}"):
            check_motion(plan)
            if footprint.length and not self._yaw_is_labelled:
                check_radians(plan)
        return Vehicle(name, footprint, plan)

    def _footprint(self, name: str, extents: Array) -> Footprint:
        largest = np.nan_to_num(extents).max(axis=0)
        length, width, radius = largest.tolist()
        if np.any((extents > 0) & (extents < largest)):
            self._remarks["varies"].append(name)
        if length and width:
            return Footprint(length, width)
        if radius:
            return Footprint(radius=radius)
        if length or width:
            raise InputError(
                f"{self._path}: vehicle {name} has only one of length and width. Give both."
            )
        kind = self._kinds.get(name, "")
        if kind == "pedestrian":
            self._remarks["pedestrian"].append(name)
            return Footprint(radius=_PEDESTRIAN_RADIUS)
        if kind in _TWO_WHEELED or (self._is_ind and not np.isnan(extents[0, 0])):
            self._remarks["cyclist"].append(name)
            return Footprint(radius=_CYCLIST_RADIUS)
        self._remarks["unsized"].append(name)
        return self._sizes.fallback

    def _ind_columns(self, kind: str, *wanted: Quantity) -> tuple[Cells, list[Column]] | None:
        """From the file that inD keeps beside `NN_tracks.csv`, if it is there."""
        path = self._path.with_name(self._path.name.replace("tracks", kind))
        if not self._is_ind or path == self._path or not path.is_file():
            return None
        needs = f"the column {wanted[0].names[0]}"
        table = Table.open(path, lambda columns: bool(wanted[0].among(columns)), needs)
        columns = [table.require(quantity) for quantity in wanted]
        return Cells(table, columns), columns

    def _ind_kinds(self) -> dict[str, str]:
        found = self._ind_columns("tracksMeta", _ID, _KIND)
        if found is None:
            return {}
        cells, (name, kind) = found
        return dict(zip(cells.names(name), cells.words(kind), strict=True))

    def _frame_rate(self) -> float:
        found = self._ind_columns("recordingMeta", _FRAME_RATE)
        if found is None:
            self._notes.append(
                f"There is no recordingMeta file beside it: taken as {_IND_FRAME_RATE:g} frames "
                "a second, as in inD."
            )
            return _IND_FRAME_RATE
        cells, (column,) = found
        rate = float(cells.numbers(column)[0])
        if not 1e-3 <= rate <= 1e6:
            raise cells.error(0, column, "expected frames per second, such as 25.")
        return rate


def _direction_of_travel(x: Array, y: Array) -> Array:
    """While the body stands, the direction in which it next moves, or last moved."""
    steps = np.diff(x) + 1j * np.diff(y)
    (moves,) = np.nonzero(steps)
    if len(moves) == 0:
        return np.zeros(len(x))
    upcoming = np.minimum(np.searchsorted(moves, np.arange(len(x))), len(moves) - 1)
    return np.angle(steps[moves[upcoming]])
