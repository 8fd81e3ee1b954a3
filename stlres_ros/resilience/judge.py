"""Simulate one run, and judge it against a formula in continuous time."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from stlres_ros.arrays import Array
from stlres_ros.dynamics.derivatives import value_of
from stlres_ros.dynamics.grid import Grid, joined
from stlres_ros.dynamics.held_signal import HeldSignal
from stlres_ros.dynamics.simulate import Initial, Simulation, check_disturbance, initial_state
from stlres_ros.dynamics.system import TIME, System
from stlres_ros.resilience.problem import Problem
from stlres_ros.stl.fold import CellSignal, Folded, fold
from stlres_ros.stl.formulas import map_predicates, predicates, without_negation
from stlres_ros.stl.robustness import robustness, satisfied
from stlres_ros.stl.tree import Formula, Name, Predicate

_CELLS = 4096
_BULGE_TOLERANCE = 1e-4  # of a predicate's range, between two samples
_SOLVER_NOISE = 1e-7  # of how far a predicate has moved: a shallower violation does not count


@dataclass(frozen=True, eq=False)
class Run:
    """One simulated run: `states` (N, n) and each predicate's slack (N,) at `t` (N,).

    If the solution blows up they are NaN from there on, and no predicate is taken to hold.
    """

    problem: Problem
    disturbance: HeldSignal
    t: Array
    states: Array
    slacks: Mapping[Predicate, Array]

    @cached_property
    def signals(self) -> dict[str, Array]:
        """The states and outputs by name."""
        return self.problem.system.signals(self.states)

    @property
    def ended(self) -> float | None:
        """When (s) the solution blew up or left the equations' domain, if it did."""
        lost = np.isnan(self.states[:, 0])
        return float(self.t[lost.argmax()]) if lost[-1] else None

    @cached_property
    def robustness(self) -> float:
        return robustness(*self._trace, self.problem.horizon)

    @cached_property
    def satisfied(self) -> bool:
        return satisfied(*self._trace, self.problem.horizon)

    @cached_property
    def violation(self) -> Folded:
        """How deeply the formula fails, allowing for what the samples miss, and who decides it.

        At zero or more, it fails whatever happens between samples or after a blow-up.
        """
        bounds, origins = {}, {}
        for predicate, slack in self.slacks.items():
            opposite = without_negation(predicate, negate=True)
            assert isinstance(opposite, Predicate)
            origins[opposite] = predicate
            bounds[opposite] = _depth(slack, self.t, opposite.strict)
        found = fold(self.problem.negation, self.t, bounds, self.problem.horizon)
        if found.value < 0 and self.problem.gated_negation is not None and not self.satisfied:
            # The run may have crossed a forbidden band between two samples.
            found = fold(self.problem.gated_negation, self.t, bounds, self.problem.horizon)
        return Folded(found.value, found.predicate and origins[found.predicate], found.time)

    @property
    def violated(self) -> bool:
        return self.violation.value >= 0

    @property
    def grazes(self) -> bool:
        """Whether it fails, but by no more than the solver's noise."""
        if self.satisfied or self.ended is not None:
            return False
        ranges = [np.ptp(slack) for slack in self.slacks.values() if np.isfinite(slack).all()]
        return bool(-self.violation.value <= 2 * _SOLVER_NOISE * max(ranges, default=0.0))

    @cached_property
    def _trace(self) -> tuple[Formula, Array, dict[str, Array]]:
        """The formula over its slacks, sampled in each gate that falls between two samples."""
        labels = {predicate: str(index) for index, predicate in enumerate(self.slacks)}
        formula = map_predicates(
            self.problem.formula, lambda p: Predicate(Name(labels[p]), p.strict)
        )
        slacks = {
            labels[predicate]: np.where(np.isnan(slack), -np.inf, slack)
            for predicate, slack in self.slacks.items()
        }
        with np.errstate(all="ignore"):
            t = joined(self.t, _between_crossings(self.t, list(slacks.values())))
            if len(t) > len(self.t):
                slacks = {label: np.interp(t, self.t, slack) for label, slack in slacks.items()}
        return formula, t, slacks


