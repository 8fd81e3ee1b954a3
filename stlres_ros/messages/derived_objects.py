"""The decoder of derived_object_msgs/ObjectArray, which the CARLA ROS bridge publishes."""

from __future__ import annotations

import math
from contextlib import suppress
from copy import copy

from stlres_ros.driving.geometry.traffic import Shape
from stlres_ros.errors import InputError
from stlres_ros.limits import VEHICLES
from stlres_ros.messages.cdr import Reader
from stlres_ros.messages.objects import ObjectList, polygon_points
from stlres_ros.messages.standard import POSE, TWIST, one_frame
from stlres_ros.monitor.inputs.predictions import Predictions

_BOX, _SPHERE, _CYLINDER, _CONE, _PRISM = range(1, 6)
_PEDESTRIAN = 4
_WORTH_A_NOTE = 0.2  # s


def read_object_array(message: Reader) -> Predictions:
    """The twists are in the message's frame, and every pose is of the message's stamp."""
    again = copy(message)
    try:
        return _read(message, has_prisms=True)
    except InputError:
        # Up to Foxy, shape_msgs/SolidPrimitive lacked its last field.
        with suppress(InputError):
            predictions = _read(again, has_prisms=False)
            message.frame = again.frame
            return predictions
        raise


def _read(message: Reader, has_prisms: bool) -> Predictions:
    objects, frames = ObjectList(message), {message.frame}
    for _ in range(message.length("objects", VEHICLES)):
        stamp = message.time()
        frames.add(message.text())
        name = objects.begin(str(message.count()))
        if stamp and message.stamp - stamp > _WORTH_A_NOTE:
            objects.remark("the array's stamp is taken in place of an earlier one for {}")
        message.take(2, 1)
        pose, twist = message.doubles(POSE), message.doubles(TWIST)
        message.doubles(TWIST)
        has_polygon = len(polygon_points(message)) > 0
        shape = _shape(message, objects, has_prisms)
        if shape is None and has_polygon:
            raise InputError(f"{name!r} has only a polygon, of an unknown frame; give it a shape")
        # A damaged message must not pass for one of the older layout.
        if not has_prisms and (shape is None or not _is_unit(message, pose)):
            raise InputError("it is not of the older layout")
        objects.add(pose, twist, shape, message.take(2, 1)[0] == _PEDESTRIAN)
        message.count()
    message.frame = one_frame(frames)
    return objects.predictions(twist_in_body_frame=False)


def _is_unit(message: Reader, pose: memoryview) -> bool:
    return abs(math.hypot(*message.array([pose], -1)[3:]) - 1) < 1e-3


def _shape(message: Reader, objects: ObjectList, has_prisms: bool) -> Shape | None:
    kind = message.byte()
    sizes = message.array([message.doubles(message.length("dimensions", 3))], -1).tolist()
    points = polygon_points(message) if has_prisms else memoryview(b"")
    if kind == _PRISM:
        return objects.outline(points)
    if not any(sizes):
        return None
    if kind == _SPHERE:
        return objects.disc(sizes[0])
    if kind == _BOX and len(sizes) > 1:
        return objects.box(*sizes[:2])
    if kind in (_CYLINDER, _CONE) and len(sizes) > 1:
        return objects.disc(sizes[1])
    raise InputError(f"an object has a shape of the type {kind} with {len(sizes)} dimensions")
