"""Directions, and the vertices of a polytope that encloses a set from its supports along them."""

from __future__ import annotations

import itertools
from dataclasses import dataclass
from functools import cache

import numpy as np

from stlres_ros.arrays import Array, Indices

# Only tightness and speed depend on these.
MAX_DIMENSIONS = 8
_PLANE_DIRECTIONS = 48
_LATTICE = {3: 3, 4: 1}

# Soundness: only cones with no volume may be dropped. The others' determinants are far larger.
_FLAT_CONE = 1e-9


@dataclass(frozen=True, eq=False)
class Fan:
    """A set of directions, and the cones into which they cut space.

    `directions` (D, k), the axes first, and their opposites cut space into `cones` (V, k).

    A support function is convex, so inside a cone it is at most the linear function that matches it
    on the cone's edges. The set therefore lies in the hull of one vertex for each cone.
    """

    directions: Array
    cones: Indices
    inverses: Array

    def vertices(self, supports: Array) -> Array:
        """(N, V, k), from the supports (N, 2 D) along the directions and then their opposites."""
        by_cone = supports.T[self.cones]
        return (self.inverses @ by_cone).transpose(2, 0, 1)


@cache
def fan(dimensions: int, axes_only: bool = False) -> Fan:
    directions = np.eye(dimensions) if axes_only else _directions(dimensions)
    both = np.vstack([directions, -directions])
    if len(directions) == dimensions:
        cones = np.array(list(itertools.product(*((k, k + dimensions) for k in range(dimensions)))))
    elif dimensions == 2:
        order = np.argsort(np.arctan2(both[:, 1], both[:, 0]))
        cones = np.c_[order, np.roll(order, 1)]
    else:
        from scipy.spatial import ConvexHull

        cones = ConvexHull(both).simplices
        cones = cones[np.abs(np.linalg.det(both[cones])) > _FLAT_CONE]
    return Fan(directions, cones, np.linalg.inv(both[cones]))


def _directions(dimensions: int) -> Array:
    others = np.zeros((0, dimensions))
    if dimensions == 2:
        steps = np.arange(_PLANE_DIRECTIONS)
        angles = np.pi * steps[steps % (_PLANE_DIRECTIONS // 2) != 0] / _PLANE_DIRECTIONS
        others = np.c_[np.cos(angles), np.sin(angles)]
    elif dimensions in _LATTICE:
        reach = _LATTICE[dimensions]
        points = itertools.product(range(-reach, reach + 1), repeat=dimensions)
        half = np.array([point for point in points if point > (0,) * dimensions])
        others = half[(np.abs(half).max(axis=1) == reach) & (np.count_nonzero(half, axis=1) > 1)]
        others = others / np.linalg.norm(others, axis=1, keepdims=True)
    return np.vstack([np.eye(dimensions), others])
