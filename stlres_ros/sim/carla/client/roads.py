"""Questions about a map. They need no server."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import carla

from stlres_ros.sim.carla.client.connection import pose_of
from stlres_ros.sim.carla.types import Junction, Lane, Vector


def junctions(road_map: Any) -> list[Junction]:
    found = {}
    for entry, _ in road_map.get_topology():
        if entry.is_junction and entry.junction_id not in found:
            found[entry.junction_id] = _describe(entry.get_junction())
    return [found[number] for number in sorted(found)]


def _describe(junction: Any) -> Junction:
    box = junction.bounding_box
    ends = junction.get_waypoints(carla.LaneType.Driving)
    return Junction(
        centre=(box.location.x, box.location.y, box.location.z),
        radius=math.hypot(box.extent.x, box.extent.y),
        lanes=[pose_of(waypoint.transform) for pair in ends for waypoint in pair],
    )


def nearest_lanes(road_map: Any, points: Sequence[Vector]) -> list[Lane]:
    """For each point the nearest driving lane, however far. The map must have one."""
    waypoints = (road_map.get_waypoint(carla.Location(*point)) for point in points)
    return [Lane(pose_of(w.transform), w.lane_width, w.is_junction) for w in waypoints]
