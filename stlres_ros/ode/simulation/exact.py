"""Runs of dx/dt = A x + c + E d under a held disturbance, exact up to rounding."""

from __future__ import annotations

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from stlres_ros.arrays import Array
from stlres_ros.ode.reachability.linear.blocks import multiplier
from stlres_ros.ode.reachability.linear.exponential import Flow
from stlres_ros.ode.system.system import Matrices

_MAX_REMEMBERED_NUMBERS = 10_000_000  # speed only
_Map = tuple[Callable[[Array], Array], Array]


class ExactRuns:
    """The exact simulator of constant matrices. It keeps the exponentials of the steps it meets."""

    def __init__(self, matrices: Matrices) -> None:
        self._size = len(matrices.A)
        inputs = np.column_stack([matrices.E, matrices.c])
        top = np.hstack([matrices.A, inputs])
        self._block = np.vstack([top, np.zeros((inputs.shape[1], top.shape[1]))])
        self._flow = Flow(self._block)
        self._maps: dict[float, _Map] = {}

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
                # Rounded, the short runs that switches leave behind share their exponentials.
                step = float(times[stop] - times[first]) / (stop - first)
                step = float(f"{step:.11e}" if stop - first < 16 else f"{step:.14e}")
                self._advance(states[first : stop + 1], inputs[first:stop], step)
        return states

    def _advance(self, states: Array, inputs: Array, step: float) -> None:
        """Fill states[1:]: block by block for the blocks' starts, then all blocks side by side."""
        size, count, runs = self._size, len(inputs), inputs.shape[1]
        moved, push = self._map(step, 1)
        pushed = states[1:].reshape(count * runs, size)
        np.matmul(inputs.reshape(count * runs, -1), push, out=pushed)
        length = 1 << count.bit_length() // 2 if count >= 32 and runs < 64 else count
        if length < count:
            blocks = count // length
            pushes = push
            for doubling in range(length.bit_length() - 1):
                pushes = np.vstack([self._map(step, 1 << doubling)[0](pushes), pushes])
            stacked = inputs[: blocks * length].reshape(blocks, length, runs, -1).swapaxes(1, 2)
            ends = (stacked.reshape(blocks * runs, -1) @ pushes).reshape(blocks, runs, size)
            leap = self._map(step, length)[0]
            for block in range(blocks):
                states[(block + 1) * length] = leap(states[block * length]) + ends[block]
        for offset in range(1, length + (length == count)):
            later = states[offset::length]
            earlier = states[offset - 1 :: length][: len(later)]
            later += moved(earlier.reshape(-1, size)).reshape(later.shape)

    def _map(self, step: float, count: int) -> _Map:
        """What `count` steps make of the states, and the matrix (m + 1, n) for the held inputs."""
        if step * count not in self._maps:
            if len(self._maps) > 32 + _MAX_REMEMBERED_NUMBERS / self._block.size / 4:
                self._flow, self._maps = Flow(self._block), {}
            whole, size = self._flow.power(step, count), self._size
            self._maps[step * count] = multiplier(whole[:size, :size].T), whole[:size, size:].T
        return self._maps[step * count]
