"""What a linearisation leaves out, bounded over a whole tube by interval arithmetic.

The terms are derived in docs/derivations_ode.md, under "The tube".
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from stlres_ros.arrays import Array
from stlres_ros.ode.reachability.nonlinear.interpolation_bounds import hull
from stlres_ros.ode.reachability.nonlinear.lattice import POINTS_BY_VARIABLES, Lattice, diagonal
from stlres_ros.ode.reachability.nonlinear.nominal import NominalCurve
from stlres_ros.ode.system.system import numbered
from stlres_ros.resilience.grid import Grid
from stlres_ros.stl.expressions.derivatives import Range, gradient, range_of
from stlres_ros.stl.expressions.evaluate import subexpressions
from stlres_ros.stl.syntax.tree import Binary, Call, Expression, Number

_MAX_PAIRS = 2  # tightness and speed only

# Taylor's remainder is the integral of (1 - s) e' H(x + s e) e. Most of its weight lies near the
# reference, so the Hessian is bounded on nested parts of the tube. Soundness needs only that the
# shares rise to 1, and that each weight is the integral of 1 - s since the share before.
_SHARES = np.array([0.125, 0.25, 0.375, 0.5, 0.7, 1.0])
_WEIGHTS = -np.diff((1 - np.append(0.0, _SHARES)) ** 2) / 2


@dataclass(frozen=True, eq=False)
class Fit:
    """A linear model and directions that are fitted to one tube. Any choice is sound.

    `correction` (N + 1, n, n + m) is added to the Jacobian. Where an equation is curved in just two
    states, the tube is also bounded along the diagonals of their box, which sees that they move
    together: `diagonals` (N, 2 pairs, n) holds two rows for each such equation.
    """

    correction: Array
    diagonals: Array

    def resampled(self, old: Grid, new: Grid) -> Fit:
        correction = np.apply_along_axis(
            lambda values: np.interp(new.times, old.times, values), 0, self.correction
        )
        middles = (new.times[:-1] + new.times[1:]) / 2
        return Fit(correction, self.diagonals[old.times[1:-1].searchsorted(middles)])


class Remainder:
    """The linearisation error f(x + e, t, d) - f(x, t, 0) - J(t) (e, d) about the curve x.

    J is the chord through `slopes` (N + 1, n, n + m): the Jacobian, corrected by `fit`.
    """

    def __init__(self, reference: NominalCurve, fit: Fit | None = None) -> None:
        self._fit = fit
        self.slopes = reference.jacobian if fit is None else reference.jacobian + fit.correction
        self._reference, system = reference, reference.system
        self._columns = columns = numbered(system.states + system.disturbances)
        self._gradients = [
            {columns[name]: part for name, part in parts.items() if name in columns}
            for parts in system.gradients
        ]
        self._curvatures = [
            (row, first, columns[name], part)
            for row, slopes in enumerate(self._gradients)
            for first, slope in slopes.items()
            for name, part in gradient(slope).items()
            if columns.get(name, -1) >= first
        ]
        self._irregular = [k for k, part in enumerate(system.equations) if not _is_polynomial(part)]
        self._chords = hull(self.slopes)

    def over(self, low: Array, high: Array, across: Range | None = None) -> Range:
        """Bounds (N, n) while (e, d) is between `low` <= 0 and `high` >= 0 (N, n + m).

        `across` (N, 2 pairs) bounds e along the fit's diagonals.
        """
        sizes = np.maximum(-low, high)
        above = np.einsum("kij,kj->ki", self._reference.jacobian_chord_error, sizes)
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
        if self._fit is not None:
            least, most = _product(hull(-self._fit.correction), (low[:, None], high[:, None]))
            below, above = below + least.sum(axis=2), above + most.sum(axis=2)
            for row, origin, edges in self._frames(low, high, across):
                some = self._lattices[row].columns
                least, most = self._lattices[row].over(origin, edges, self.slopes[:, row, some])
                others = np.delete(
                    self._reference.jacobian_chord_error[:, row] * sizes, some, axis=1
                )
                below[:, row] = np.fmax(below[:, row], least - others.sum(axis=1))
                above[:, row] = np.fmin(above[:, row], most + others.sum(axis=1))
        tube = self._tube(low, high) if self._irregular else {}
        for row in self._irregular:
            least, most = self._without_curvature(row, tube, low, high)
            below[:, row] = np.where(np.isinf(least), least, np.fmax(below[:, row], least))
            above[:, row] = np.where(np.isinf(most), most, np.fmin(above[:, row], most))
        return below, above

    def best_fit(self, low: Array, high: Array) -> Fit | None:
        """The fit that leaves least over this tube, if any equation can use one."""
        jacobian = self._reference.jacobian
        correction = np.zeros(jacobian[1:].shape)
        for row, lattice in self._lattices.items():
            some = lattice.columns
            correction[:, row, some] = lattice.correction(
                low[:, some], high[:, some], jacobian[:, row, some]
            )
        # Over a tube as thin as rounding, the fit is noise.
        scale = np.abs(self._reference.states).max(axis=0)
        wide = high - low > 1e-6 * np.append(scale, np.zeros(low.shape[1] - len(scale))) + 1e-50
        correction = np.where(np.isfinite(correction) & wide[:, None], correction, 0.0)
        correction = np.concatenate(
            [correction[:1], (correction[:-1] + correction[1:]) / 2, correction[-1:]]
        )
        diagonals = np.zeros((len(low), 2 * len(self._pairs), len(scale)))
        # Any positive shares give two independent rows, so their floor affects only tightness.
        for number, some in enumerate(self._pairs.values()):
            widths = np.nan_to_num((high - low)[:, some], posinf=0.0)
            shares = np.clip(np.nan_to_num(widths / widths.max(axis=1, keepdims=True)), 1e-9, 1.0)
            diagonals[:, 2 * number, some] = 1 / shares
            diagonals[:, 2 * number + 1, some] = [1, -1] / shares
        return Fit(correction, diagonals) if self._lattices else None

    def _frames(
        self, low: Array, high: Array, across: Range | None
    ) -> Iterator[tuple[int, Array, Array]]:
        """Equations, each with a parallelotope that holds the offsets in which it is curved."""
        for row, lattice in self._lattices.items():
            yield row, low[:, lattice.columns], diagonal((high - low)[:, lattice.columns])
        if across is not None and self._fit is not None:
            for number, (row, some) in enumerate(self._pairs.items()):
                two = slice(2 * number, 2 * number + 2)
                inverse = 0.5 / self._fit.diagonals[:, two][..., some].swapaxes(1, 2)
                least, most = across[0][:, None, two], across[1][:, None, two]
                yield row, (inverse * least).sum(axis=2), inverse * (most - least)

    @cached_property
    def _pairs(self) -> dict[int, list[int]]:
        size = len(self._reference.system.states)
        curved = ((row, lattice.columns) for row, lattice in self._lattices.items())
        pairs = [(row, some) for row, some in curved if len(some) == 2 and max(some) < size]
        return dict(pairs[:_MAX_PAIRS])

    @cached_property
    def _lattices(self) -> dict[int, Lattice]:
        names = list(self._columns)
        curved: dict[int, dict[str, int]] = {}
        for row, first, second, _ in self._curvatures:
            curved.setdefault(row, {}).update({names[first]: first, names[second]: second})
        return {
            row: Lattice(self._reference, row, variables)
            for row, variables in curved.items()
            if len(variables) in POINTS_BY_VARIABLES
            and variables.keys() <= self._reference.system.gradients[row].keys()
        }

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
        for column, slope in self._gradients[row].items():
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
