"""Decoders of Autoware's messages. Each takes a Reader that is past the header."""

from __future__ import annotations

import math

import numpy as np

from stlres_ros.driving.geometry.traffic import Shape
from stlres_ros.driving.scene import Footprint
from stlres_ros.errors import InputError
from stlres_ros.limits import OBJECT_PATHS, PLAN_POSES, VEHICLES
from stlres_ros.messages.cdr import Reader
from stlres_ros.messages.objects import ObjectList, PredictedPath, polygon_points
from stlres_ros.messages.standard import COVARIANCE, POSE, TWIST, planar
from stlres_ros.monitor.inputs.predictions import Predictions
from stlres_ros.monitor.inputs.speed_profile import SpeedPlan

_BOX, _CYLINDER, _POLYGON = range(3)
_PEDESTRIAN, _NO_ORIENTATION, _LABELS = 7, 0, 256


def read_trajectory(message: Reader) -> SpeedPlan:
    """`time_from_start` is not read: it is often zero, or else runs on through stops."""
    poses, speeds = [], []
    for _ in range(message.length("points", PLAN_POSES)):
        message.take(8, 4)
        poses.append(message.doubles(POSE))
        speeds.append(message.take(6 * 4, 4))
    message.finish()
    x, y, yaw = planar(message.array(poses, -1, POSE))
    return SpeedPlan(x, y, yaw, message.array(speeds, -1, 6, item="f4")[:, 0])


def read_predicted_objects(message: Reader) -> Predictions:
    objects = ObjectList(message)
    for _ in range(message.length("objects", VEHICLES)):
        is_pedestrian = _begin(message, objects)
        pose, twist = _with_covariance(message, POSE), _with_covariance(message, TWIST)
        _with_covariance(message, TWIST)
        paths = []
        for _ in range(message.length("paths for one object", OBJECT_PATHS)):
            size = message.count()
            poses = message.doubles(POSE * size)
            seconds, nanoseconds, confidence = message.fields("iIf")
            paths.append(PredictedPath(size, poses, seconds + nanoseconds / 1e9, confidence))
        objects.add(pose, twist, _shape(message, objects), is_pedestrian, paths)
    return objects.predictions(twist_in_body_frame=True)


def read_tracked_objects(message: Reader, older: bool = False) -> Predictions:
    """The `older` autoware_auto type has `orientation_availability` before the twist."""
    objects = ObjectList(message)
    for _ in range(message.length("objects", VEHICLES)):
        is_pedestrian = _begin(message, objects)
        pose = _with_covariance(message, POSE)
        orientation = message.byte() if older else None
        twist = _with_covariance(message, TWIST)
        _with_covariance(message, TWIST)
        orientation = orientation if older else message.byte()
        message.byte()
        shape = _shape(message, objects)
        # A sender that leaves the flag at its default may still have set an orientation.
        if orientation == _NO_ORIENTATION and not (values := message.array([pose], -1))[3:6].any():
            pose = message.as_bytes(np.append(values[:6], 1.0))
            if isinstance(shape, Footprint) and not shape.radius and min(_sides(shape)) >= 0:
                objects.remark("with no orientation, the disc around its box is taken for {}")
                shape = Footprint(radius=math.hypot(*_sides(shape)) / 2)
        objects.add(pose, twist, shape, is_pedestrian)
    return objects.predictions(twist_in_body_frame=True)


def _sides(box: Footprint) -> tuple[float, float]:
    return box.length, box.width


def _begin(message: Reader, objects: ObjectList) -> bool:
    """Whether it is a pedestrian. Real objects come with an existence probability of 0."""
    objects.begin(message.take(16, 1).hex())
    message.fields("f")
    labels = [
        (message.byte(), message.fields("f")) for _ in range(message.length("labels", _LABELS))
    ]
    return bool(labels) and max(labels, key=lambda label: label[1])[0] == _PEDESTRIAN


def _with_covariance(message: Reader, doubles: int) -> memoryview:
    return message.doubles(doubles + COVARIANCE)[: 8 * doubles]


def _shape(message: Reader, objects: ObjectList) -> Shape | None:
    """If the field that its kind names is empty, the other one counts."""
    kind, points = message.byte(), polygon_points(message)
    length, width, _ = message.fields("ddd", 8)
    if kind == _BOX:
        return objects.box(length, width) or objects.outline(points)
    if kind == _CYLINDER:
        return objects.disc(max(length, width) / 2) or objects.outline(points)
    if kind == _POLYGON:
        return objects.outline(points) or objects.box(length, width)
    raise InputError(f"an object has a shape of the unknown type {kind}")
