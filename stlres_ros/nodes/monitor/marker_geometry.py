"""A line drawing of the monitor's last verdict. Points of the plane are complex numbers."""

from __future__ import annotations

import numpy as np

from stlres_ros.arrays import Array
from stlres_ros.driving.geometry.path import Path
from stlres_ros.driving.geometry.polygon import Polygon
from stlres_ros.driving.geometry.polyline import Points
from stlres_ros.driving.geometry.traffic import Shape, Traffic
from stlres_ros.driving.scene import Footprint
from stlres_ros.monitor.bounds import OnlineBounds
from stlres_ros.monitor.certifier import Snapshot

LAYERS = ("ego", "others", "plan", "predictions", "stretch", "critical")

_CORNERS = np.array([1 + 1j, -1 + 1j, -1 - 1j, 1 - 1j])
_PLAN_POINTS, _PREDICTION_POINTS, _STRETCH_POINTS, _POINTS_PER_CORNER = 60, 6, 16, 4
# Every point costs the node time, so a crowd is drawn only nearby.
_MAX_VEHICLES = 30


def marker_geometry(snapshot: Snapshot, bounds: OnlineBounds) -> dict[str, Points]:
    """Line segments (N, 2) for those of LAYERS that have any."""
    state, path, traffic, start = snapshot.state, snapshot.path, snapshot.traffic, snapshot.time
    here = complex(state.x, state.y)
    layers = {"ego": _outline(snapshot.ego, here, state.yaw)}
    ahead = np.linspace(bounds.progress, max(path.length, bounds.progress), _PLAN_POINTS)
    layers["plan"] = _segments(path.line(ahead))
    if bounds.stretch is not None and np.isfinite(bounds.stretch).all():
        layers["stretch"] = _band(path, bounds.stretch, snapshot.ego)
    if not traffic.names:
        return layers

    def body(vehicle: int, time: float) -> Points:
        position, yaw = _track(traffic, vehicle, np.array([time]))
        return _outline(traffic.shapes[vehicle], position[0], yaw[0])

    count = len(traffic.shapes)
    positions, _ = traffic.poses(np.arange(count), np.full(count, start))
    nearest = np.abs(positions - here).argsort()[:_MAX_VEHICLES].tolist()
    times = np.linspace(start, start + bounds.look_ahead, _PREDICTION_POINTS)
    layers["others"] = np.concatenate([body(j, start) for j in nearest])
    layers["predictions"] = np.concatenate(
        [_segments(_track(traffic, j, times)[0]) for j in nearest]
    )
    if bounds.critical_vehicle in traffic.names and bounds.critical_time is not None:
        rows = traffic.select(str(bounds.critical_vehicle), bodies=False).tolist()
        layers["critical"] = np.concatenate([body(j, bounds.critical_time) for j in rows])
    return layers


def _track(traffic: Traffic, vehicle: int, times: Array) -> tuple[Points, Array]:
    return traffic.poses(np.full(len(times), vehicle), times)


def _outline(body: Shape, centre: complex, yaw: float) -> Points:
    if isinstance(body, Polygon):
        return _loop(centre + body.vertices * np.exp(1j * yaw))
    corners = (_CORNERS.real * body.length + 1j * _CORNERS.imag * body.width) / 2
    if body.radius:
        quarter = np.linspace(0, 1, _POINTS_PER_CORNER) + np.arange(4)[:, None]
        corners = (corners[:, None] + body.radius * np.exp(0.5j * np.pi * quarter)).ravel()
    return _loop(centre + corners * np.exp(1j * yaw))


def _band(path: Path, stretch: tuple[float, float], body: Footprint) -> Points:
    """The road that the body covers while its centre is within `stretch`."""
    reach = body.length / 2 + body.radius
    progress = np.linspace(stretch[0] - reach, stretch[1] + reach, _STRETCH_POINTS)
    centre, yaw = path.line.poses(progress)
    to_left = 1j * (body.width / 2 + body.radius) * np.exp(1j * yaw)
    return _loop(np.concatenate([centre + to_left, (centre - to_left)[::-1]]))


def _loop(points: Points) -> Points:
    return _segments(np.append(points, points[0]))


def _segments(points: Points) -> Points:
    return np.column_stack([points[:-1], points[1:]])
