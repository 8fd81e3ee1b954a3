"""A run rebuilt from a simulator's observations, linear between its steps."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from stlres_ros.driving.geometry.path import Path
from stlres_ros.driving.scene import Ego, Plan, Vehicle
from stlres_ros.sim.measurement.tracing import EGO_COLUMNS, EgoAt
from stlres_ros.sim.protocol import Observation


def observed_ego(ego: Ego, observations: Sequence[Observation]) -> EgoAt:
    path, progress, rows = Path(ego.plan), 0.0, []
    for body in (observation.ego for observation in observations):
        progress, lateral, _ = path.locate(body.x, body.y, body.yaw, progress, body.speed)
        speed = float(path.gear_at(progress)) * body.speed
        rows.append((body.x, body.y, body.yaw, speed, progress, lateral))
    t = np.array([observation.time for observation in observations])
    columns = dict(zip(EGO_COLUMNS, np.array(rows).T, strict=True))
    columns["yaw"] = np.unwrap(columns["yaw"])
    return lambda times: {name: np.interp(times, t, values) for name, values in columns.items()}


def observed_vehicle(vehicle: Vehicle, observations: Sequence[Observation]) -> Vehicle:
    """The vehicle as it was seen. Its plan stands in for the part of a step before and after."""
    seen = [(o.time, o.others[vehicle.name]) for o in observations if vehicle.name in o.others]
    if not seen:
        return vehicle
    rows = np.array([(time, body.x, body.y, body.yaw) for time, body in seen])
    plan = vehicle.plan
    planned = np.column_stack([plan.t, plan.x, plan.y, plan.yaw])
    rows = np.vstack([planned[plan.t < rows[0, 0]], rows, planned[plan.t > rows[-1, 0]]])
    return replace(vehicle, plan=Plan(*rows.T.copy()))
