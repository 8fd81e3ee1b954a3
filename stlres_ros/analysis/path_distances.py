"""The distances to the other vehicles, wherever along its path the ego is at each time."""

from __future__ import annotations

import numpy as np

from stlres_ros.arrays import Array
from stlres_ros.driving.geometry.path import Path
from stlres_ros.driving.scene import ALL_OTHERS, Scene
from stlres_ros.driving.signals import DistanceSignal
from stlres_ros.sim.measurement.bodies import clearances, reach

_MEASURED_WITHIN = 15.0
"""Metres. Bodies further apart are drawn as discs, which is quick and errs towards closer."""


def distances_along_path(scene: Scene, gap: DistanceSignal, times: Array, progress: Array) -> Array:
    """The gap (progress, times) of an ego that is on its path."""
    x, y, yaw = Path(scene.ego.plan).poses(progress)
    least = np.full((len(progress), len(times)), np.inf)
    for other in scene.others:
        if gap.vehicle not in (ALL_OTHERS, other.name):
            continue
        other_x, other_y, other_yaw = other.plan.poses_at(times)
        gaps = np.hypot(x[:, None] - other_x, y[:, None] - other_y)
        gaps[:, (times < other.plan.t[0]) | (times > other.plan.t[-1])] = np.inf
        if gap.between_bodies:
            gaps -= reach(scene.ego.footprint) + reach(other.footprint)
            row, column = np.nonzero(gaps < np.minimum(least, _MEASURED_WITHIN))
            if len(row):
                here = x[row], y[row], yaw[row]
                there = other_x[column], other_y[column], other_yaw[column]
                gaps[row, column] = clearances(scene.ego.footprint, here, other.footprint, there)
        least = np.minimum(least, gaps)
    return least
