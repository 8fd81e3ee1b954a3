"""The runs of a linear system with constant coefficients, in time linear in the cells.

The terms are derived in docs/derivations_ode.md, under "Constant matrices".
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from stlres_ros.arrays import Array, running_total
from stlres_ros.ode.reachability.enclosure import Enclosure, Influence, SupportBound, unit_rows
from stlres_ros.ode.reachability.linear.exponential import Flow
from stlres_ros.ode.reachability.linear.forced import ForcedMotion
from stlres_ros.ode.reachability.linear.rounding import LinearRounding
from stlres_ros.ode.reachability.linear.sensitivity import Response, Sweep
from stlres_ros.ode.system.coordinates import is_undisturbed
from stlres_ros.ode.system.system import System
from stlres_ros.resilience.grid import Grid
from stlres_ros.resilience.watch import checkpoint

_NUMBERS_AT_ONCE = 600_000  # speed only


class LtiFlowpipe(Enclosure):
    """The enclosure of a linear system with constant coefficients.

    Carries each row along e^{At}. The drift is one more state, which stays at 1.
    """

    is_linear = True

    def __init__(
        self, system: System, grid: Grid, most: int, coarser: LtiFlowpipe | None = None
    ) -> None:
        super().__init__(system, grid, most)
        assert system.matrices is not None
        self._matrices = system.matrices
        self._flow: Flow = (
            coarser._flow
            if coarser
            else Flow(_with_zero_row(np.c_[self._matrices.A, self._matrices.c]))
        )
        self._rounding: LinearRounding = (
            coarser._rounding if coarser else LinearRounding(system, float(grid.times[-1]))
        )
        self._inputs, self._forced = len(system.weights), list(self._matrices.forcing)
        columns = np.c_[
            self._matrices.E * system.weights, np.eye(len(system.states))[:, self._forced]
        ]
        self._columns = np.c_[_with_zero_row(columns), np.append(system.centre, 1.0)]
        self._impulses: dict[bytes, Array] = {}

    def _supports(self, rows: Array, level: float) -> SupportBound:
        response, sizes, box_chord_error = self._responses(rows)
        steps, inputs = self.grid.steps[:, None], self._inputs
        areas = Response(response.values, response.chord_error, 1.0).areas() * steps[..., None]
        impulse, chord_error = (
            response.values[..., :inputs],
            response.chord_error[..., :inputs].sum(axis=2),
        )
        self._impulses = {row.tobytes(): impulse[:, k] for k, row in enumerate(rows)}
        growth = areas[..., :inputs].sum(axis=2)
        # The areas hold the chord error at an even rate, so only the chords curve the gain.
        swing = np.abs(np.diff(impulse, axis=0)).sum(axis=2)
        rounding, gain_rounding = self._rounding_of(rows, impulse)
        centre, offset = response.values[..., -1], sizes + rounding
        offset_chord_error = response.chord_error[..., -1] + box_chord_error
        if self._forced:
            motion, motion_chord_error = self._motion.along(rows)
            forced = np.s_[..., inputs:-1]
            peaks = np.abs(response.values[forced])
            peaks = np.maximum(peaks[:-1], peaks[1:]) + response.chord_error[forced]
            error = self._motion.error(areas[forced], peaks)
            centre, offset = centre + motion, offset + np.r_[0 * offset[:1], error]
            offset_chord_error = (
                offset_chord_error + motion_chord_error + np.diff(error, axis=0, prepend=0.0)
            )
        gain_chord_error = np.minimum(steps / 4 * swing, growth)
        return SupportBound(
            centre,
            offset,
            running_total(growth + gain_rounding),
            offset_chord_error,
            gain_chord_error,
            steps * chord_error,
        )

    def influence(self, rows: Array, point: int) -> Influence:
        units, factors = unit_rows(rows)
        if any(row.tobytes() not in self._impulses for row in units):
            self._supports(units, 0.0)
        impulse = np.array([self._impulses[row.tobytes()][: point + 1] for row in units])
        cells = (impulse[:, :-1] + impulse[:, 1:]) / 2 * self.grid.steps[:point, None]
        time, initial = self.grid.times[point], np.zeros(rows.shape)
        if self.system.radius.any():
            initial = rows @ self._flow.exponential(time)[:-1, :-1] * self.system.radius
        t = time - self.grid.times[point::-1]
        return Influence(t, cells[:, ::-1] * factors[:, None, None], initial)

    def finer(self, factors: Array, level: float) -> Enclosure:
        if self._forced:
            factors = np.maximum(factors, self._motion.roughness(self._forcing_excess(level)))
        grid = self.grid.refined(factors, self.max_cells)
        if grid is self.grid:
            return self
        return LtiFlowpipe(self.system, grid, self.max_cells, self)

    @cached_property
    def _motion(self) -> ForcedMotion:
        return ForcedMotion(self._matrices, self.grid)

    def _forcing_excess(self, level: float) -> Array:
        """The size (forced,) beside which an error in each forcing is to be small."""
        return level * np.abs(self._columns[self._forced, : self._inputs]).sum(axis=1)

    def _rounding_of(self, rows: Array, impulse: Array) -> tuple[Array, Array]:
        """The error (N + 1, p) of the undisturbed runs, and of each cell's gain (N, p)."""
        grid = self.grid
        errors = self._rounding.errors(rows, grid.times[1:], len(grid))
        offset = errors.free
        if self._forced:
            offset = offset + self._motion.size * np.cumsum(errors.forced * grid.steps[:, None], 0)
        gain = errors.disturbed * grid.steps[:, None]
        for k in np.flatnonzero(gain.any(axis=0) & ~impulse.any(axis=(0, 2))):
            if is_undisturbed(self.system, rows[k]):
                gain[:, k] = 0.0
        return np.r_[np.zeros((1, len(rows))), offset], gain

    def _responses(self, rows: Array) -> tuple[Response, Array, Array]:
        """To the columns; |row| times the box (N + 1, p); the box's error."""
        count, shape = len(self.grid), (len(rows), self._columns.shape[1])
        values, chord_error = np.empty((count + 1, *shape)), np.empty((count, *shape))
        sizes, box_chord_error = np.empty((count + 1, len(rows))), np.zeros((count, len(rows)))
        radii = np.append(self.system.radius, 0.0)[:, None]
        rows = np.c_[rows, np.zeros(len(rows))]
        for first, cells, step in self.grid.runs(max(_NUMBERS_AT_ONCE // rows.size, 16)):
            checkpoint()
            sweep = Sweep(self._flow, rows, step, cells)
            part, response = slice(first, first + cells), sweep.response(self._columns)
            values[first : first + cells + 1], chord_error[part] = (
                response.values,
                response.chord_error,
            )
            sizes[part], rows = sweep.weighted(radii)[..., 0], sweep.rows[-1]
            if radii.any():
                box_chord_error[part] = sweep.box_chord_error(radii)[..., 0]
        sizes[-1] = np.abs(rows) @ radii[:, 0]
        return Response(values, chord_error, 1.0), sizes, box_chord_error


def _with_zero_row(matrix: Array) -> Array:
    return np.vstack([matrix, np.zeros(matrix.shape[1])])
