"""How far a bounded input can move a linear function of a linear system's state.

The terms are derived in docs/derivations_ode.md, under "Constant matrices".
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from stlres_ros.arrays import Array, running_total
from stlres_ros.ode.reachability.linear.exponential import Flow, exponential

# Soundness: row M^2 cancels once the fast modes have died, and may lose this share of its terms.
_ROUNDING = 1e-15

# Only tightness and speed depend on these.
_STIFF_RATE = 4  # per step
_GAIN_TOLERANCE = 5e-4
_MAX_SWEPT_NUMBERS = 4_000_000


@dataclass(frozen=True, eq=False)
class Response:
    """The impulse response g(s) = row e^{As} column on N cells, for p rows and m columns.

    `values` (N + 1, p, m) is g at the grid points. Inside a cell, g is within `chord_error` (N, p,
    m) of its chord.
    """

    values: Array
    chord_error: Array
    step: float

    def areas(self) -> Array:
        """Upper bounds (N, p, m) of the integral of |g| over each cell."""
        return self.step * (chord_area(self.values[:-1], self.values[1:]) + self.chord_error)


class Sweep:
    """Rows (p, n) carried along e^{As} over `count` cells of length `step`."""

    def __init__(self, flow: Flow, rows: Array, step: float, count: int) -> None:
        self.step = step
        self.bounds = flow.step(step)
        self.rows = flow.sweep(rows, step, count)
        self._M = flow.A * step
        self._sizes = np.abs(self.rows[:-1])
        self._curvatures = None
        if flow.rate * step > _STIFF_RATE:
            self._curvatures = np.abs(_apply(self.rows[:-1], self._M @ self._M))

    def response(self, columns: Array) -> Response:
        """The response to `columns` (n, m)."""
        second = self._M @ (self._M @ columns)
        curvature = np.abs(_apply(self.rows, second))
        # The second derivative is itself bounded by its chord, which keeps its cancellations.
        curvature = np.maximum(curvature[:-1], curvature[1:])
        curvature += self.weighted(self.bounds.chord_error @ np.abs(second))
        chord_error = np.fmin(curvature / 8, self.box_chord_error(np.abs(columns)))
        return Response(_apply(self.rows, columns), chord_error, self.step)

    def box_chord_error(self, radii: Array) -> Array:
        """The chord error (N, p, m) of the response to any column within `radii` (n, m)."""
        chord_error = self.weighted(self.bounds.chord_error @ radii)
        if self._curvatures is None:
            return chord_error
        reach = self.bounds.peak @ radii
        size = np.abs(self._M)
        rounding = self.weighted(_ROUNDING * size @ (size @ reach))
        return np.fmin(chord_error, (_apply(self._curvatures, reach) + rounding) / 8)

    def weighted(self, radii: Array) -> Array:
        """|row| at the start of each cell times `radii` (n, m), as (N, p, m)."""
        return _apply(self._sizes, radii)


def integrated_gain(A: Array, E: Array, rows: Array, step: float, count: int) -> Array:
    """Upper bounds (count + 1, p, m) of the integral of |row e^{As} E| over [0, k step].

    A is (n, n), E (n, m) and rows (p, n). Cells are divided until the last bound is within 0.1%.
    """
    A, E = np.asarray(A, dtype=float), np.asarray(E, dtype=float)
    rows = np.atleast_2d(np.asarray(rows, dtype=float))
    flow, parts = Flow(A), 1
    with np.errstate(all="ignore"):
        while True:
            response = Sweep(flow, rows, step / parts, count * parts).response(E)
            gain = running_total(response.areas())
            excess = (
                2 * response.step * response.chord_error.sum(axis=0) > _GAIN_TOLERANCE * gain[-1]
            )
            if (
                not excess.any()
                or parts >= 4096
                or 4 * count * parts * rows.size > _MAX_SWEPT_NUMBERS
            ):
                return np.where(np.isnan(gain), np.inf, gain)[::parts]
            parts *= 4


def influence(times: Array, A: Array, E: Array, row: Array) -> Array:
    """The integral (N, m) over each cell of row Phi(times[-1], s) E(s).

    A (N, n, n) and E (N, n, m) are held over the cells of `times` (N + 1,). The input that
    raises row . x(times[-1]) the most has the sign of the result.
    """
    transitions, inputs = discretise(np.diff(times), A, E)
    return np.einsum("kn,knm->km", pull_back(transitions, row)[1:], inputs)


def discretise(steps: Array, A: Array, E: Array) -> tuple[Array, Array]:
    """P (N, n, n) and G (N, n, m) of x[k + 1] = P[k] x[k] + G[k] d[k], for d held over cells."""
    count, size, inputs = E.shape
    block = np.zeros((count, size + inputs, size + inputs))
    block[:, :size, :size] = A
    block[:, :size, size:] = E
    block = exponential(block * steps[:, None, None])
    return block[:, :size, :size], block[:, :size, size:]


def pull_back(transitions: Array, row: Array) -> Array:
    """row Phi(end, t[k]) for k = 0..N, as (N + 1, n), from the cells' transitions (N, n, n)."""
    backwards = transitions[::-1].transpose(0, 2, 1)
    return push_forward(backwards, np.zeros(transitions.shape[:2]), row)[::-1]


def push_forward(transitions: Array, pushes: Array, start: Array) -> Array:
    """The states (N + 1, n) of x[k + 1] = transitions[k] x[k] + pushes[k]."""
    count, size = pushes.shape
    states = np.empty((count + 1, size))
    states[0] = start
    if count < 32 or size > 8:
        for k in range(count):
            states[k + 1] = transitions[k] @ states[k] + pushes[k]
        return states
    # Solve for every other state with cells joined in pairs, then fill in the rest.
    first, second = slice(0, count - 1, 2), slice(1, count, 2)
    joined = np.einsum("kij,kj->ki", transitions[second], pushes[first]) + pushes[second]
    states[::2] = push_forward(transitions[second] @ transitions[first], joined, start)
    states[1::2] = np.einsum("kij,kj->ki", transitions[::2], states[:-1:2]) + pushes[::2]
    return states


def chord_area(start: Array, end: Array) -> Array:
    """The mean of |g| for a g that runs straight from `start` to `end`."""
    total = np.abs(start) + np.abs(end)
    crossing = np.minimum(start * end, 0.0)
    return total / 2 + crossing / np.maximum(total, np.finfo(float).tiny)


def _apply(rows: Array, columns: Array) -> Array:
    """(N, p, n) times (n, m), as one matrix product."""
    return (rows.reshape(-1, rows.shape[-1]) @ columns).reshape(*rows.shape[:2], columns.shape[1])
