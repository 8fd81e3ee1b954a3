"""One equation's remainder over a wide tube, where Taylor's bound is several times too large.

It is evaluated on a lattice of offsets at both ends of each cell. Between those points it differs
from its interpolant by no more than interval bounds of its derivatives allow.
"""

from __future__ import annotations

import itertools
from collections.abc import Mapping

import numpy as np

from stlres_ros.arrays import Array
from stlres_ros.ode.reachability.nonlinear.nominal import NominalCurve
from stlres_ros.stl.expressions.derivatives import (
    ZERO,
    Range,
    gradient,
    range_of,
    rate_of,
    size_of,
    value_of,
)
from stlres_ros.stl.expressions.evaluate import names

# Only tightness and speed depend on this.
POINTS_BY_VARIABLES = {1: 17, 2: 9, 3: 5}


class Lattice:
    """A bound on one equation's remainder, from its values on a lattice of offsets.

    `variables` has the column of each name in which the equation of state `row` is curved.
    """

    def __init__(self, reference: NominalCurve, row: int, variables: Mapping[str, int]) -> None:
        self._curve, self._equation = reference.curve, reference.system.equations[row]
        self._names, self.columns = list(variables), list(variables.values())
        self._count = POINTS_BY_VARIABLES[len(variables)]
        shares = np.linspace(0.0, 1.0, self._count)
        self._shares = np.array(list(itertools.product(shares, repeat=len(variables))))
        rates = self._curve.rates
        self._slopes = [reference.system.gradients[row][name] for name in variables]
        self._curvatures = [
            [gradient(slope).get(name, ZERO) for name in variables] for slope in self._slopes
        ]
        self._accelerations = [rate_of(rate_of(slope, rates), rates) for slope in self._slopes]
        self._rate = rate_of(self._equation, rates)
        self._rate_along = range_of(self._rate, self._curve.ranges)

    def over(self, origin: Array, edges: Array, slopes: Array) -> Range:
        """Bounds (N,) beside `slopes` (N + 1, k), over a parallelotope of offsets in each cell.

        It has a corner at `origin` (N, k), and the columns of `edges` (N, k, k) leave from there.
        """
        values, steps = self._values(origin, edges, slopes), self._curve.grid.steps
        low = np.minimum(origin + np.minimum(edges, 0.0).sum(axis=2), 0.0)
        high = np.maximum(origin + np.maximum(edges, 0.0).sum(axis=2), 0.0)
        tube = dict(self._curve.ranges)
        for name, below, above in zip(self._names, low.T, high.T, strict=True):
            tube[name] = tube[name][0] + below, tube[name][1] + above
        gaps = np.abs(edges).transpose(1, 2, 0) / (self._count - 1)
        by_slope, by_curvature = np.zeros((2, *gaps.shape[1:]))
        acceleration = np.zeros(len(steps))
        for k, gap in enumerate(gaps):
            least, most = range_of(self._slopes[k], tube)
            by_slope += gap / 4 * (most - least)
            for other, curvature in zip(gaps, self._curvatures[k], strict=True):
                by_curvature += gap * other / 8 * size_of(curvature, tube)
            acceleration += size_of(self._accelerations[k], tube) * np.maximum(-low, high)[:, k]
        error = np.fmin(by_slope, by_curvature).sum(axis=0)
        in_time = steps**2 / 8 * acceleration
        if not np.isfinite(in_time).all():
            least, most = range_of(self._rate, tube)
            swing = most - least + self._rate_along[1] - self._rate_along[0]
            in_time = np.fmin(in_time, steps / 4 * swing)
        error += in_time
        return values.min(axis=(0, 1)) - error, values.max(axis=(0, 1)) + error

    def correction(self, low: Array, high: Array, slopes: Array) -> Array:
        """What (N, k) to add to `slopes` so that they fit the whole tube, not only its middle."""
        centred = 2 * self._shares - 1
        # These weights bring least squares close to the least largest error. Any are sound.
        weighted = centred / np.sqrt(1 - 0.97 * centred**2).prod(axis=1, keepdims=True)
        fitted = self._values(low, diagonal(high - low), slopes).mean(axis=0).T @ weighted
        return 2 * fitted / (weighted * centred).sum(axis=0) / (high - low)

    def _values(self, origin: Array, edges: Array, slopes: Array) -> Array:
        """The remainder (2 ends, lattice, N)."""
        offsets = origin.T[:, None] + self._shares @ edges.transpose(1, 2, 0)
        points, steps = self._curve.points, self._curve.grid.steps
        used = {name: _ends(points[name], len(steps)) for name in names(self._equation)}
        along = value_of(self._equation, used)
        for name, offset, slope in zip(self._names, offsets, slopes.T, strict=True):
            used[name] = used[name] + offset
            along = along + _ends(slope, len(steps)) * offset
        return value_of(self._equation, used) - along


def diagonal(widths: Array) -> Array:
    """The edges (N, k, k) of boxes."""
    return widths[:, None] * np.eye(widths.shape[1])


def _ends(values: Array, cells: int) -> Array:
    values = np.broadcast_to(values, cells + 1)
    return np.array([values[:-1], values[1:]])[:, None]