class Judge:
    """Runs one problem many times."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.simulation = Simulation(problem.system, problem.duration)
        numbers = len(problem.system.states) + 4 * len(predicates(problem.formula))
        self._most = int(np.clip(2e7 / numbers, 2 * _CELLS, 500_000))
        self.grid = problem.grid(_CELLS, 0.5, self._most)
        self._predicates = predicates(problem.formula)

    def run(self, disturbance: HeldSignal, initial: Array, grid: Grid | None = None) -> Run:
        t = joined(joined((grid or self.grid).times, disturbance.t), self._transients(disturbance))
        states = self.simulation.states([disturbance], t, initial)[:, 0]
        values = {TIME: t, **self.problem.system.signals(states)}
        lost = np.isnan(states[:, 0])
        slacks = {}
        for predicate in self._predicates:
            slack = value_of(predicate.expression, values)
            slacks[predicate] = np.where(lost, np.nan, np.where(np.isnan(slack), -np.inf, slack))
        return Run(self.problem, disturbance, t, states, slacks)

    def checked(self, run: Run) -> Run:
        """The same run, on a grid refined wherever a slack may decide the verdict or robustness."""
        grid = self.grid
        for _ in range(4):
            finer = grid.refined(self._roughness(run, grid), self._most)
            if finer is grid:
                break
            grid, run = finer, self.run(run.disturbance, run.states[0], finer)
        return run

    def _transients(self, disturbance: HeldSignal) -> Array:
        """Times soon after the switches, if a stiff mode can come and go within one cell."""
        step = float(self.grid.steps.max())
        if not self.problem.decay * step > 1:
            return np.zeros(0)
        octaves = min(math.log2(self.problem.decay * step) + 6, 40)
        delays = 4 * step * 2.0 ** -np.arange(0.0, octaves, 1 / 6)
        switches = disturbance.merged().t
        return np.add.outer(np.union1d(switches[:8], switches[-8:]), delays).ravel()

    @staticmethod
    def _roughness(run: Run, grid: Grid) -> Array:
        excess, value = np.zeros(len(run.t) - 1), run.robustness
        with np.errstate(all="ignore"):
            for slack in run.slacks.values():
                known = slack[np.isfinite(slack)]
                if len(known):
                    scale = np.ptp(known) + 1e-6 * np.abs(known).max()
                    bulge = np.nan_to_num(_bulge(slack, run.t), posinf=0.0)
                    low = np.minimum(slack[:-1], slack[1:]) - 2 * bulge
                    high = np.maximum(slack[:-1], slack[1:]) + 2 * bulge
                    decides = (low * high <= 0) | ((low <= value) & (value <= high))
                    excess = np.fmax(excess, decides * bulge / (2 * _BULGE_TOLERANCE * scale))
        excess = np.maximum.reduceat(excess, run.t.searchsorted(grid.times[:-1]))
        return np.where(excess > 4, np.minimum(np.sqrt(excess), 16), 1.0)


def judge(
    system: System,
    formula: Formula,
    horizon: float | None,
    disturbance: HeldSignal,
    initial: Initial = None,
) -> Run:
    """One run, with its `robustness`, whether it is `satisfied`, and its `t` and `signals`."""
    check_disturbance(system, disturbance)
    runs = Judge(Problem.of(system, formula, horizon))
    return runs.checked(runs.run(disturbance, initial_state(system, initial)))


def _bulge(values: Array, t: Array) -> Array:
    """Twice the estimated distance (N - 1,) from the chord in each cell."""
    steps = np.diff(t)
    curvature = np.zeros(len(t))
    curvature[1:-1] = 2 * np.abs(np.diff(np.diff(values) / steps)) / (steps[:-1] + steps[1:])
    return np.nan_to_num(np.fmax(curvature[:-1], curvature[1:]), posinf=np.inf) * steps**2 / 4


def _depth(slack: Array, t: Array, strict: bool) -> CellSignal:
    """How far below zero a slack certainly is. Negative where it may not be."""
    with np.errstate(all="ignore"):
        moved = np.fmax.accumulate(np.nan_to_num(np.abs(slack - slack[0]), posinf=0.0))
        points = -slack - _SOLVER_NOISE * moved
        cells = np.minimum(points[:-1], points[1:]) - _bulge(slack, t)
    zero = -math.ulp(0.0) if strict else 0.0
    cells, points = (
        np.where(np.isnan(depth), -np.inf, np.where(depth == 0, zero, depth))
        for depth in (cells, points)
    )
    return CellSignal(cells, points)


def _between_crossings(t: Array, slacks: list[Array]) -> Array:
    """The times halfway between two zero crossings that share a cell."""
    cells, shares = [np.zeros(0, dtype=int)], [np.zeros(0)]
    for slack in slacks:
        cell = np.flatnonzero((slack[:-1] < 0) != (slack[1:] < 0))
        cells.append(cell)
        shares.append(slack[cell] / (slack[cell] - slack[cell + 1]))
    cell, share = np.concatenate(cells), np.concatenate(shares)
    order = np.lexsort((share, cell))
    cell, crossings = cell[order], (t[cell] + share * (t[cell + 1] - t[cell]))[order]
    return ((crossings[:-1] + crossings[1:]) / 2)[cell[:-1] == cell[1:]]
