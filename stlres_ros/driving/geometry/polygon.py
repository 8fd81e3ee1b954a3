"""A body of any outline, as parallelograms: the collision search measures only zonotopes."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from stlres_ros.driving.geometry.polyline import Points
from stlres_ros.errors import InputError
from stlres_ros.limits import POLYGON_VERTICES, SIZE_METRES

_Triangle = tuple[complex, complex, complex]
_FLAT = 1e-9  # m^2: a smaller area is round-off


@dataclass(frozen=True, eq=False)
class Polygon:
    """An outline (N,) in the body's frame, x forward, grown by `radius` (m).

    The body is exactly the union of the parallelograms `centres` (K,) +- each of `sides` (K, 2).
    """

    vertices: Points
    centres: Points
    sides: Points
    radius: float = 0.0

    @staticmethod
    def of(vertices: Sequence[complex], radius: float = 0.0) -> Polygon:
        """The outline may run either way round, and may be closed. Raises InputError."""
        if not 3 <= len(vertices) <= POLYGON_VERTICES:
            raise InputError(f"it has {len(vertices)} vertices; give 3 to {POLYGON_VERTICES}")
        if not np.all(np.abs(vertices) <= SIZE_METRES):
            raise InputError(
                f"a vertex is NaN or over {SIZE_METRES:g} m out; give them in the body's frame"
            )
        return Polygon(np.array(vertices), *_parallelograms(tuple(vertices)), radius)


@lru_cache(maxsize=1024)
def _parallelograms(vertices: tuple[complex, ...]) -> tuple[Points, Points]:
    """Three fill a triangle: each spans one corner and the middles of the three edges."""
    ring = [p for p, q in zip(vertices, (*vertices[1:], vertices[0]), strict=True) if p != q]
    ring += vertices[: max(3 - len(ring), 0)]
    area = sum(_turn(ring[0], ring[k - 1], ring[k]) for k in range(2, len(ring)))
    triangles = list(_triangles(ring if area >= 0 else ring[::-1]))
    # Edges that cross at a vertex show only in the area.
    covered = sum(abs(_turn(*triangle)) for triangle in triangles)
    if _edges_cross(np.array(ring)) or covered > abs(area) * (1 + _FLAT) + _FLAT:
        raise InputError("its edges cross; list the vertices in their order round the outline")
    corners = np.array(triangles)
    edges = [np.roll(corners, shift, axis=1) - corners for shift in (1, 2)]
    sides = np.stack(edges, axis=-1).reshape(-1, 2) / 4
    return corners.ravel() + sides.sum(axis=1), sides


def _edges_cross(ring: Points) -> bool:
    turns = ((np.roll(ring, -1) - ring).conj()[:, None] * (ring - ring[:, None])).imag
    side = np.sign(turns) * (np.abs(turns) > _FLAT)
    straddles = side * np.roll(side, -1, axis=1) < 0
    return bool((straddles & straddles.T).any())


def _triangles(ring: list[complex]) -> Iterator[_Triangle]:
    """Clips the ears of an anticlockwise ring.

    Whichever corners are clipped, the triangles' winding numbers add up to the ring's. So they
    cover it even if round-off hides every ear.
    """
    while len(ring) > 3:
        k = next((k for k in range(len(ring)) if _is_ear(ring, k)), 0)
        yield ring[k - 2], ring[k - 1], ring[k]
        del ring[k - 1]
    yield ring[0], ring[1], ring[2]


def _is_ear(ring: list[complex], k: int) -> bool:
    a, b, c = corners = ring[k - 2], ring[k - 1], ring[k]
    if (turn := _turn(a, b, c)) <= 0:
        return turn == 0
    # A vertex that round-off puts just outside the new edge must still block it.
    slack = -1e-12 * abs(c - a) ** 2
    return not any(
        _turn(c, a, p) >= slack and _turn(a, b, p) >= slack and _turn(b, c, p) >= slack
        for p in ring
        if p not in corners
    )


def _turn(a: complex, b: complex, c: complex) -> float:
    """Twice the signed area of a triangle."""
    return ((b - a).conjugate() * (c - a)).imag
