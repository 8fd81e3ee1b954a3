"""From the arrays, lists and dictionaries of a Python caller to the monitor's inputs.

Everything is copied, so that a caller may use its buffers again. All functions raise InputError.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from numbers import Integral
from typing import Any

import numpy as np

from stlres_ros import limits
from stlres_ros.arrays import Array
from stlres_ros.driving.checks import check_footprint, check_motion
from stlres_ros.driving.geometry.polygon import Polygon
from stlres_ros.driving.geometry.traffic import Shape
from stlres_ros.driving.scene import Footprint, Plan
from stlres_ros.errors import InputError
from stlres_ros.monitor.inputs.predictions import PredictedObject, Predictions, check_predictions
from stlres_ros.wording import located, nearest, quoted

_POSE_KEYS = ("t", "x", "y", "yaw")
# Times further (s) from their stamp are on another clock, and would cost the rest their digits.
_SAME_CLOCK = 1e6
_MAX_PATH_AGE = 2.0  # s


def read_number(name: str, value: object) -> float:
    number = float(_numbers(name, value, 0, "one number"))
    if not math.isfinite(number):
        raise InputError(f"{name} is {number}; give a finite number")
    return number


def read_poses(stamp: float, columns: Sequence[object]) -> Plan:
    """From the values of t, x, y and yaw."""
    arrays = [
        _numbers(name, values, 1, "an array of shape (N,)")
        for name, values in zip(_POSE_KEYS, columns, strict=True)
    ]
    lengths = [len(values) for values in arrays]
    if len(set(lengths)) > 1:
        raise InputError(f"t, x, y and yaw have the lengths {lengths}; give them one length")
    if lengths[0] < 2:
        raise InputError("it has fewer than two poses; to stand still, repeat one at a later time")
    if not np.abs(arrays[0] - stamp).max() <= _SAME_CLOCK:
        raise InputError(f"a time is NaN or over {_SAME_CLOCK:g} s from the stamp; make t absolute")
    return Plan(*arrays)


def read_objects(stamp: float, objects: object) -> Predictions:
    entries = _items("objects", objects, "a list of dictionaries, or [] for an empty road")
    read = [_object(stamp, place, entry) for place, entry in enumerate(entries)]
    predictions = Predictions.of(read)
    try:
        check_predictions(predictions)
    except InputError:
        # All the paths are checked at once, which is fast but does not say whose is wrong.
        for each in read:
            with located(f"object {quoted(each.id)}"):
                for path in each.paths:
                    check_motion(path)
        raise
    return predictions


def _object(stamp: float, place: int, entry: object) -> PredictedObject:
    with located(f"objects[{place}]"):
        keys = _record(entry, ("id", "paths"), ("size", "radius", "polygon"))
        name = keys["id"]
        if isinstance(name, bool) or not isinstance(name, str | Integral) or name == "":
            raise InputError(f"id is {quoted(name)}; give a name or a whole number")
    with located(f"object {quoted(str(name))}"):
        paths = []
        for k, path in enumerate(_items("paths", keys["paths"], "a list of dictionaries")):
            with located(f"paths[{k}]"):
                poses = _record(path, _POSE_KEYS)
                paths.append(read_poses(stamp, [poses[key] for key in _POSE_KEYS]))
                if (age := stamp - paths[-1].t[-1]) > _MAX_PATH_AGE:
                    raise InputError(f"it ends {age:g} s before the stamp; make t absolute")
        if not paths:
            raise InputError("paths is empty; give one or more, even for a body at rest")
        return PredictedObject(str(name), paths, _shape(keys))


def _shape(keys: Mapping[str, Any]) -> Shape | None:
    if "size" in keys and "polygon" in keys:
        raise InputError("it has both a size and a polygon; remove one")
    radius = read_number("radius", keys["radius"]) if "radius" in keys else 0.0
    length, width = 0.0, 0.0
    if "size" in keys:
        size = _numbers("size", keys["size"], 1, "[length, width]")
        if len(size) != 2:
            raise InputError(f"size has {len(size)} numbers; give [length, width]")
        length, width = size.tolist()
    box = Footprint(length, width, radius)
    check_footprint(box)
    if "polygon" not in keys:
        return box if "size" in keys or "radius" in keys else None
    points = _numbers("polygon", keys["polygon"], 2, "a list of [x, y]")
    if points.shape[1] != 2:
        raise InputError(f"polygon has the shape {points.shape}; give a list of [x, y]")
    with located("polygon"):
        return Polygon.of([complex(x, y) for x, y in points.tolist()], radius)


def _numbers(name: str, value: Any, dimensions: int, what: str) -> Array:
    try:
        values = np.asarray(value)
    except (TypeError, ValueError):
        values = np.array(None)
    if values.dtype.kind not in "iuf" or np.ma.is_masked(value):
        raise InputError(f"{name} is {quoted(value)}; give {what}")
    if values.ndim != dimensions:
        raise InputError(f"{name} has the shape {values.shape}; give {what}")
    return values.astype(float)


def _items(name: str, value: object, what: str) -> Sequence[object]:
    if not isinstance(value, list | tuple):
        raise InputError(f"{name} is of type {type(value).__name__}; give {what}")
    if len(value) > limits.VEHICLES:
        raise InputError(f"{name} has over {limits.VEHICLES:,} entries; leave out the far ones")
    return value


def _record(
    value: object, required: Sequence[str], optional: Sequence[str] = ()
) -> Mapping[str, Any]:
    known = [*required, *optional]
    if not isinstance(value, Mapping):
        kind = type(value).__name__
        raise InputError(f"it is of type {kind}; give a dictionary with {', '.join(required)}")
    for key in value:
        if key not in known:
            close = nearest(str(key), known)
            remedy = f"did you mean {close!r}?" if close else f"use {', '.join(known)}"
            raise InputError(f"the key {quoted(key)} is unknown; {remedy}")
    for key in required:
        if key not in value:
            raise InputError(f"the key {key!r} is missing; add it")
    return value
