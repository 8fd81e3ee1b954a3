"""Margins of a predicate that is not linear in the state.

The features lie in a polytope. Over it the predicate is at least a concave quadratic, from
Taylor's theorem and an interval Hessian, and a concave function is least at a vertex.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from stlres_ros.arrays import Array
from stlres_ros.ode.certificate.features import Feature, combination, decomposed, feature_supports
from stlres_ros.ode.certificate.polytope import MAX_DIMENSIONS, Fan, fan
from stlres_ros.ode.reachability.enclosure import Enclosure, SupportBound
from stlres_ros.ode.system.system import System
from stlres_ros.stl.bounds.lower_bound import PiecewiseLowerBound
from stlres_ros.stl.expressions.derivatives import ZERO, Range, gradient, range_of, value_of
from stlres_ros.stl.syntax.tree import Predicate

# Only tightness and speed depend on these.
_NUMBERS_AT_ONCE = 500_000
_DESCENT_STEPS = 5
_MAX_SUPPORTS = 4_000_000


class NonlinearPredicate:
    """A curved predicate as a function of linear features, with its derivatives by them."""

    def __init__(self, system: System, predicate: Predicate) -> None:
        self._strict = predicate.strict
        self._slack, features = decomposed(system, predicate.expression)
        self._names, self.features = list(features), list(features.values())
        slopes = gradient(self._slack)
        self._slopes = [slopes.get(name, ZERO) for name in self._names]
        self._curvatures = [gradient(slope) for slope in self._slopes]

    def margins(self, enclosure: Enclosure, level: float) -> PiecewiseLowerBound:
        """Each holds up to `level` at most."""
        axes = feature_supports(enclosure, self.features, level)
        # Element 2k is grid point k, and element 2k + 1 the cell after it.
        elements = np.arange(2 * len(enclosure.grid) + 1)
        offset, gain = _signed_supports(axes, elements)
        reach = (offset + level * gain).max(axis=1)
        count = len(axes)
        low, high = -reach[:, count:], reach[:, :count]
        least = np.broadcast_to(range_of(self._slack, self._box(low, high))[0], elements.shape)
        known = np.isfinite(high - low).all(axis=1)
        holds = known & (least > 0 if self._strict else least >= 0)
        margins = np.where(holds, np.inf, -np.inf)
        # Where the slack may be undefined so is its Taylor bound, and trying it only takes time.
        open_ = np.flatnonzero(~holds & known & np.isfinite(least))
        if len(open_) and count <= MAX_DIMENSIONS:
            shape, scales, supports = self._template(enclosure, level, axes)
            batch = max(_NUMBERS_AT_ONCE // shape.cones.size, 1)
            for some in np.split(open_, range(batch, len(open_), batch)):
                offset, gain = _signed_supports(supports, some)
                inner, outer = (
                    shape.vertices(part.reshape(2 * len(some), -1)).reshape(len(some), -1, count)
                    for part in (offset, offset + level * gain)
                )
                margins[some] = self._margins(
                    inner * scales, outer * scales, low[some], high[some], level
                )
        return PiecewiseLowerBound(margins[1::2], margins[::2])

    def normal(self, enclosure: Enclosure, point: int, level: float) -> Feature:
        """The gradient where the slack is least at a grid point."""
        axes = feature_supports(enclosure, self.features, level)
        lowest = np.array([[axis.centre[point] for axis in axes]])
        if len(axes) <= MAX_DIMENSIONS:
            shape, scales, supports = self._template(enclosure, level, axes)
            offset, gain = _signed_supports(supports, np.array([2 * point]))
            lowest = self._lowest_point(shape.vertices((offset + level * gain)[0]) * scales)
        slopes = np.nan_to_num(self._slope(lowest)[0])
        rows, direct = zip(*((f.row, f.direct) for f in self.features), strict=True)
        return Feature(slopes @ np.array(rows), slopes @ np.array(direct), ZERO)

    def _template(
        self, enclosure: Enclosure, level: float, axes: list[SupportBound]
    ) -> tuple[Fan, Array, list[SupportBound]]:
        """A fan, each feature's unit in it, and the supports along its directions."""
        shape = fan(len(axes), len(enclosure.grid) * len(fan(len(axes)).directions) > _MAX_SUPPORTS)
        gains = np.array([axis.gain.mean() for axis in axes])
        # Powers of two keep the directions, and so the work done on them, from level to level.
        octaves = np.round(np.log2(np.where(gains > 0, gains, gains.max() or 1.0)))
        scales = np.exp2(octaves).astype(np.float64)
        along = [combination(self.features, direction / scales) for direction in shape.directions]
        return shape, scales, feature_supports(enclosure, along, level)

    def _margins(self, inner: Array, outer: Array, low: Array, high: Array, level: float) -> Array:
        """From the vertices (N, V, k) at eps = 0 and at `level`, within the box (N, k)."""
        curvature = self._concave_part(low, high)
        middle = (low + high) / 2
        best = np.full(len(low), -np.inf)
        for anchor in (middle, np.clip(self._lowest_point(outer), low, high)):
            value, slope = self._value(anchor), self._slope(anchor)
            at_rest, at_level = (
                value
                + ((offsets @ curvature / 2 + slope[:, None]) * offsets).sum(axis=2).min(axis=1)
                for offsets in (inner - anchor[:, None], outer - anchor[:, None])
            )
            # The vertices move in proportion to eps, so the bound is concave in eps too.
            fall = np.maximum(at_rest - at_level, 0.0)
            margin = np.where(fall > 0, level * at_rest / fall, np.inf)
            best = np.fmax(best, np.where((at_rest > 0) & np.isfinite(at_level), margin, -np.inf))
        return best

    def _concave_part(self, low: Array, high: Array) -> Array:
        """Q <= 0 (N, k, k) with e' Q e <= e' H e for every Hessian H in the box; NaN if none."""
        box, count = self._box(low, high), len(self._names)
        least, most = np.zeros((2, len(low), count, count))
        for row, parts in enumerate(self._curvatures):
            for name, part in parts.items():
                column = self._names.index(name)
                least[:, row, column], most[:, row, column] = range_of(part, box)
        # Gershgorin's bound holds in any positive units, so these affect only tightness.
        widths = high - low
        widths = np.maximum(widths, 1e-6 * widths.max(axis=1, keepdims=True) + 1e-100)
        units = widths[:, :, None] * widths[:, None, :]
        middle, radius = (least + most) / 2 * units, (most - least) / 2 * units
        uncertainty = (radius.sum(axis=1) + radius.sum(axis=2)) / 2
        bound = (middle + middle.swapaxes(1, 2)) / 2 - uncertainty[:, :, None] * np.eye(count)
        known = np.isfinite(bound).all(axis=(1, 2), keepdims=True)
        values, vectors = np.linalg.eigh(np.where(known, bound, 0.0))
        concave = (vectors * np.minimum(values, 0.0)[:, None]) @ vectors.swapaxes(1, 2)
        return np.where(known, concave / units, np.nan)

    def _lowest_point(self, vertices: Array) -> Array:
        """About where (N, k) the slack is least, by Frank and Wolfe. Any point is sound."""
        each = np.arange(len(vertices))
        point = vertices[each, np.nan_to_num(self._value(vertices), nan=np.inf).argmin(axis=1)]
        for _ in range(_DESCENT_STEPS):
            slope = self._slope(point)
            way = vertices[each, (vertices @ slope[..., None])[..., 0].argmin(axis=1)] - point
            here, there = (slope * way).sum(axis=1), (self._slope(point + way) * way).sum(axis=1)
            share = np.where(there > here, np.clip(here / (here - there), 0.0, 1.0), 0.0)
            point = point + np.nan_to_num(share)[:, None] * way
        return point

    def _value(self, points: Array) -> Array:
        return np.broadcast_to(value_of(self._slack, self._named(points)), points.shape[:-1])

    def _slope(self, points: Array) -> Array:
        values = self._named(points)
        parts = (np.broadcast_to(value_of(part, values), len(points)) for part in self._slopes)
        return np.column_stack(list(parts))

    def _named(self, points: Array) -> dict[str, Array]:
        return dict(zip(self._names, np.moveaxis(points, -1, 0), strict=True))

    def _box(self, low: Array, high: Array) -> dict[str, Range]:
        return {name: (low[:, k], high[:, k]) for k, name in enumerate(self._names)}


def _signed_supports(supports: Sequence[SupportBound], elements: np.ndarray) -> tuple[Array, Array]:
    """`offset + eps * gain` (elements, 2 ends, 2 D) bounds each signal, and then its negative."""
    ends = np.c_[elements // 2, (elements + 1) // 2]
    is_cell, cells = (elements % 2 == 1)[:, None], np.maximum(ends[:, 1:] - 1, 0)
    centre = np.stack([s.centre[ends] for s in supports], axis=2)
    offset = np.stack(
        [s.offset[ends] + np.where(is_cell, s.offset_chord_error[cells], 0) for s in supports],
        axis=2,
    )
    gain = np.stack(
        [s.gain[ends] + np.where(is_cell, s.gain_chord_error[cells], 0) for s in supports], axis=2
    )
    return np.concatenate([offset + centre, offset - centre], axis=2), np.tile(gain, 2)
