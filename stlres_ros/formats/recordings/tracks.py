"""Track tables: INTERACTION, inD and its sisters, esmini's log, and plain `id,t,x,y,yaw`."""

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
from stlres_ros.formats.recordings.esmini import EntityTable, is_esmini_header
from stlres_ros.formats.recordings.jitter import steadied
from stlres_ros.formats.recordings.recording import Recording, Sizes, gap_notes
from stlres_ros.formats.recordings.yaws import at_any_yaw
from stlres_ros.formats.tables.cells import Cells
from stlres_ros.formats.tables.quantities import METRES, TIME, YAW, X, Y
from stlres_ros.formats.tables.table import Column, Quantity, Table
from stlres_ros.formats.text import natural_order
from stlres_ros.formats.yaw_conventions import Convention
from stlres_ros.wording import listed, located

_PLAIN = {"": 1.0}
_ID = Quantity(("track_id", "id", "vehicle_id", "object_id", "vehicle", "name"), _PLAIN)
_KIND = Quantity(("agent_type", "class", "type"), _PLAIN)
_SCENE = Quantity(("case_id", "recording_id"), _PLAIN)
_SIZES = [Quantity((name,), METRES) for name in ("length", "width", "radius")]
_IND_X, _IND_Y = Quantity(("xCenter",), METRES), Quantity(("yCenter",), METRES)
_FRAME, _FRAME_RATE = Quantity(("frame",), _PLAIN), Quantity(("frameRate",), _PLAIN)
_IND_FRAME_RATE = 25.0
_JITTER_NOTES = 3
_CENTRE = [Quantity((name,), METRES) for name in ("bb_x", "bb_y")]

# Neither data set records the size of those on foot or on two wheels.
_PEDESTRIAN_RADIUS = 0.5
_CYCLIST_RADIUS = 1.0
_TWO_WHEELED = ("pedestrian/bicycle", "bicycle", "cyclist", "motorcycle")
_ON_FOOT = ("pedestrian", "pedestrian/bicycle", "person", "walker")
# esmini logs no class. Only its pedestrians, and things such as cones, are this small (m).
_PEDESTRIAN_SIZE = 1.0

_UNSIZED = "No size is recorded for {}: each is a disc of radius"
_REMARKS = {
    "no yaw": "No yaw is recorded for {}: each is the disc that holds it at any yaw.",
    "turns": "The yaw of {} starts beyond a full turn. If it is in degrees, name it yaw_deg.",
    "radius": "The radius of {} is not used, since each has a length and a width.",
    "ghost": "Left out, as the ghosts that esmini's drivers follow: {}.",
    "varies": "The size of {} varies: the largest is used.",
    "pedestrian": f"{_UNSIZED} {_PEDESTRIAN_RADIUS:g} m.",
    "cyclist": f"{_UNSIZED} {_CYCLIST_RADIUS:g} m.",
}


def read_tracks(path: Path, sizes: Sizes, convention: Convention | None = None) -> Recording:
    """One row for each vehicle and time, in any order."""
    tables, notes = [_TrackTable(path, sizes, convention)], []
    # INTERACTION keeps the pedestrians of a recording in a second file.
    walkers = path.with_name(path.name.replace("vehicle_tracks", "pedestrian_tracks"))
    if walkers != path and walkers.is_file():
        tables.append(_TrackTable(walkers, sizes, convention))
        notes.append(f"Pedestrians and cyclists were added from {walkers.name}.")
    vehicles = tuple(vehicle for table in tables for vehicle in table.vehicles())
    notes += [note for table in tables for note in table.notes()]
    pedestrians = frozenset(name for table in tables for name in table.pedestrians)
    return Recording(path, vehicles, (), (*notes, *gap_notes(vehicles)), pedestrians=pedestrians)


def _is_header(columns: Sequence[Column]) -> bool:
    has_tracks = _ID.among(columns) and (X.among(columns) or _IND_X.among(columns))
    return bool(has_tracks) or is_esmini_header(columns)


