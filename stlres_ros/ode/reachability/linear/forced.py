"""The motion of a linear system, from rest, under known functions of time.

The terms are derived in docs/derivations_ode.md, under "Constant matrices".
"""

from __future__ import annotations

import numpy as np

from stlres_ros.arrays import Array
from stlres_ros.ode.reachability.linear.exponential import Flow
from stlres_ros.ode.reachability.nonlinear.interpolation_bounds import Curve, hull
from stlres_ros.ode.simulation.exact import ExactRuns
from stlres_ros.ode.system.system import Matrices
from stlres_ros.resilience.grid import Grid
from stlres_ros.stl.expressions.rounding import rounding_error

_TOLERANCE = 2e-4  # tightness and speed only


class ForcedMotion:
    """The response to the forcing, with a bound on its error.

    Exact for the forcing's chords. What they leave out is bounded as one more input.
    """

    def __init__(self, matrices: Matrices, grid: Grid) -> None:
        clock = Curve.clock(grid)
        chords = [clock.chord(function) for function in matrices.forcing.values()]
        self._values = np.array([chord.values for chord in chords]).T
        rounding = [
            hull(rounding_error(function, clock.points))[1]
            for function in matrices.forcing.values()
        ]
        self._forcing_errors = (np.array([chord.chord_error for chord in chords]) + rounding).T
        self._steps = grid.steps[:, None]
        self.size = float(np.abs(self._values).max())
        """The largest value of any forcing's chords."""
        size, count = len(matrices.A), len(chords)
        # The chords are further states, driven by their slopes.
        columns = np.eye(size)[:, list(matrices.forcing)]
        A = np.block([[matrices.A, columns], [np.zeros((count, size + count))]])
        slopes = np.diff(self._values, axis=0) / self._steps
        runs = ExactRuns(Matrices(A, np.eye(size + count)[:, size:], np.zeros(size + count), {}))
        start = np.append(np.zeros(size), self._values[0])
        states = runs.states(grid.times, slopes[:, None], start[None])[:, 0]
        self._states = states[:, :size]
        velocity = states[:-1] @ A[:size].T
        acceleration = np.abs(velocity @ matrices.A.T + slopes @ columns.T)
        flow, self._chord_errors = Flow(matrices.A), np.empty(acceleration.shape)
        for first, cells, step in grid.runs():
            part, bounds = slice(first, first + cells), flow.step(step)
            reach = np.minimum(bounds.peak / 8, bounds.area / 4)
            self._chord_errors[part] = step**2 * acceleration[part] @ reach.T

    def along(self, rows: Array) -> tuple[Array, Array]:
        """`rows` (p, n) times the motion (N + 1, p), and its distance from its chords (N, p)."""
        return self._states @ rows.T, self._chord_errors @ np.abs(rows).T

    def error(self, areas: Array, peaks: Array) -> Array:
        """A bound (N, p) on what the chords have left out, up to the end of each cell.

        `areas` and `peaks` (N, p, forced) bound the impulse responses over each cell.
        """
        largest = np.maximum.accumulate(self._forcing_errors)[:, None]
        total = np.cumsum(self._forcing_errors * self._steps, axis=0)[:, None]
        by_size, by_area = largest * np.cumsum(areas, axis=0), total * np.maximum.accumulate(peaks)
        return np.minimum(by_size, by_area).sum(axis=2)

    def roughness(self, scales: Array) -> Array:
        """Factors (N,) that make the errors small beside `scales` (forced,), or the forcing."""
        own = (np.abs(self._values[1:]) * self._steps).sum(axis=0) / self._steps.sum()
        scales = np.where(scales > 0, scales, own / 10)
        excess = np.nan_to_num(self._forcing_errors / (_TOLERANCE * scales), posinf=1.0).max(axis=1)
        return np.minimum(np.sqrt(excess), 16.0)
