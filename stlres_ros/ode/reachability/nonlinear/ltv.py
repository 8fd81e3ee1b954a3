"""The linear system de/dt = A e + E(t) d + r over a grid, with A held over each cell.

From one grid point to the next, e moves by its transition, two generators for each disturbance,
and a small box. Each of these is carried to every later point, which avoids the wrapping
effect. The terms are derived in docs/derivations_ode.md, under "The linearised deviation".
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from stlres_ros.arrays import Array
from stlres_ros.ode.reachability.linear.exponential import bounded_step
from stlres_ros.ode.reachability.linear.sensitivity import discretise, push_forward
from stlres_ros.resilience.grid import Grid
from stlres_ros.stl.expressions.rounding import ROUNDING

MAX_CELLS_TIMES_STATES = 4600
"""Time and memory grow with the square of this. Soundness does not depend on it."""

_PANEL = 32  # speed only
_STIFF_CHORD_ERROR = 0.15  # tightness only: the bounds for stiff cells and for others hold in both

# Soundness needs at least 2/27, the largest (1 - s) s^2 / 2 on [0, 1]. The rest is spare.
_INPUT_GROWTH_SHARE = 0.15
# Soundness needs at least 1/8, the largest s (1 - s) / 2 on [0, 1]. The rest is spare.
_RUN_GROWTH_SHARE = 0.65


class Deviation:
    """The linear time-varying system of a run's deviation from the nominal curve.

    `A` (N + 1, n, n) is averaged over each cell. `E` (N + 1, n, m) is linear over each.
    """

    def __init__(self, grid: Grid, A: Array, E: Array) -> None:
        self.size, self.steps = A.shape[1], grid.steps[:, None]
        self.A, self._ends = (A[:-1] + A[1:]) / 2, (E[:-1], E[1:])
        self.step = bounded_step(self.A * self.steps[..., None])
        self.transitions = self.step.transition
        self.stiff = ~(
            np.einsum("kii->ki", self.step.chord_error).max(axis=1) <= _STIFF_CHORD_ERROR
        )
        self.input_size = np.maximum(np.abs(E[:-1]), np.abs(E[1:])).sum(axis=2)
        self._kernel_error = matvec(self.step.chord_error, self.input_size)
        cross_term = np.abs(self.step.change @ np.diff(E, axis=0)).sum(axis=2) / 4
        # Chords say little about a stiff cell, so there the box holds the whole input.
        self._half_steps = np.where(self.stiff[:, None], 0.0, self.steps / 2)
        ends = np.concatenate([self.transitions @ E[:-1], E[1:]], axis=2)
        self.generators = self._half_steps[..., None] * ends
        self.discretisation_error = self._discretisation_error(
            self.input_size, self._kernel_error + cross_term
        )
        # Of the product with the transition, and of the exponential of a rounded A.
        by_rate = self.step.area @ np.abs(self.A * self.steps[..., None]) @ self.step.peak
        self._rounding = 4 * ROUNDING * (self.step.peak + by_rate)
        pushes = self.steps * matvec(self.step.area, self.input_size)
        self.discretisation_error += self.rounding(self.boxes(np.zeros(self.size), pushes)[1:])

    def rounding(self, sizes: Array) -> Array:
        """The box (N, n) that rounding adds in each cell, to terms of e up to `sizes` (N, n)."""
        return matvec(self._rounding, sizes)

    def gain(self, rows: Array | None = None) -> Array:
        """Bounds (N + 1, p) of |rows e| for |d| <= 1. Without rows, of each state."""
        parts = []
        for panel in self._panels_of(rows):
            by_cell = panel.reshape(len(panel), -1, self.size).swapaxes(0, 1)[1:]
            moved = np.abs(by_cell @ self.generators[: len(by_cell)]).sum(axis=0)
            parts.append(moved.sum(axis=1))
        boxes = self.boxes(np.zeros(self.size), self.discretisation_error, rows)
        return np.concatenate(parts).reshape(boxes.shape) + boxes

    def boxes(self, initial: Array, pushes: Array, rows: Array | None = None) -> Array:
        """Bounds (N + 1, p) of |rows e| from a box (n,) at the start and one (N, n) per cell."""
        radii = np.vstack([initial, pushes])
        lost = np.logical_or.accumulate(~np.isfinite(radii).all(axis=1))
        flat = np.where(lost[:, None], 0.0, radii).ravel()
        panels = self._sizes if rows is None else map(np.abs, self._panels_of(rows))
        total = np.concatenate([panel @ flat[: panel.shape[1]] for panel in panels])
        return np.where(lost[:, None], np.inf, total.reshape(len(radii), -1))

    def driven(self, low: Array, high: Array) -> tuple[Array, Array]:
        """For r between `low` and `high` (N, n): the middle motion (N + 1, n), and boxes (N, n)."""
        middle = np.where(self.stiff[:, None] | ~np.isfinite(high - low), 0.0, (low + high) / 2)
        radius = np.maximum(high - middle, middle - low)
        pushes = self._half_steps * (middle + matvec(self.transitions, middle))
        boxes = matvec(self.step.area, radius) + matvec(self.step.chord_error, np.abs(middle))
        return push_forward(self.transitions, pushes, np.zeros(self.size)), self.steps * boxes

    def carried(self, rows: Array) -> Array:
        """rows Phi(t[k], t[j]) as (N + 1, p, N + 1, n), zero for j > k."""
        count = len(self.steps) + 1
        wide = [
            np.pad(p, ((0, 0), (0, count * self.size - p.shape[1]))) for p in self._panels_of(rows)
        ]
        return np.vstack(wide).reshape(count, len(rows), count, self.size)

    def chord_error(self, sizes: Array, inputs: Array) -> Array:
        """How far (N, n) a run can be from its chord, if |e| <= `sizes` (N + 1, n) at points.

        `inputs` (N, n) bounds |r|, and there is no disturbance.
        """
        return matvec(self.step.chord_error, sizes[:-1]) + matvec(self._input_chord_error, inputs)

    def gain_chord_errors(self, rows: Array) -> tuple[Array, Array]:
        """For |d| <= 1: how far (N, p) the gain, and any one run, can be beyond its chord."""

        def size(columns: Array) -> Array:
            return np.abs(rows @ columns)

        start, end = self._ends
        weights = np.abs(rows).T
        history = matvec(self.step.chord_error, self.state_gain[:-1]) @ weights
        whole = self.steps * matvec(self.step.area, self.input_size) @ weights
        kernel = self._kernel_error @ weights
        change = self.step.change
        direct = np.maximum(size(start), size(end)).sum(axis=2)
        growth = np.maximum(size(change @ start), size(change @ end)).sum(axis=2)
        drift = size(end - start).sum(axis=2)
        # Soundness needs the factors 0.175, 1/8 and 2 for the gain, and 1/2, 1/8 and 2 for a run.
        of_gain = self.steps * (growth / 4 + drift / 2 + 2 * kernel)
        of_run = self.steps * (direct / 2 + _RUN_GROWTH_SHARE * growth + 2.5 * kernel)
        return history + np.minimum(of_gain, whole), history + np.minimum(of_run, 2 * whole)

    def settled(self, chord_error: Array, inner: Array, outer: Array, inputs: Array) -> Array:
        """`chord_error` (N, n), lessened where a fast state stays near its equilibrium.

        At the points (N + 1, n), |e| <= `outer`, and the chord's band holds all |e| <= `inner`.
        """
        if not self.stiff.any():
            return chord_error
        decay = -np.einsum("kii->ki", self.A)
        coupling = np.abs(self.A) * (1 - np.eye(self.size))
        sizes = np.maximum(outer[:-1], outer[1:]) + chord_error
        for _ in range(min(self.size, 4)):  # each pass is sound, and tighter than the last
            rest = np.where(decay > 0, (matvec(coupling, sizes) + inputs) / decay, np.inf)
            sizes = np.fmin(sizes, np.maximum(outer[:-1], rest))
        lessened = np.maximum(sizes - np.minimum(inner[:-1], inner[1:]), 0.0)
        return np.where(self.stiff[:, None], np.fmin(chord_error, lessened), chord_error)

    @cached_property
    def state_gain(self) -> Array:
        return self.gain()

    @cached_property
    def held(self) -> Array:
        """About what (N, n, m) a disturbance that is held over each cell adds to e."""
        return discretise(self.steps[:, 0], self.A, (self._ends[0] + self._ends[1]) / 2)[1]

    @cached_property
    def _input_chord_error(self) -> Array:
        step = self.step
        smooth = step.peak / 2 + _INPUT_GROWTH_SHARE * np.abs(step.change) + 2 * step.chord_error
        return self.steps[..., None] * np.minimum(smooth, 2 * step.area)

    def _discretisation_error(self, size: Array, chord_error: Array) -> Array:
        return self.steps * np.where(self.stiff[:, None], matvec(self.step.area, size), chord_error)

    def _panels_of(self, rows: Array | None) -> Iterator[Array]:
        """`rows` are (p, n), or (N + 1, p, n) to give each point its own."""
        for number, panel in enumerate(self._panels):
            if rows is not None:
                panel = (rows if rows.ndim == 2 else rows[number * _PANEL :][:_PANEL]) @ panel
            yield panel.reshape(-1, panel.shape[2])

    @cached_property
    def _sizes(self) -> list[Array]:
        return [np.abs(panel) for panel in self._panels_of(None)]

    @cached_property
    def _panels(self) -> list[Array]:
        """Phi(t[k], t[j]) side by side for j <= k, a few k at a time: (points, n, columns)."""
        count, size = len(self.steps) + 1, self.size
        panels, identity = [], np.eye(size)
        last = identity
        for first in range(0, count, _PANEL):
            stop = min(first + _PANEL, count)
            panel = np.zeros((stop - first, size, stop * size))
            for k, row in enumerate(panel, first):
                if k:
                    np.matmul(self.transitions[k - 1], last[:, : k * size], out=row[:, : k * size])
                row[:, k * size : (k + 1) * size] = identity
                last = row
            panels.append(panel)
        return panels


def matvec(matrices: Array, vectors: Array) -> Array:
    """(N, n, n) times (N, n), cell by cell."""
    return np.einsum("kij,kj->ki", matrices, vectors)
