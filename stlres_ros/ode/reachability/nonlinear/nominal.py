"""A curve near the nominal run, the Jacobians along it, and by how much it misses the equations.

The solver only proposes the curve. Its error is bounded afterwards, as the defect. The terms are
derived in docs/derivations_ode.md, under "The tube".
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from stlres_ros.arrays import Array
from stlres_ros.ode.reachability.nonlinear.interpolation_bounds import Curve
from stlres_ros.ode.simulation.simulate import Simulation
from stlres_ros.ode.system.jacobians import named
from stlres_ros.ode.system.system import System, numbered
from stlres_ros.resilience.grid import Grid
from stlres_ros.resilience.held_signal import HeldSignal
from stlres_ros.stl.expressions.derivatives import value_of
from stlres_ros.stl.expressions.rounding import rounding_error
from stlres_ros.stl.syntax.tree import Binary, Name

# Only tightness and speed depend on these.
_DEFECT_PARTS = 8
_HUGE = 1e100  # a nominal run that passes this is taken to have ended


class NominalCurve:
    """A cubic spline through `states` (N + 1, n), which stands in for the nominal run.

    Over each cell it is within `chord_error` (N, n) of its chord, and |f - its slope| <= `defect`
    (N, n), which is infinite once the nominal run has ended. `jacobian` (N + 1, n, n + m) is by the
    states and then the disturbances, and is within `jacobian_chord_error` (N, n, n + m) of its
    chord.
    """

    def __init__(self, system: System, grid: Grid, simulation: Simulation | None = None) -> None:
        self.system, self.grid = system, grid
        simulation = simulation or Simulation(system, float(grid.times[-1]), grid)
        rest = np.zeros((len(grid) + 1, len(system.weights)))
        states = simulation.states([HeldSignal.constant(rest[0])], grid.times, system.centre)[:, 0]
        values = named(system, grid.times, states, rest)
        slopes = np.column_stack(
            [np.broadcast_to(value_of(part, values), grid.times.shape) for part in system.equations]
        )
        lost = np.logical_or.accumulate(~(np.abs(states) + np.abs(slopes) < _HUGE).all(axis=1))
        self.states = np.where(lost[:, None], system.centre, states)
        self._slopes = np.where(lost[:, None], 0.0, slopes)
        self.curve = self._spline(grid, self.states, self._slopes)
        mean = np.diff(self.states, axis=0) / grid.steps[:, None]
        departure = np.maximum(np.abs(self._slopes[:-1] - mean), np.abs(self._slopes[1:] - mean))
        # The cubic is h s (1 - s) times a mean of the two departures away from its chord.
        self.chord_error = grid.steps[:, None] / 4 * departure
        self.defect = np.where(lost[1:, None], np.inf, self._defect(mean))
        self.jacobian, self.jacobian_chord_error = self._jacobians()

    def _spline(self, grid: Grid, states: Array, slopes: Array) -> Curve:
        curve = Curve.spline(grid, self.system.states, states, slopes)
        zero, inputs = np.zeros(()), self.system.disturbances
        points = {**curve.points, **dict.fromkeys(inputs, zero)}
        ranges = {**curve.ranges, **dict.fromkeys(inputs, (zero, zero))}
        return replace(curve, points=points, ranges=ranges)

    def _defect(self, mean: Array) -> Array:
        """Intervals overestimate less on parts of cells, over which the cubic is the same."""
        share = (np.arange(_DEFECT_PARTS) / _DEFECT_PARTS)[:, None]
        early, late = ((slopes - mean)[:, None] for slopes in (self._slopes[:-1], self._slopes[1:]))
        travel = share * (mean[:, None] + (1 - share) * ((1 - share) * early - share * late))
        states = self.states[:-1, None] + self.grid.steps[:, None, None] * travel
        slopes = mean[:, None] + (1 - share) * (1 - 3 * share) * early
        slopes += share * (3 * share - 2) * late
        size = len(self.system.states)
        curve = self._spline(
            self.grid.divided(np.full(len(self.grid), _DEFECT_PARTS)),
            np.vstack([states.reshape(-1, size), self.states[-1]]),
            np.vstack([slopes.reshape(-1, size), self._slopes[-1]]),
        )
        defect = np.empty(mean.shape)
        for index, name in enumerate(self.system.states):
            miss = Binary("-", self.system.equations[index], Name(name + "'"))
            chord = curve.chord(miss)
            sizes = np.abs(chord.values) + rounding_error(miss, curve.points)
            sizes = np.maximum(sizes[:-1], sizes[1:]) + chord.chord_error
            defect[:, index] = sizes.reshape(-1, _DEFECT_PARTS).max(axis=1)
        return defect

    def _jacobians(self) -> tuple[Array, Array]:
        columns = numbered(self.system.states + self.system.disturbances)
        values = np.zeros((len(self.grid) + 1, len(self.system.states), len(columns)))
        chord_errors = np.zeros(values[1:].shape)
        for row, parts in enumerate(self.system.gradients):
            for name in parts.keys() & columns.keys():
                chord = self.curve.chord(parts[name])
                values[:, row, columns[name]] = chord.values
                chord_errors[:, row, columns[name]] = chord.chord_error
        return values, chord_errors
