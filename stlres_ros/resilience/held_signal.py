"""Piecewise-constant signals: the form of every disturbance that is simulated."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from stlres_ros.arrays import Array


@dataclass(frozen=True, eq=False)
class HeldSignal:
    """A piecewise-constant signal.

    Row k of `values` (K, channels) holds from `t[k]` to the next time; the last holds on.
    `t` (K,) is in seconds, starts at 0 and increases. Values are absolute: weights are applied.
    """

    t: Array
    values: Array

    @staticmethod
    def constant(values: Array) -> HeldSignal:
        return HeldSignal(np.zeros(1), np.asarray(values, dtype=float)[None, :])

    def at(self, times: Array | float) -> Array:
        """The values in force at `times`, with the channels on a last axis."""
        return self.values[np.maximum(np.searchsorted(self.t, times, side="right") - 1, 0)]

    def scaled(self, factor: float) -> HeldSignal:
        return HeldSignal(self.t, self.values * factor)

    def merged(self) -> HeldSignal:
        """The same signal without the rows that repeat the one before."""
        changes = np.append(True, np.any(self.values[1:] != self.values[:-1], axis=1))
        return HeldSignal(self.t[changes], self.values[changes])


def level_of(values: Array, weights: Array) -> float:
    """The smallest level that holds `values` (..., channels). Unweighted channels do not count."""
    weighted = weights > 0
    return float(np.max(np.abs(values[..., weighted]) / weights[weighted], initial=0.0))
