"""Runs of dx/dt = A x + c + E d under a held disturbance, exact up to rounding."""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from stlres_ros.arrays import Array
from stlres_ros.dynamics.exponential import Flow
from stlres_ros.dynamics.system import Matrices

_MOST_REMEMBERED_NUMBERS = 10_000_000


class ExactRuns:
    """Keeps the exponentials of the steps that it has met."""

    def __init__(self, matrices: Matrices) -> None:
        self._size = len(matrices.A)
        inputs = np.column_stack([matrices.E, matrices.c])
        top = np.hstack([matrices.A, inputs])
        self._block = np.vstack([top, np.zeros((inputs.shape[1], top.shape[1]))])
        self._flow = Flow(self._block)
        self._steps: set[float] = set()

    def states(self, times: Array, held: Array, initial: Array) -> Array:
        """States (N + 1, runs, n) from `initial` (runs, n), with `held` (N, runs, m) over cells."""
        inputs = np.concatenate([held, np.ones((*held.shape[:2], 1))], axis=2)
        states = np.empty((len(times), *initial.shape))
        states[0] = initial
        steps = np.diff(times)
        changes = np.abs(np.diff(steps)) > 1e-15 * times[2:]
        edges = [0, *(np.flatnonzero(changes) + 1).tolist(), len(steps)]
        for first, stop in pairwise(edges):
            if stop > first:
                step = float(f"{(times[stop] - times[first]) / (stop - first):.11e}")
                self._advance(states[first : stop + 1], inputs[first:stop], step)
        return states

    def _advance(self, states: Array, inputs: Array, step: float) -> None:
        """Fill states[1:]: block by block for the blocks' starts, then all blocks side by side."""
        self._remember(step)
        size, count, runs = self._size, len(inputs), inputs.shape[1]
        whole = self._flow.power(step)
        transition, push = whole[:size, :size].T.copy(), whole[:size, size:].T.copy()
        states[1:] = (inputs.reshape(count * runs, -1) @ push).reshape(count, runs, size)
        length = 1 << count.bit_length() // 2 if count >= 32 and runs < 64 else count
        if length < count:
            blocks = count // length
            pushes = [push]
            for _ in range(length - 1):
                pushes.append(pushes[-1] @ transition)
            stacked = inputs[: blocks * length].reshape(blocks, length, runs, -1).swapaxes(1, 2)
            ends = stacked.reshape(blocks, runs, -1) @ np.vstack(pushes[::-1])
            leap = self._flow.power(step, length)[:size, :size].T
            for block in range(blocks):
                states[(block + 1) * length] = states[block * length] @ leap + ends[block]
        for offset in range(1, length + (length == count)):
            later = states[offset::length]
            earlier = states[offset - 1 :: length][: len(later)]
            later += (earlier.reshape(-1, size) @ transition).reshape(later.shape)

    def _remember(self, step: float) -> None:
        self._steps.add(step)
        if len(self._steps) > 4 + _MOST_REMEMBERED_NUMBERS / self._block.size / 4:
            self._flow, self._steps = Flow(self._block), {step}
