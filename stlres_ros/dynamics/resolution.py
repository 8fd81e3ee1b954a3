"""Grids that see what a model can do: its oscillations, and pulses in time."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from stlres_ros.dynamics.chords import Curve
from stlres_ros.dynamics.derivatives import range_of, value_of
from stlres_ros.dynamics.exponential import growth_rate
from stlres_ros.dynamics.grid import Grid
from stlres_ros.dynamics.system import TIME, System, numbered
from stlres_ros.stl.expressions import names, subexpressions
from stlres_ros.stl.tree import Binary, Call, Expression

_PULSE_TOLERANCE = 4e-3  # of a function's whole range, within one cell
_MOST_ROUNDS = 16
_MOST_STATES_FOR_EIGENVALUES = 100


def frequency(system: System) -> float:
    """An estimate (rad/s) of the fastest oscillation near the initial state."""
    A = system.matrices.A if system.matrices else _initial_jacobian(system)
    if len(A) > _MOST_STATES_FOR_EIGENVALUES:
        return growth_rate(A - np.diag(np.diag(A))) / 2
    try:
        modes = np.linalg.eigvals(A)
    except np.linalg.LinAlgError:
        return growth_rate(A)
    return float(np.abs(modes.imag[np.abs(modes.imag) > -modes.real]).max(initial=0.0))


def time_functions(system: System, others: Iterable[Expression] = ()) -> list[Expression]:
    """The curved functions of time alone inside the system's equations and in `others`."""
    own = system.matrices.forcing.values() if system.matrices else system.equations
    found = (
        part
        for expression in (*own, *others)
        if TIME in names(expression)
        for part in subexpressions(expression)
        if isinstance(part, Call) or (isinstance(part, Binary) and part.operator in "/^")
        if names(part) == {TIME}
    )
    return list(dict.fromkeys(found))


def resolving(grid: Grid, functions: list[Expression], most: int) -> Grid:
    """`grid`, refined until each function of time is nearly straight in every cell.

    Interval bounds find a pulse however narrow it is.
    """
    for _ in range(_MOST_ROUNDS if functions else 0):
        clock, factors = Curve.clock(grid), np.ones(len(grid))
        for function in functions:
            low, high = range_of(function, clock.ranges)
            known = np.isfinite(high - low)
            if known.any():
                allowed = _PULSE_TOLERANCE * (high[known].max() - low[known].min())
                excess = np.where(known, clock.chord(function).bend / allowed, 0.0)
                factors = np.fmax(factors, np.minimum(np.sqrt(excess), 4.0))
        finer = grid.refined(factors, most)
        if finer is grid:
            break
        grid = finer
    return grid


def _initial_jacobian(system: System) -> np.ndarray:
    index = numbered(system.states)
    start = {TIME: np.zeros(()), **system.signals(system.centre)}
    start.update(dict.fromkeys(system.disturbances, np.zeros(())))
    A = np.zeros((len(index), len(index)))
    for row, parts in enumerate(system.gradients):
        for name in parts.keys() & index.keys():
            A[row, index[name]] = value_of(parts[name], start)
    return np.where(np.isfinite(A), A, 0.0)
