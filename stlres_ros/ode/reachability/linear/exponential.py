"""Matrix exponentials, with entrywise bounds that hold at every instant of a step.

Entrywise bounds do not depend on the units of the states. Everything here takes one matrix (n, n)
or a stack (..., n, n), and only a large one needs scipy. The bounds are derived in
docs/derivations_ode.md, under "One step of a matrix exponential".
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from stlres_ros.arrays import Array
from stlres_ros.ode.reachability.linear.blocks import Blocks, multiplier
from stlres_ros.resilience.watch import checkpoint

_TAYLOR_RADIUS = 0.25  # soundness: twelve terms then leave an error of 3e-18, below rounding
_MAX_HALVINGS = 200  # soundness, for rates above 4e59 per step: their series is not accurate


@dataclass(frozen=True, eq=False)
class StepBounds:
    """Bounds on e^{Ms} over s in [0, 1], where M is the system matrix times the step.

    `change` is e^M - I, which keeps slow modes accurate beside fast ones. `peak` bounds |e^{Ms}|,
    `area` its integral, and `chord_error` its distance from the chord (1 - s) I + s e^M.
    """

    change: Array
    peak: Array
    area: Array
    chord_error: Array

    @property
    def transition(self) -> Array:
        return self.change + np.eye(self.change.shape[-1])


def growth_rate(M: Array) -> float:
    """A number r with ||(|M|)^k|| <= r^k for every k >= 12.

    It holds for k = 4 and 5, and every k >= 12 is a sum of fours and fives.
    """
    size = np.abs(M)
    largest = float(size.max(initial=0.0))
    if not 0 < largest < math.inf:
        return largest
    size = size / largest
    fourth = size @ (size @ (size @ size.sum(axis=-1, keepdims=True)))
    return largest * float(max(fourth.max() ** (1 / 4), (size @ fourth).max() ** (1 / 5)))


def exponential(M: Array) -> Array:
    """e^M."""
    halvings = _halvings(growth_rate(M))
    change = _taylor(M * 0.5**halvings)
    for _ in range(halvings):
        change = 2 * change + change @ change
    return change + np.eye(M.shape[-1])


def bounded_step(M: Array) -> StepBounds:
    """e^M and its bounds."""
    halvings = _halvings(growth_rate(M))
    step = _short_step(M * 0.5**halvings)
    for remaining in range(halvings, 0, -1):
        step = _doubled(step, M * 0.5**remaining)
    return step


class Flow:
    """The exponentials of one matrix. Steps that differ by a power of two share their work."""

    def __init__(self, A: Array) -> None:
        self.A = A
        self._blocks = Blocks(A)
        self._stack = self._blocks.stack
        self.rate = growth_rate(self._stack)
        self._steps: dict[float, StepBounds] = {}
        self._powers: dict[float, Array] = {}
        self._whole_steps: dict[float, StepBounds] = {}
        self._multipliers: dict[float, Callable[[Array], Array]] = {}
        self._whole_powers: dict[float, Array] = {}

    def step(self, length: float) -> StepBounds:
        if length not in self._whole_steps:
            step = self._step(length)
            parts = (step.change, step.peak, step.area, step.chord_error)
            self._whole_steps[length] = StepBounds(*map(self._blocks.assemble, parts))
        return self._whole_steps[length]

    def exponential(self, length: float) -> Array:
        """e^{A length}, which is not kept."""
        return self._blocks.assemble(exponential(self._stack * length))

    def power(self, length: float, count: int = 1) -> Array:
        """e^{A length count}, where `count` is a power of two."""
        total = length * count
        if total not in self._whole_powers:
            self._whole_powers[total] = self._blocks.assemble(self._power(length, count))
        return self._whole_powers[total]

    def _step(self, length: float) -> StepBounds:
        if length not in self._steps:
            if 0 < _halvings(self.rate * length) < _MAX_HALVINGS:
                self._steps[length] = _doubled(self._step(length / 2), self._stack * (length / 2))
            else:
                self._steps[length] = bounded_step(self._stack * length)
        return self._steps[length]

    def _power(self, length: float, count: int) -> Array:
        total = length * count
        if total not in self._powers:
            if total in self._steps:
                self._powers[total] = self._steps[total].transition
            elif count == 1:
                self._powers[total] = exponential(self._stack * length)
            else:
                half = self._power(length, count // 2)
                self._powers[total] = half @ half
        return self._powers[total]

    def sweep(self, rows: Array, length: float, count: int) -> Array:
        """rows (p, n) times e^{A k length} for k = 0..count, as (count + 1, p, n)."""
        width, size = rows.shape
        swept = np.empty(((count + 1) * width, size))
        swept[:width] = rows
        done = stride = 1
        while done <= count:
            new = min(stride, count + 1 - done)
            source = swept[(done - stride) * width : (done - stride + new) * width]
            swept[done * width :][: len(source)] = self._multiplier(length, stride)(source)
            done += new
            # A longer stride costs one more squaring, which only pays for small matrices.
            if size <= 32 or stride * width < 128:
                stride *= 2
        return swept.reshape(count + 1, width, size)

    def _multiplier(self, length: float, count: int) -> Callable[[Array], Array]:
        total = length * count
        if total not in self._multipliers:
            self._multipliers[total] = multiplier(self._blocks.assemble(self._power(length, count)))
        return self._multipliers[total]


def _halvings(rate: float) -> int:
    if not _TAYLOR_RADIUS < rate < math.inf:
        return 0
    return min(math.ceil(math.log2(rate / _TAYLOR_RADIUS)), _MAX_HALVINGS)


def _taylor(M: Array) -> Array:
    """e^M - I by twelve terms, grouped in threes to save products."""
    square = M @ M
    cube = square @ M
    total = None
    for first in (10, 7, 4, 1):
        group = M + square / (first + 1) + cube / ((first + 1) * (first + 2))
        group /= math.factorial(first)
        total = group if total is None else group + cube @ total
    assert total is not None
    return total


def _short_step(M: Array) -> StepBounds:
    identity = np.eye(M.shape[-1])
    change = _taylor(M)
    chord_error = np.abs(M @ M) @ (identity + _taylor(np.abs(M))) / 8
    end = np.abs(identity + change)
    return StepBounds(
        change,
        np.maximum(identity, end) + chord_error,
        (identity + end) / 2 + chord_error,
        chord_error,
    )


def _doubled(half: StepBounds, M: Array) -> StepBounds:
    """The step of 2M from that of M."""
    checkpoint()
    identity = np.eye(M.shape[-1])
    transition = half.transition
    square = half.change @ half.change
    change = 2 * half.change + square
    middle, end = np.abs(transition), np.abs(identity + change)
    # The second bound sees that the fast modes of a stiff system have died by the middle.
    late_chord_error = np.fmin(
        middle @ half.chord_error, np.abs(transition @ M @ M) @ half.peak / 8
    )
    late_peak = np.fmin(middle @ half.peak, np.maximum(middle, end) + late_chord_error)
    late_area = np.fmin(middle @ half.area, (middle + end) / 2 + late_chord_error)
    peak = np.maximum(half.peak, late_peak)
    chord_error = np.maximum(half.chord_error, late_chord_error) + np.abs(square) / 2
    chord_error = np.minimum(chord_error, peak + np.maximum(identity, end))
    return StepBounds(change, peak, (half.area + late_area) / 2, chord_error)
