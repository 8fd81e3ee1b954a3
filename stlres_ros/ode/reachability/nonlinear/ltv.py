"""The linear system de/dt = A e + E(t) d + r over a grid, with A held over each cell.

From one grid point to the next, e moves by its transition, two generators for each disturbance,
and a small box. Each of these is carried to every later point, so nothing is ever wrapped.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from stlres_ros.arrays import Array
from stlres_ros.ode.reachability.linear.exponential import bounded_step
from stlres_ros.ode.reachability.linear.sensitivity import discretise, push_forward
from stlres_ros.resilience.grid import Grid

MOST_CELLS_TIMES_STATES = 4600
"""Time and memory grow with the square of this."""

_PANEL = 32
_STIFF_BEND = 0.15


class Deviation:
    """`A` (N + 1, n, n) is averaged over each cell. `E` (N + 1, n, m) is linear over each."""

    def __init__(self, grid: Grid, A: Array, E: Array) -> None:
        self.size, self.steps = A.shape[1], grid.steps[:, None]
        self.A, self._ends = (A[:-1] + A[1:]) / 2, (E[:-1], E[1:])
        self.step = bounded_step(self.A * self.steps[..., None])
        self.transitions = self.step.transition
        self.stiff = ~(np.einsum("kii->ki", self.step.bend).max(axis=1) <= _STIFF_BEND)
        self.input_size = np.maximum(np.abs(E[:-1]), np.abs(E[1:])).sum(axis=2)
        self._input_bend = times(self.step.bend, self.input_size)
        twist = np.abs(self.step.change @ np.diff(E, axis=0)).sum(axis=2) / 4
        # Chords say little about a stiff cell, so there the box holds the whole input.
        self._half_steps = np.where(self.stiff[:, None], 0.0, self.steps / 2)
        ends = np.concatenate([self.transitions @ E[:-1], E[1:]], axis=2)
        self.generators = self._half_steps[..., None] * ends
        self.spill = self._spill(self.input_size, self._input_bend + twist)

    def gain(self, rows: Array | None = None) -> Array:
        """Bounds (N + 1, p) of |rows e| for |d| <= 1. Without rows, of each state."""
        parts = []
        for panel in self._panels_of(rows):
            by_cell = panel.reshape(len(panel), -1, self.size).swapaxes(0, 1)[1:]
            moved = np.abs(by_cell @ self.generators[: len(by_cell)]).sum(axis=0)
            parts.append(moved.sum(axis=1))
        boxes = self.boxes(np.zeros(self.size), self.spill, rows)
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
        pushes = self._half_steps * (middle + times(self.transitions, middle))
        boxes = times(self.step.area, radius) + times(self.step.bend, np.abs(middle))
        return push_forward(self.transitions, pushes, np.zeros(self.size)), self.steps * boxes

    def carried(self, rows: Array) -> Array:
        """rows Phi(t[k], t[j]) as (N + 1, p, N + 1, n), zero for j > k."""
        count = len(self.steps) + 1
        wide = [
            np.pad(p, ((0, 0), (0, count * self.size - p.shape[1]))) for p in self._panels_of(rows)
        ]
        return np.vstack(wide).reshape(count, len(rows), count, self.size)

    def sag(self, sizes: Array, inputs: Array) -> Array:
        """How far (N, n) a run can be from its chord, if |e| <= `sizes` (N + 1, n) at the points.

        `inputs` (N, n) bounds |r|, and there is no disturbance.
        """
        return times(self.step.bend, sizes[:-1]) + times(self._input_sag, inputs)

    def gain_sags(self, rows: Array) -> tuple[Array, Array]:
        """For |d| <= 1: how far (N, p) the gain, and any one run, can be beyond its chord."""

        def size(columns: Array) -> Array:
            return np.abs(rows @ columns)

        start, end = self._ends
        weights = np.abs(rows).T
        history = times(self.step.bend, self.state_gain[:-1]) @ weights
        whole = self.steps * times(self.step.area, self.input_size) @ weights
        bend = self._input_bend @ weights
        turn = np.maximum(size(self.step.change @ start), size(self.step.change @ end)).sum(axis=2)
        slide = size(end - start).sum(axis=2) + size(self.step.change @ (end - start)).sum(axis=2)
        peak = np.maximum(size(start), size(end)).sum(axis=2) + turn + bend
        of_gain = self.steps * (turn / 4 + slide / 2 + 2 * bend)
        of_run = self.steps * (peak / 2 + 0.15 * turn + 2 * bend)
        return history + np.minimum(of_gain, whole), history + np.minimum(of_run, 2 * whole)

    def settled(self, sag: Array, inner: Array, outer: Array, inputs: Array) -> Array:
        """`sag` (N, n), lessened where a fast state is held near what its neighbours ask of it.

        At the points (N + 1, n), |e| <= `outer`, and the chord's band holds all |e| <= `inner`.
        """
        if not self.stiff.any():
            return sag
        decay = -np.einsum("kii->ki", self.A)
        coupling = np.abs(self.A) * (1 - np.eye(self.size))
        sizes = np.maximum(outer[:-1], outer[1:]) + sag
        for _ in range(min(self.size, 4)):
            rest = np.where(decay > 0, (times(coupling, sizes) + inputs) / decay, np.inf)
            sizes = np.fmin(sizes, np.maximum(outer[:-1], rest))
        lessened = np.maximum(sizes - np.minimum(inner[:-1], inner[1:]), 0.0)
        return np.where(self.stiff[:, None], np.fmin(sag, lessened), sag)

    @cached_property
    def state_gain(self) -> Array:
        return self.gain()

    @cached_property
    def held(self) -> Array:
        """About what (N, n, m) a disturbance that is held over each cell adds to e."""
        return discretise(self.steps[:, 0], self.A, (self._ends[0] + self._ends[1]) / 2)[1]

    @cached_property
    def _input_sag(self) -> Array:
        step = self.step
        smooth = step.peak / 2 + 0.15 * np.abs(step.change) + 2 * step.bend
        return self.steps[..., None] * np.minimum(smooth, 2 * step.area)

    def _spill(self, size: Array, bend: Array) -> Array:
        return self.steps * np.where(self.stiff[:, None], times(self.step.area, size), bend)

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


def times(matrices: Array, vectors: Array) -> Array:
    """(N, n, n) times (N, n), cell by cell."""
    return np.einsum("kij,kj->ki", matrices, vectors)
