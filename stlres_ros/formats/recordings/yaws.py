"""What is done about recorded yaws that disagree with the motion."""

from __future__ import annotations

import dataclasses

from stlres_ros.driving.scene import Footprint, Vehicle
from stlres_ros.errors import InputError
from stlres_ros.formats.recordings.recording import Recording
from stlres_ros.formats.yaw_conventions import AS_WRITTEN, Reading, Travel
from stlres_ros.wording import listed

_FASTEST_REVERSING = 10.0
_WORTH_A_NOTE_METRES = 5.0
# People and small robots do move sideways.
_SMALL_BODY_METRES = 1.0
_UNIT_COLUMNS = {"degrees": "yaw_deg", "radians": "yaw_rad"}
_INSIST = f"If the bodies really move so, give --yaw {AS_WRITTEN}."


def with_checked_yaws(recording: Recording, is_table: bool) -> Recording:
    """Refuse a fault of the whole file, and enclose the few bodies that have one of their own."""
    travels = {
        vehicle.name: travel
        for vehicle in recording.vehicles
        if vehicle.footprint.length and vehicle.name not in recording.pedestrians
        if (travel := Travel.of(vehicle.plan)).distance
    }
    if not travels:
        return recording
    large = {v.name for v in recording.vehicles if v.footprint.length > _SMALL_BODY_METRES}
    sliding = [n for n, own in travels.items() if n in large and own.sideways > own.distance / 2]
    reading = Travel.joined(list(travels.values())).better_reading()
    if reading or 2 * len(sliding) >= len(travels) or recording.recorder in sliding:
        if reading is None and sliding:
            reading = Travel.joined([travels[name] for name in sliding]).better_reading()
        raise InputError(f"{recording.path}: {_refusal(reading, sliding, is_table)} {_INSIST}")
    partly = [n for n, own in travels.items() if own.sideways > _WORTH_A_NOTE_METRES]
    remarks = {
        "The yaw of {} does not follow its motion: each is the disc that holds it at any yaw.": (
            sliding
        ),
        "In places, {} moves sideways to its yaw, which is taken as written.": [
            name for name in partly if name not in sliding
        ],
        f"By its yaw, {{}} reverses at over {_FASTEST_REVERSING:g} m/s, so its speed is "
        "negative. If it drove forwards, its yaw is half a turn out.": [
            n for n, own in travels.items() if own.backwards(_FASTEST_REVERSING) > own.distance / 2
        ],
    }
    notes = [text.format(listed(names)) for text, names in remarks.items() if names]
    vehicles = tuple(at_any_yaw(v) if v.name in sliding else v for v in recording.vehicles)
    return dataclasses.replace(recording, vehicles=vehicles, notes=(*recording.notes, *notes))


def at_any_yaw(vehicle: Vehicle) -> Vehicle:
    """The vehicle as the disc that holds it however it is turned."""
    radius = vehicle.footprint.enclosing_radius
    return dataclasses.replace(vehicle, footprint=Footprint(radius=radius))


def _refusal(reading: Reading | None, sliding: list[str], is_table: bool) -> str:
    fault = "the yaws do not follow the motion"
    if sliding:
        fault = f"by its yaw, {listed(sliding)} moves sideways"
    remedy = "Record it in radians, anticlockwise from the x axis."
    if reading is None:
        return f"{fault}. {'Correct the column, or remove it.' if is_table else remedy}"
    if is_table:
        steps = [f"name the column {_UNIT_COLUMNS[reading.unit]}"] if reading.unit else []
        steps += [f"give --yaw {reading.convention}"] if reading.convention else []
        remedy = f"To read it so, {' and '.join(steps)}."
    return f"{fault}: the yaw seems to be {reading.description}. {remedy}"
