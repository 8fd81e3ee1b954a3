"""Finding the ego among the perceived objects, as a simulator lists it."""

from __future__ import annotations

import cmath
import math

import numpy as np

from stlres_ros.driving.scene import BodyState, Footprint
from stlres_ros.monitor.inputs.predictions import Predictions

# Soundness: the two centres must lie deep inside both bodies, where no other thing can get.
_SHARE_OF_WIDTH, _SHARE_OF_LENGTH, _SAME_HEADING = 0.25, 0.5, math.radians(15)
_SAME_SPEED, _SHARE_OF_SPEED = 0.5, 0.2  # m/s, and of the ego's speed
_MAX_ACCELERATION = 8.0  # m/s^2, between the two stamps


def own_body(predictions: Predictions, time: float, ego: BodyState, body: Footprint) -> int | None:
    """The index of the one box that is centred on the ego at `time`, and goes as it does."""
    paths = predictions.paths
    if not (predictions.may_hold_ego and predictions.ids):
        return None
    length, width = body.length + 2 * body.radius, body.width + 2 * body.radius
    first = paths.first
    away = np.hypot(paths.x[first] - ego.x, paths.y[first] - ego.y)
    reach = width + 2 * (abs(ego.speed) + 1) * np.abs(time - paths.t[first])
    if not (near := np.flatnonzero(away <= reach).tolist()):
        return None
    nearby = predictions.only(near)
    x, y, yaw = (v[:, 0] for v in nearby.covering(time, time).poses_at(np.array([time])))
    away = np.hypot(x - ego.x, y - ego.y)
    assert nearby.velocity is not None
    slower = np.abs(nearby.velocity @ [1, 1j] - cmath.rect(ego.speed, ego.yaw))
    slack = _SAME_SPEED + _MAX_ACCELERATION * np.abs(time - paths.t[first[near]])
    for j in away.argsort().tolist():
        box = nearby.footprints[nearby.owners[j]]
        if (
            isinstance(box, Footprint)
            and away[j] < _SHARE_OF_WIDTH * min(width, box.width)
            and slower[j] <= slack[j] + _SHARE_OF_SPEED * abs(ego.speed)
            and box.length >= _SHARE_OF_LENGTH * length
            and math.cos(yaw[j] - ego.yaw) >= math.cos(_SAME_HEADING)
        ):
            return int(predictions.owners[near[j]])
    return None
