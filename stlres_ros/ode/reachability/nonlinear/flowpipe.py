"""The runs of a nonlinear or time-varying system: a tube that contains its own remainder.

The terms are derived in docs/derivations_ode.md, under "The tube".
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from stlres_ros.arrays import Array, Mask
from stlres_ros.ode.reachability.enclosure import Enclosure, Influence, SupportBound
from stlres_ros.ode.reachability.linear.sensitivity import pull_back
from stlres_ros.ode.reachability.nonlinear.ltv import MAX_CELLS_TIMES_STATES, Deviation, matvec
from stlres_ros.ode.reachability.nonlinear.nominal import NominalCurve
from stlres_ros.ode.reachability.nonlinear.remainder import Fit, Remainder
from stlres_ros.ode.system.system import System
from stlres_ros.resilience.watch import checkpoint

_ROUNDING = 1e-13  # soundness: of the largest terms so far of a nominal value

# A guess of the tube is verified afterwards, so only tightness and speed depend on these.
_MAX_ROUNDS = 40
_INFLATION = 3e-3
_TUBE_GROWTH = 1.1
_MIN_WIDTH = 1e-100
_TOLERANCE = 1e-2  # the grid's errors, added over all cells without decay, beside the tube


@dataclass(frozen=True, eq=False)
class _RemainderTube:
    """The part of the deviation that is due to the remainder and the initial box.

    It is known over the first `closed` cells. At the points it is within `radius` of `shift` (N +
    1, n). Each cell adds a box `pushes`, and departs from its chord by `chord_error`, or by
    `own_chord_error` for a state by itself (N, n).
    """

    closed: int
    shift: Array
    radius: Array
    pushes: Array
    chord_error: Array
    own_chord_error: Array


def max_cells(system: System) -> int:
    return MAX_CELLS_TIMES_STATES // max(len(system.states), 2)


class NonlinearFlowpipe(Enclosure):
    """An enclosure made of a nominal curve, the linearisation along it, and a remainder tube."""

    def __init__(self, reference: NominalCurve, fit: Fit | None = None) -> None:
        system, grid, size = reference.system, reference.grid, len(reference.system.states)
        super().__init__(system, grid, max_cells(system))
        self._reference, self._fit = reference, fit
        self._remainder = Remainder(reference, fit)
        slopes = self._remainder.slopes
        A, E = slopes[..., :size], slopes[..., size:] * system.weights
        self.deviation = deviation = Deviation(grid, A, E)
        # A's chord differs from its mean by a ramp, whose integral K vanishes at both ends of the
        # cell. The change of variable e - K e leaves an input of second order in the step.
        ramp, stiff = np.abs(np.diff(A, axis=0)), deviation.stiff[:, None, None]
        self._ramp_integral = np.where(stiff, 0.0, ramp * grid.steps[:, None, None] / 8)
        largest = np.maximum(np.abs(A[:-1]), np.abs(A[1:]))
        self._held_error = np.where(
            stiff, ramp / 2, largest @ self._ramp_integral + self._ramp_integral @ largest
        )
        gain = deviation.state_gain
        chord_error = deviation.gain_chord_errors(np.eye(size))[0]
        self._gain_chord_error = deviation.settled(chord_error, gain, gain, deviation.input_size)
        self._gains: dict[bytes, tuple[Array, Array]] = {}
        self._tubes: dict[float, _RemainderTube] = {}

    def _supports(self, rows: Array, level: float) -> SupportBound:
        tube, sizes, reference = self._tube(level), np.abs(rows).T, self._reference
        radius, chord_error = tube.radius @ sizes, tube.own_chord_error @ sizes
        gain, gain_chord_error = self.deviation.state_gain @ sizes, self._gain_chord_error @ sizes
        mixed = np.count_nonzero(rows, axis=1) > 1
        if mixed.any():
            some = rows[mixed]
            if some.tobytes() not in self._gains:
                found = self.deviation.gain(some), self.deviation.gain_chord_errors(some)[0]
                self._gains[some.tobytes()] = found
            gain[:, mixed], gain_chord_error[:, mixed] = self._gains[some.tobytes()]
            radius[:, mixed] = self.deviation.boxes(self.system.radius, tube.pushes, some)
            chord_error[:, mixed] = tube.chord_error @ sizes[:, mixed]
        radius[1:] += _ROUNDING * np.maximum.accumulate(np.abs(reference.states) @ sizes)[1:]
        radius[0] = self.system.radius @ sizes
        radius[tube.closed + 1 :] = np.inf
        gain[0] = 0.0
        centre = (reference.states + tube.shift) @ rows.T
        return SupportBound(
            centre,
            radius,
            gain,
            chord_error + reference.chord_error @ sizes,
            gain_chord_error,
            0 * chord_error,
        )

    def influence(self, rows: Array, point: int) -> Influence:
        deviation = self.deviation
        carried = np.array([pull_back(deviation.transitions[:point], row) for row in rows])
        cells = np.einsum("pkn,knm->pkm", carried[:, 1:], deviation.held[:point])
        return Influence(self.grid.times[: point + 1], cells, carried[:, 0] * self.system.radius)

    def closed_until(self, level: float) -> float:
        return float(self.grid.times[self._tube(level).closed])

    def finer(self, factors: Array, level: float) -> Enclosure:
        factors = np.maximum(factors, self._roughness(level))
        grid = self.grid.refined(factors, self.max_cells)
        if grid is self.grid:
            return self
        reference = NominalCurve(self.system, grid)
        return NonlinearFlowpipe(reference, self._fit and self._fit.resampled(self.grid, grid))

    def refitted(self, level: float, secant_fit: bool) -> Enclosure:
        tube = self._tube(level)
        reach = tube.radius + level * self.deviation.state_gain
        reach[tube.closed + 1 :] = 0.0
        # The tube that is sought is wider than the one in hand.
        reach = _TUBE_GROWTH * np.maximum(reach[:-1], reach[1:])
        inputs = np.tile(level * self.system.weights, (len(reach), 1))
        shift = tube.shift[1:]
        fit = self._remainder.best_fit(np.c_[shift - reach, -inputs], np.c_[shift + reach, inputs])
        if fit is None:
            return self
        return NonlinearFlowpipe(
            self._reference, replace(fit, correction=secant_fit * fit.correction)
        )

    def _roughness(self, level: float) -> Array:
        """Factors (N,) that make each cell's own errors small beside the tube at `level`.

        Any grid is sound, so the numbers here affect only tightness and speed.
        """
        deviation, reference = self.deviation, self._reference
        usable = np.logical_and.accumulate(np.isfinite(reference.defect).all(axis=1))
        linear = level * deviation.state_gain + deviation.boxes(
            self.system.radius, 0 * self._gain_chord_error
        )
        sizes = np.nan_to_num(linear[1:], posinf=0.0) + 1e-3 * np.abs(reference.states[1:]) * (
            level == 0
        )
        scale = np.maximum(sizes, np.median(sizes[usable], axis=0) if usable.any() else 0.0)
        scale = np.maximum(scale, 1e-6 * np.abs(reference.states[1:]))
        offsets = np.c_[scale, np.tile(level * self.system.weights, (len(scale), 1))]
        chord_errors = np.nan_to_num(reference.jacobian_chord_error, posinf=0.0)
        inputs = reference.defect + matvec(chord_errors, offsets) + matvec(self._held_error, scale)
        errors = deviation.steps * matvec(deviation.step.area, inputs)
        errors += np.where(deviation.stiff[:, None], 0.0, level * deviation.discretisation_error)
        excess = np.where(scale > 0, errors / scale, 0.0).max(axis=1) * len(scale) / _TOLERANCE
        wanted = np.where(usable, np.sqrt(np.nan_to_num(excess, posinf=1e12)), 1.0)
        # If not all can be served, the worst come first, and some room is kept for later.
        room = (len(wanted) + self.max_cells) / 2
        while (factors := np.clip(wanted, 1.0, 8.0)).max() > 1 and 1.4 * factors.sum() > room:
            if (factors > 1).sum() <= 16:
                break
            wanted = wanted / 2
        if not usable.all():
            factors[usable.argmin()] = 8.0
        return factors

    def _tube(self, level: float) -> _RemainderTube:
        """Guess a tube, bound the remainder over it, and keep the cells that stay inside it.

        No run can be the first to leave a guess that its own consequences lie strictly within.
        """
        if level in self._tubes:
            return self._tubes[level]
        zero = np.zeros(self.deviation.state_gain.shape)
        low, high = self._extent(_RemainderTube(0, zero, zero, zero[1:], zero[1:], zero[1:]), level)
        low, high, before = low - _MIN_WIDTH, high + _MIN_WIDTH, None
        for _ in range(_MAX_ROUNDS):
            checkpoint()
            tube = self._consequences(level, low, high)
            bottom, top = self._extent(tube, level)
            closed = _leading((bottom > low) & (top < high))
            if closed >= _leading(np.isfinite(top - bottom)):
                break
            width = top - bottom
            growth = 0.0 if before is None else np.clip(width - before, 0.0, width / 20) / 2
            extra = _INFLATION * width + growth + _MIN_WIDTH
            low, high, before = bottom - extra, top + extra, width
        self._tubes[level] = replace(tube, closed=closed)
        return self._tubes[level]

    def _extent(self, tube: _RemainderTube, level: float) -> tuple[Array, Array]:
        """Bounds over each cell on the deviation of each state, and then along each diagonal."""
        reach, chord_error = (
            tube.radius + level * self.deviation.state_gain,
            tube.own_chord_error + level * self._gain_chord_error,
        )
        centres, reaches = (
            np.array([tube.shift[:-1], tube.shift[1:]]),
            np.array([reach[:-1], reach[1:]]) + chord_error,
        )
        if self._fit is not None and self._fit.diagonals.size:
            rows, (at_points, gain, run_chord_error) = self._fit.diagonals, self._diagonals
            radius = self.deviation.boxes(self.system.radius, tube.pushes, at_points) + level * gain
            as_start, as_end = np.split(radius, 2, axis=1)
            across = np.array([as_start[:-1], as_end[1:]]) + matvec(
                np.abs(rows), tube.chord_error + level * run_chord_error
            )
            centres = np.concatenate(
                [centres, [matvec(rows, centre) for centre in centres]], axis=2
            )
            reaches = np.concatenate([reaches, across], axis=2)
        return np.minimum(centres - reaches, 0.0).min(axis=0), np.maximum(
            centres + reaches, 0.0
        ).max(axis=0)

    @cached_property
    def _diagonals(self) -> tuple[Array, Array, Array]:
        """At each point, the rows of the cells after and before it; their gains; a run's error."""
        assert self._fit is not None
        rows = np.pad(self._fit.diagonals, ((1, 1), (0, 0), (0, 0)))
        rows = np.concatenate([rows[1:], rows[:-1]], axis=1)
        return (
            rows,
            self.deviation.gain(rows),
            self.deviation.gain_chord_errors(np.eye(rows.shape[2]))[1],
        )

    def _consequences(self, level: float, low: Array, high: Array) -> _RemainderTube:
        deviation, defect, size = self.deviation, self._reference.defect, self.deviation.size
        inputs = np.tile(level * self.system.weights, (len(low), 1))
        box = np.c_[low[:, :size], -inputs], np.c_[high[:, :size], inputs]
        below, above = self._remainder.over(*box, (low[:, size:], high[:, size:]))
        sizes = np.maximum(-low, high)[:, :size]
        rates = np.maximum(-below, above) + defect + level * deviation.input_size
        error = defect + matvec(self._held_error, sizes) + matvec(self._ramp_integral, rates)
        below, above = below - error, above + error
        shift, pushes = deviation.driven(below, above)
        pushes = pushes + deviation.rounding(sizes)
        radius = deviation.boxes(self.system.radius, pushes)
        inputs, moved, ramp_shift = (
            np.maximum(-below, above),
            np.abs(shift),
            matvec(self._ramp_integral, sizes),
        )
        chord_error = deviation.chord_error(radius + moved, inputs)
        own_chord_error = deviation.settled(chord_error, radius - moved, radius + moved, inputs)
        return _RemainderTube(
            0, shift, radius, pushes, chord_error + ramp_shift, own_chord_error + ramp_shift
        )


def _leading(good: Mask) -> int:
    """How many cells (N, n) pass before the first that does not."""
    cells = np.asarray(good.all(axis=1))
    return len(cells) if cells.all() else int(cells.argmin())
