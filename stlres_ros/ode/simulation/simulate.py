"""Simulation of a system under piecewise-constant disturbances."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from stlres_ros.arrays import Array
from stlres_ros.errors import InputError
from stlres_ros.ode.simulation.exact import ExactRuns
from stlres_ros.ode.simulation.numerical import NumericalRuns
from stlres_ros.ode.simulation.resolution import resolving, time_functions
from stlres_ros.ode.system.system import System, check_names
from stlres_ros.resilience.grid import Grid, joined
from stlres_ros.resilience.held_signal import HeldSignal

Initial = Mapping[str, float] | np.ndarray | None
"""States by name (the others at the centre of their box), an array (n,), or the centre."""

# The lower bound is sound whatever these are. A simulated run is only as good as they make it.
_SOLVER_CELLS = 128
_MAX_SOLVER_CELLS = 200_000


class Simulation:
    """A simulator of one system up to `duration` (s). `grid` limits a solver's steps."""

    def __init__(self, system: System, duration: float, grid: Grid | None = None) -> None:
        self.system = system
        self._runs: ExactRuns | NumericalRuns
        if system.matrices is not None and not system.matrices.forcing:
            self._runs = ExactRuns(system.matrices)
            return
        if grid is None:
            with np.errstate(all="ignore"):
                grid = Grid.even(duration or 1.0, _SOLVER_CELLS)
                grid = resolving(grid, time_functions(system), _MAX_SOLVER_CELLS)
        self._runs = NumericalRuns(system, grid)

    @property
    def spent(self) -> int:
        """How often a solver has evaluated the equations."""
        return self._runs.spent if isinstance(self._runs, NumericalRuns) else 0

    @property
    def visited(self) -> Array | None:
        """The times at which a solver looked in the last run. None if runs are exact."""
        return np.unique(self._runs.visited) if isinstance(self._runs, NumericalRuns) else None

    def allow(self, evaluations: int) -> None:
        """From now on, a run that needs more is given up."""
        if isinstance(self._runs, NumericalRuns):
            self._runs.allowance = evaluations

    def states(
        self, disturbances: Sequence[HeldSignal], times: Array, initial: Array, shadow: bool = False
    ) -> Array:
        """States (N, runs, n) at `times` (N,), from `initial` (n,) or (runs, n) at t = 0.

        They are NaN from where the solution blows up or leaves the equations' domain. A `shadow`
        repeats a solver's latest run with larger errors.
        """
        switches = np.unique(np.concatenate([signal.merged().t for signal in disturbances]))
        points = joined(times if times[0] == 0 else np.append(0.0, times), switches)
        middles = (points[:-1] + points[1:]) / 2
        held = np.stack([signal.at(middles) for signal in disturbances], axis=1)
        start = np.broadcast_to(initial, (len(disturbances), len(self.system.states)))
        if len(points) == 1:
            return start[None].copy()
        with np.errstate(all="ignore"):
            if shadow and isinstance(self._runs, NumericalRuns):
                states = self._runs.shadow(points, held, start)
            else:
                states = self._runs.states(points, held, start)
            if not np.isfinite(states[-1]).all():
                states[np.logical_or.accumulate(~np.isfinite(states).all(axis=2))] = np.nan
        return states if len(points) == len(times) else states[points.searchsorted(times)]


def simulate(
    system: System, disturbance: HeldSignal, times: Array, initial: Initial = None
) -> dict[str, Array]:
    """Each state and output (N,) at the increasing `times` (N,), NaN once the run has blown up."""
    runs = simulate_many(system, [disturbance], times, initial)
    return {name: values[0] for name, values in runs.items()}


def simulate_many(
    system: System, disturbances: Sequence[HeldSignal], times: Array, initial: Initial = None
) -> dict[str, Array]:
    """Each state and output (runs, N). `initial` may be (runs, n).

    The runs advance together, which is fastest when their disturbances switch at the same times.
    """
    times = np.asarray(times, dtype=float)
    if times.ndim != 1 or not len(times) or not (times[0] >= 0 and np.all(np.diff(times) > 0)):
        raise InputError("the times of a simulation must increase, from 0 or later: sort them")
    for signal in disturbances:
        check_disturbance(system, signal)
    simulation = Simulation(system, float(times[-1]))
    start = np.broadcast_to(initial_state(system, initial), (len(disturbances), len(system.states)))
    states = simulation.states(disturbances, times, start)
    if len(disturbances) > 1:  # one run that ends must not end the others
        for run in np.flatnonzero(np.isnan(states[-1, :, 0])).tolist():
            states[:, run] = simulation.states([disturbances[run]], times, start[run])[:, 0]
    held = None if system.D is None else np.array([signal.at(times) for signal in disturbances])
    return system.signals(states.swapaxes(0, 1), held)


def check_disturbance(system: System, signal: HeldSignal) -> None:
    if signal.values.shape[1:] != system.weights.shape or not np.isfinite(signal.values).all():
        names = ", ".join(system.disturbances[:10]) or "none"
        raise InputError(f"the disturbance needs one column of finite values for each of: {names}")


def initial_state(system: System, initial: Initial) -> Array:
    if initial is None or isinstance(initial, Mapping):
        given = initial or {}
        check_names("initial", given, system.states, "Only states have initial values.")
        centres = zip(system.states, system.centre, strict=True)
        return np.array([given.get(name, centre) for name, centre in centres], dtype=float)
    return np.asarray(initial, dtype=float)
