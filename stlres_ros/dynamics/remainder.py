"""What a linearisation leaves out, bounded over a whole tube by interval arithmetic."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from stlres_ros.arrays import Array
from stlres_ros.dynamics.derivatives import Range, gradient, range_of
from stlres_ros.dynamics.reference import Reference
from stlres_ros.dynamics.system import numbered
from stlres_ros.stl.expressions import subexpressions
from stlres_ros.stl.tree import Binary, Call, Expression, Number

# Taylor's remainder is the integral of (1 - s) e' H(x + s e) e. Most of its weight lies near the
# reference, so the Hessian is bounded on nested parts of the tube.
_SHARES = np.array([0.125, 0.25, 0.375, 0.5, 0.7, 1.0])
_WEIGHTS = -np.diff((1 - np.append(0.0, _SHARES)) ** 2) / 2


class Remainder:
    """f(x + e, t, d) - f(x, t, 0) - J(t) (e, d), for the reference x and its Jacobian's chord J."""

    def __init__(self, reference: Reference) -> None:
        self._reference, system = reference, reference.system
        self._columns = columns = numbered(system.states + system.disturbances)
        self._slopes = [
            {columns[name]: part for name, part in parts.items() if name in columns}
            for parts in system.gradients
        ]
        self._curvatures = [
            (row, first, columns[name], part)
            for row, slopes in enumerate(self._slopes)
            for first, slope in slopes.items()
            for name, part in gradient(slope).items()
            if columns.get(name, -1) >= first
        ]
        self._irregular = [k for k, part in enumerate(system.equations) if not _is_polynomial(part)]
        ends = reference.jacobian[:-1], reference.jacobian[1:]
        self._chords = np.minimum(*ends), np.maximum(*ends)

    def over(self, low: Array, high: Array) -> Range:
        """Bounds (N, n) while (e, d) is between `low` <= 0 and `high` >= 0 (N, n + m)."""
        sizes = np.maximum(-low, high)
        above = np.einsum("kij,kj->ki", self._reference.jacobian_bend, sizes)
        below = -above
        nested = self._tube(_SHARES[:, None, None] * low, _SHARES[:, None, None] * high)
        for row, first, second, curvature in self._curvatures:
            if first == second:
                square = np.zeros(()), sizes[:, first] ** 2
            else:
                one, other = ((low[:, k], high[:, k]) for k in (first, second))
                square = _product(one, (2 * other[0], 2 * other[1]))
            least, most = _product(_weighted(curvature, nested), square)
            below[:, row] += least
            above[:, row] += most
        tube = self._tube(low, high) if self._irregular else {}
        for row in self._irregular:
            least, most = self._without_curvature(row, tube, low, high)
            below[:, row] = np.where(np.isinf(least), least, np.fmax(below[:, row], least))
            above[:, row] = np.where(np.isinf(most), most, np.fmin(above[:, row], most))
        return below, above

    def _without_curvature(
        self, row: int, tube: Mapping[str, Range], low: Array, high: Array
    ) -> Range:
        """From the slopes, or the values alone: for kinks, roots and saturations.

        It is infinite if the equation may be undefined in the tube.
        """
        equation = self._reference.system.equations[row]
        inside, along = range_of(equation, tube), range_of(equation, self._reference.curve.ranges)
        by_value = np.zeros((2, len(low)))
        by_value[0], by_value[1] = inside[0] - along[1], inside[1] - along[0]
        by_slope = np.zeros(by_value.shape)
        for column, slope in self._slopes[row].items():
            least, most = (chord[:, row, column] for chord in self._chords)
            offset = low[:, column], high[:, column]
            by_value += _product((-most, -least), offset)
            if not isinstance(slope, Number):
                slopes = range_of(slope, tube)
                by_slope += _product((slopes[0] - most, slopes[1] - least), offset)
        defined = np.isfinite(by_value).all(axis=0)
        return (
            np.where(defined, np.fmax(by_value[0], by_slope[0]), -np.inf),
            np.where(defined, np.fmin(by_value[1], by_slope[1]), np.inf),
        )

    def _tube(self, low: Array, high: Array) -> dict[str, Range]:
        ranges = dict(self._reference.curve.ranges)
        for name, column in self._columns.items():
            ranges[name] = (ranges[name][0] + low[..., column], ranges[name][1] + high[..., column])
        return ranges


def _weighted(curvature: Expression, nested: Mapping[str, Range]) -> Range:
    low, high = range_of(curvature, nested)
    return (_WEIGHTS @ low, _WEIGHTS @ high) if low.ndim == 2 else (low / 2, high / 2)


def _product(one: Range, other: Range) -> Range:
    a, b, c, d = (x * y for x in one for y in other)
    return (
        np.minimum(np.minimum(a, b), np.minimum(c, d)),
        np.maximum(np.maximum(a, b), np.maximum(c, d)),
    )


def _is_polynomial(expression: Expression) -> bool:
    for part in subexpressions(expression):
        if isinstance(part, Call):
            return False
        if isinstance(part, Binary) and part.operator in "/^":
            if not isinstance(part.right, Number):
                return False
            if part.operator == "^" and not (part.right.value >= 0 and part.right.value % 1 == 0):
                return False
    return True
