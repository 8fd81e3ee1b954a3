"""Distances between bodies, by shapely.

The certificate has its own geometry. Sharing none of it makes every replay a check on it.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from stlres_ros.arrays import Array
from stlres_ros.driving.scene import BodyState, Footprint

Poses = tuple[Array, Array, Array]
"""x, y and yaw (N,) of a body's centre."""


def clearances(first: Footprint, at: Poses, second: Footprint, other_at: Poses) -> Array:
    """The gaps (N,) between two bodies in metres; minus the penetration depth if they overlap."""
    import shapely

    # Measuring from the first body keeps the digits that map coordinates would use up.
    origin = np.zeros_like(at[0])
    corners = _corners(first, (origin, origin, at[2]))
    other_corners = _corners(second, (other_at[0] - at[0], other_at[1] - at[1], other_at[2]))
    if hasattr(shapely, "distance"):
        gaps = shapely.distance(_shapes(first, corners), _shapes(second, other_corners))
        touching = gaps == 0
        if touching.any():
            gaps[touching] = -_depths(_differences(corners[touching], other_corners[touching]))
    else:
        gaps = np.array([_gap_in_shapely_1(row) for row in _differences(corners, other_corners)])
    return gaps - first.radius - second.radius


def clearance(first: Footprint, state: BodyState, second: Footprint, other: BodyState) -> float:
    """The same at one instant."""
    return float(clearances(first, _poses(state), second, _poses(other))[0])


def reach(footprint: Footprint) -> float:
    """How far the body extends from its centre."""
    return math.hypot(footprint.length, footprint.width) / 2 + footprint.radius


def _poses(state: BodyState) -> Poses:
    return np.array([state.x], float), np.array([state.y], float), np.array([state.yaw], float)


def _corners(footprint: Footprint, poses: Poses) -> Array:
    """(N, 4, 2), before the rectangle is grown by its radius."""
    x, y, yaw = (values[:, None] for values in poses)
    along = footprint.length / 2 * np.array([1.0, -1.0, -1.0, 1.0])
    across = footprint.width / 2 * np.array([1.0, 1.0, -1.0, -1.0])
    cos, sin = np.cos(yaw), np.sin(yaw)
    return np.stack([x + along * cos - across * sin, y + along * sin + across * cos], axis=-1)


def _shapes(footprint: Footprint, corners: Array) -> Any:
    import shapely

    if footprint.length > 0 and footprint.width > 0:
        return shapely.polygons(corners)
    if footprint.length > 0 or footprint.width > 0:
        return shapely.linestrings(corners[:, ::2])
    return shapely.points(corners[:, 0])


def _differences(corners: Array, other_corners: Array) -> Array:
    """(N, 16, 2). Their hull is the bodies' Minkowski difference, which holds 0 if they overlap."""
    return (corners[:, :, None] - other_corners[:, None, :]).reshape(-1, 16, 2)


def _depths(differences: Array) -> Array:
    """The shortest move that parts the bodies, which is from 0 to the edge of the hull."""
    import shapely

    edges = shapely.get_exterior_ring(shapely.convex_hull(shapely.linestrings(differences)))
    # A hull with no area has no ring, and so no distance: it has no depth either.
    return np.nan_to_num(shapely.distance(edges, shapely.points(0.0, 0.0)))


def _gap_in_shapely_1(differences: Array) -> float:
    """Ubuntu 22.04's shapely works on one shape at a time."""
    from shapely.geometry import LineString, Point

    # Its hull can have a dent where points differ only by round-off.
    hull, origin = LineString(differences.round(12)).convex_hull, Point(0.0, 0.0)
    gap = hull.distance(origin)
    return gap if gap > 0 or hull.area == 0 else -hull.exterior.distance(origin)