class _TrackTable:
    """A reader of a table that has a row for each vehicle at each time."""

    def __init__(self, path: Path, sizes: Sizes, convention: Convention | None) -> None:
        self._path, self._sizes = path, sizes
        self._notes: list[str] = []
        self._remarks: dict[str, list[str]] = defaultdict(list)
        self._jitter: list[str] = []
        self.pedestrians: set[str] = set()
        table = Table.open(path, _is_header, "the columns id, t, x, y, yaw")
        self._is_esmini = is_esmini_header(table.columns)
        table = EntityTable.of(table) if self._is_esmini else table
        centre = [table.find(part) for part in _CENTRE if self._is_esmini]
        self._is_ind = bool(table.find(_IND_X) and not table.find(TIME))
        wanted = (_ID, _FRAME, _IND_X, _IND_Y) if self._is_ind else (_ID, TIME, X, Y)
        name, time, x, y = map(table.require, wanted)
        yaw, kind, scene, *size = map(table.find, (YAW, _KIND, _SCENE, *_SIZES))
        cells = self._cells = Cells(table, [name, time, x, y, yaw, kind, scene, *size, *centre])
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
        angles = convention.yaw(angles) if convention else angles
        points = cells.measures(x, METRES) + 1j * cells.measures(y, METRES)
        if len(offsets := [cells.measures(part, METRES) for part in centre if part]) == 2:
            points += (offsets[0] + 1j * offsets[1]) * np.exp(1j * angles)
        elif self._is_esmini:
            self._notes.append(
                "The log has no bb_x and bb_y, so each reference point is taken as the centre, "
                "though a car's is its rear axle. A newer esmini logs them."
            )
        self._poses = np.column_stack([points.real, points.imag, angles])
        self._extents = np.column_stack([self._extent(c) if c else missing for c in size])

    def vehicles(self) -> list[Vehicle]:
        rows: dict[str, list[int]] = defaultdict(list)
        for row, name in enumerate(self._names):
            rows[name].append(row)
        if len(rows) > limits.VEHICLES:
            raise InputError(
                f"{self._path}: has {len(rows):,} vehicles, and the limit is "
                f"{limits.VEHICLES:,}. Split it."
            )
        if self._is_esmini and (ghosts := [f"{n}_ghost" for n in rows if f"{n}_ghost" in rows]):
            self._remarks["ghost"] = ghosts
        names = sorted(rows.keys() - set(self._remarks.get("ghost", ())), key=natural_order)
        known = np.nan_to_num(self._poses)
        return [self._vehicle(name, np.array(rows[name]), known) for name in names]

    def notes(self) -> list[str]:
        """Of the vehicles, once they are read."""
        unsized = self._remarks.pop("unsized", [])
        remarks = [_REMARKS[key].format(listed(names)) for key, names in self._remarks.items()]
        if len(self._jitter) > _JITTER_NOTES:
            more = len(self._jitter) - _JITTER_NOTES
            self._jitter[_JITTER_NOTES:] = [f"The like holds for {more} more vehicles."]
        return [*self._notes, *self._sizes.assumption(unsized), *remarks, *self._jitter]

    def _extent(self, column: Column) -> Array:
        values = self._cells.measures(column, METRES, blank=True)
        bad = (values < 0) | (values > limits.SIZE_METRES)
        if bad.any():
            problem = f"expected a size from 0 to {limits.SIZE_METRES:g} m."
            raise self._cells.error(int(np.argmax(bad)), column, problem)
        return values

    def _vehicle(self, name: str, rows: Indices, poses: Array) -> Vehicle:
        footprint = self._sizes.named.get(name) or self._footprint(name, self._extents[rows])
        is_small = 0 < max(footprint.length, footprint.width) <= _PEDESTRIAN_SIZE
        if self._kinds.get(name) in _ON_FOOT or (self._is_esmini and is_small):
            self.pedestrians.add(name)
        rows = self._cells.in_time_order(rows, self._t, poses)
        x, y, yaw = self._poses[rows].T.copy()
        has_yaw = not np.isnan(yaw).any()
        plan = Plan(self._t[rows], x, y, yaw if has_yaw else _direction_of_travel(x, y))
        with located(f"{self._path}: vehicle {name}"):
            check_motion(plan)
        vehicle = Vehicle(name, footprint, steadied(name, plan, self._jitter))
        if footprint.length and not has_yaw:
            self._remarks["no yaw"].append(name)
            return at_any_yaw(vehicle)
        if footprint.length and not self._yaw_is_labelled and abs(yaw[0]) > 2.01 * math.pi:
            self._remarks["turns"].append(name)
        return vehicle

    def _footprint(self, name: str, extents: Array) -> Footprint:
        largest = np.nan_to_num(extents).max(axis=0)
        length, width, radius = largest.tolist()
        if np.any((extents > 0) & (extents < largest)):
            self._remarks["varies"].append(name)
        if length and width:
            if radius:
                self._remarks["radius"].append(name)
            return Footprint(length, width)
        if radius:
            return Footprint(radius=radius)
        if length or width:
            raise InputError(
                f"{self._path}: vehicle {name} has only one of length and width. Give both."
            )
        kind = self._kinds.get(name, "")
        if kind in _ON_FOOT and kind not in _TWO_WHEELED:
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
