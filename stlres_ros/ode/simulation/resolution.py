"""Grids that see what a model can do: its oscillations, and pulses in time."""

from __future__ import annotations

import contextlib
from collections.abc import Iterable

import numpy as np

from stlres_ros.ode.reachability.linear.blocks import Blocks
from stlres_ros.ode.reachability.nonlinear.interpolation_bounds import Curve
from stlres_ros.ode.system.jacobians import jacobians, named
from stlres_ros.ode.system.system import TIME, System
from stlres_ros.resilience.grid import Grid
from stlres_ros.stl.expressions.derivatives import range_of, value_of
from stlres_ros.stl.expressions.evaluate import names, subexpressions
from stlres_ros.stl.syntax.tree import Binary, Call, Expression

# The lower bound is sound whatever these are. A simulated run is only as good as they make it.
_PULSE_TOLERANCE = 4e-3  # of a function's whole range, within one cell
_MAX_ROUNDS = 16
_MAX_STATES_FOR_EIGENVALUES = 100


def fastest_rates(system: System) -> tuple[float, float]:
    """Estimates of the fastest oscillation (rad/s) and decay (1/s) near the initial state."""
    A = system.matrices.A if system.matrices else _initial_jacobian(system)
    blocks = Blocks(A).stack
    if blocks.shape[-1] <= _MAX_STATES_FOR_EIGENVALUES:
        with contextlib.suppress(np.linalg.LinAlgError):
            modes = np.linalg.eigvals(blocks)
            turns = np.abs(modes.imag[np.abs(modes.imag) > -modes.real / 4])
            return float(turns.max(initial=0.0)), float(-modes.real.min(initial=0.0))
    # In a symmetric part, such as a diffusion, there is no oscillation.
    turns = np.sqrt(np.maximum(-A * A.T, 0.0))
    return float(turns.sum(axis=1).max()), float(-np.diag(A).min(initial=0.0))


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


def phase_of(functions: list[Expression], duration: float) -> float:
    """About the largest angle (rad) through which a sine or cosine of time turns."""
    clock = {TIME: np.linspace(0.0, duration, 65)}
    angles = (
        np.abs(np.diff(value_of(function.argument, clock)))
        for function in functions
        if isinstance(function, Call) and function.function in ("sin", "cos")
    )
    return max((float(turns[np.isfinite(turns)].sum()) for turns in angles), default=0.0)


def resolving(grid: Grid, functions: list[Expression], most: int) -> Grid:
    """`grid`, refined until each function of time is nearly straight in every cell.

    Interval bounds find a pulse however narrow it is.
    """
    for _ in range(_MAX_ROUNDS if functions else 0):
        clock, factors = Curve.clock(grid), np.ones(len(grid))
        for function in functions:
            low, high = range_of(function, clock.ranges)
            known = np.isfinite(high - low)
            if known.any():
                allowed = _PULSE_TOLERANCE * (high[known].max() - low[known].min())
                excess = np.where(known, clock.chord(function).chord_error / allowed, 0.0)
                factors = np.fmax(factors, np.minimum(np.sqrt(excess), 4.0))
        finer = grid.refined(factors, most)
        if finer is grid:
            break
        grid = finer
    return grid


def _initial_jacobian(system: System) -> np.ndarray:
    rest = np.zeros((1, len(system.weights)))
    start = named(system, np.zeros(1), system.centre[None], rest)
    return jacobians(system, start)[0, :, : len(system.states)]
