"""A run rebuilt from a simulator's observations, linear between its steps."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from stlres_ros.driving.models.registry import ego_model
from stlres_ros.driving.scene import Ego, Plan, Vehicle
from stlres_ros.driving.signals import PathSamples
from stlres_ros.sim.measurement.tracing import EgoAt, ego_columns
from stlres_ros.sim.protocol import Observation


def observed_ego(ego: Ego, observations: Sequence[Observation]) -> EgoAt:
    model, progress, rows = ego_model(ego), 0.0, []
    for body in (observation.ego for observation in observations):
        progress, *errors = model.path.locate(body.x, body.y, body.yaw, progress, body.speed)
        speed = float(model.path.gear_at(progress)) * body.speed
        rows.append((body.x, body.y, body.yaw, progress, *errors, speed))
    t = np.array([observation.time for observation in observations])
    x, y, yaw, *on_path = np.array(rows).T
    measured = {"x": x, "y": y, "yaw": np.unwrap(yaw), **model.measure(PathSamples(t, *on_path))}
    columns = {name: measured[name] for name in ego_columns()}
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
