"""What rounding can do to `row e^{At} column`, where large terms cancel.

The terms are derived in docs/derivations_ode.md, under "Rounding".
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from stlres_ros.arrays import Array
from stlres_ros.ode.reachability.linear.exponential import Flow
from stlres_ros.ode.system.system import System
from stlres_ros.stl.expressions.rounding import ROUNDING

# Soundness: each step adds one rounding to a power of the transition, and an exponential has
# about as many as this of its own.
_OWN_STEPS = 128
_SQUARINGS = 16  # soundness: the same for the products of two long powers
_MAX_SKEW = 5e4  # soundness: a squaring moves the modes by its cube times the rounding
_PROBES = 6  # soundness: the more there are, the less likely that all of them miss a mode

# Only tightness and speed depend on these.
_SPANS = 64
_OVERHANG = 1.0137  # so that no round period is a multiple of the span


class ResponseErrors(NamedTuple):
    """Bounds (N, p) on the error of p signals, at any instant up to each of N times.

    They are for the motion from the initial box, and for the impulse responses to the weighted
    disturbances and to the forcing, added over their columns.
    """

    free: Array
    disturbed: Array
    forced: Array


class LinearRounding:
    """The rounding errors of a system with constant matrices, up to `duration` (s).

    An error made at one instant is proportional to the states then, and the row carries it on.
    """

    def __init__(self, system: System, duration: float) -> None:
        matrices = system.matrices
        assert matrices is not None
        size = len(system.states)
        A = np.pad(np.c_[matrices.A, matrices.c], ((0, 1), (0, 0)))
        self._flow, self._span = Flow(A), _OVERHANG * duration / _SPANS
        mixtures = np.random.default_rng(0).standard_normal
        groups = (
            np.diag(system.radius),
            matrices.E * system.weights,
            np.eye(size)[:, list(matrices.forcing)],
        )
        probes = np.zeros((3, _PROBES, size + 1))
        for group, columns in zip(probes, groups, strict=True):
            count = columns.shape[1]
            group[:, :-1] = count**0.5 * mixtures((_PROBES, count)) @ columns.T
        probes[0] += np.append(system.centre, 1.0)
        transition = self._flow.power(self._span).T
        # Rounding respects no symmetry. Layer j + 1 is driven by random shares of layer j, and so
        # has about the size of |e^{At}| times it.
        layers = np.empty((_SPANS + 1, 3, *probes.shape))
        layers[0] = probes
        shares = mixtures(layers[:, 1:].shape)
        shares[..., -1] = 0.0
        for k in range(_SPANS):
            fed = layers[k].copy()
            fed[1:] += shares[k] * layers[k, :-1] / (k + 1) ** 0.5
            layers[k + 1] = (fed.reshape(-1, size + 1) @ transition).reshape(fed.shape)
        self._sizes = np.maximum.accumulate(np.maximum.accumulate(np.abs(layers).max(axis=3)), 1)
        self._rates = self._sizes[:, 0] @ np.abs(A).T

    def errors(self, rows: Array, times: Array, steps: int) -> ResponseErrors:
        """Of `rows` (p, n) times the state up to `times` (N,), if computed in `steps` steps."""
        carried = np.abs(self._flow.sweep(np.c_[rows, np.zeros(len(rows))], self._span, _SPANS))
        once, twice, by_rate = np.zeros((3, _SPANS + 1, 3, len(rows)))
        for lag, row in enumerate(carried):
            earlier = np.s_[: _SPANS + 1 - lag]
            once[lag:] = np.maximum(once[lag:], self._sizes[earlier, 1] @ row.T)
            twice[lag:] = np.maximum(twice[lag:], self._sizes[earlier, 2] @ row.T)
            if lag:  # a fast mode has left the row by then, and its own share is in `once`
                by_rate[lag:] += self._span * self._rates[earlier] @ row.T
        total = ROUNDING * ((_OWN_STEPS + steps / 8) * once + _SQUARINGS * twice + 4 * by_rate)
        total[~(twice <= _MAX_SKEW * once)] = np.inf
        # It takes two spans to fill the last layer.
        spans = np.clip(times // self._span + 1, 2, _SPANS).astype(int)
        return ResponseErrors(*np.maximum.accumulate(total)[spans].swapaxes(0, 1))
