"""Plane geometry of zonotopes: the sums of segments from -g to g, for generators g.

Two rectangles overlap exactly when the offset between their centres lies in the zonotope of their
four half-sides. One more generator sweeps that set along a straight motion.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from stlres_ros.arrays import Array
from stlres_ros.driving.geometry.polyline import Points

# A zonotope thinner than this (m) has no inside. Soundness needs it to be under ROUND_OFF.
_FLAT = 1e-9


class _RightSide(NamedTuple):
    """The edges (B, G) from the lowest vertex up to the highest. The left side is its negative."""

    starts: Points
    directions: Points
    lengths: Array


def _right_side(generators: Points) -> _RightSide:
    upward = np.where(generators.imag < 0, -generators, generators)
    halves = np.abs(upward)
    directions = upward / np.maximum(halves, 1e-300)
    order = (-directions.real).argsort(axis=1)
    order += np.arange(0, order.size, order.shape[1])[:, None]
    upward = upward.take(order)
    totals = upward.cumsum(axis=1)
    starts = 2 * (totals - upward) - totals[:, -1:]
    return _RightSide(starts, directions.take(order), 2 * halves.take(order))


def signed_distance(points: Points, generators: Points) -> Array:
    """From points (B,) to the zonotopes (B, G) about the origin; minus the depth if inside."""
    starts, directions, lengths = _right_side(generators)
    offsets = np.array([points, -points])[:, :, None] - starts
    on_edge = offsets * directions.conj()
    beyond = np.where(lengths > 0, -on_edge.imag, -np.inf).max(axis=(0, 2), initial=-np.inf)
    nearest = np.minimum(np.maximum(on_edge.real, 0.0), lengths) * directions
    distance = np.abs(offsets - nearest).min(axis=(0, 2), initial=np.inf)
    return np.where((beyond < -_FLAT) & (beyond > -np.inf), beyond, distance)


def span_on_axis(centres: Points, generators: Points, radii: Array) -> tuple[Array, Array]:
    """The part (B,) of the real axis within `radii` of each zonotope; NaN where there is none."""
    # Most zonotopes miss the axis altogether, as a body in the next lane does.
    meets = np.abs(centres.imag) <= np.abs(generators.imag) @ np.ones(generators.shape[1]) + radii
    span = np.full((2, len(centres)), np.nan)
    span[:, meets] = _span(centres[meets], generators[meets], radii[meets])
    return span[0], span[1]


def _span(centres: Points, generators: Points, radii: Array) -> tuple[Array, Array]:
    """A rounded zonotope's outline is its edges, pushed out, and an arc round each vertex."""
    starts, directions, lengths = _right_side(generators)
    heights = np.array([-centres.imag, centres.imag])[:, :, None]
    vertices = np.concatenate([starts, -starts[:, :1]], axis=1)
    radii = radii[:, None]
    with np.errstate(all="ignore"):
        on_arcs = vertices.real + np.sqrt(radii**2 - (heights - vertices.imag) ** 2)
        pushed_out = starts - 1j * radii * directions
        along = (heights - pushed_out.imag) / directions.imag
        on_edges = pushed_out.real + along * directions.real
        on_edges[~((along >= 0) & (along <= lengths))] = np.nan
    right, left = np.fmax.reduce(np.concatenate([on_arcs, on_edges], axis=2), axis=2)
    return centres.real - left, centres.real + right
