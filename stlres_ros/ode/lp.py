"""The least disturbance that makes several linear slacks zero or less together."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from stlres_ros.arrays import Array

# Only tightness and speed depend on this.
_MAX_ITERATIONS = 5000


@dataclass(frozen=True, eq=False)
class LpSolution:
    """The least disturbance that a linear program found, with its dual solution.

    `inputs` (columns,) are at most `level` in size, and `initial_vertex` (n,) at most 1.

    `multipliers` (p,) >= 0 weigh the slacks into the one combination that is hardest to break. They
    come from a solver: evaluate the combination before relying on it.
    """

    level: float
    inputs: Array
    initial_vertex: Array
    multipliers: Array


def least_level(
    slacks: Array, gains: Array, box: Array, gain_error: Array | None = None, unit: float = 1.0
) -> LpSolution | None:
    """Minimise `level` with slacks + gains inputs + box initial_vertex <= level * gain_error.

    Shapes are (p,), (p, columns), (p, n) and (p,). `unit` is a guess of the level. Where the slacks
    cannot all be broken, the level is a thousand units or more and the multipliers show why.
    Callers evaluate the result anew, so no number here affects soundness.
    """
    from scipy.optimize import linprog

    gain_error = np.zeros(len(slacks)) if gain_error is None else gain_error
    sizes = (
        unit * (np.abs(gains).sum(axis=1) + gain_error) + np.abs(box).sum(axis=1) + np.abs(slacks)
    )
    if not np.isfinite(sizes).all():
        return None
    sizes = np.where(sizes > 0, sizes, 1.0)
    used, moved = np.flatnonzero(gains.any(axis=0)), np.flatnonzero(box.any(axis=0))
    # With share = unit / level, the inputs have fixed bounds, which the solver handles cheaply.
    matrix = np.c_[slacks, box[:, moved], unit * gains[:, used]] / sizes[:, None]
    limits = unit * gain_error / sizes
    if len(moved):
        within = np.zeros((2 * len(moved), matrix.shape[1]))
        within[:, 0] = -1
        within[:, 1 : 1 + len(moved)] = np.vstack([np.eye(len(moved)), -np.eye(len(moved))])
        matrix, limits = np.vstack([matrix, within]), np.append(limits, np.zeros(len(within)))
    bounds = np.tile([-1.0, 1.0], (matrix.shape[1], 1))
    bounds[: 1 + len(moved)] = -1e6, 1e6
    cost = np.zeros(matrix.shape[1])
    cost[0] = -1
    options = {"presolve": False, "maxiter": _MAX_ITERATIONS}
    found = linprog(cost, matrix, limits, bounds=bounds, method="highs-ds", options=options)
    if found.status != 0:
        return None
    share = max(float(found.x[0]), 1e-9)
    inputs, initial_vertex = np.zeros(gains.shape[1]), np.zeros(box.shape[1])
    inputs[used] = np.clip(found.x[1 + len(moved) :], -1, 1) * unit / share
    initial_vertex[moved] = np.clip(found.x[1 : 1 + len(moved)] / share, -1, 1)
    multipliers = np.maximum(-found.ineqlin.marginals[: len(slacks)], 0.0) / sizes
    return LpSolution(unit / share, inputs, initial_vertex, multipliers)
