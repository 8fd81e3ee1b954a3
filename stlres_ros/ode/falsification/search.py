"""The smallest violating disturbance found so far. Only a simulated violation counts."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from stlres_ros.arrays import Array, running_total
from stlres_ros.ode.falsification.checked_run import CheckedRun, RunChecker
from stlres_ros.ode.reachability.enclosure import Influence
from stlres_ros.ode.system.problem import has_choice
from stlres_ros.ode.system.system import System
from stlres_ros.resilience.held_signal import HeldSignal
from stlres_ros.resilience.result import Witness

_TOLERANCE = 1e-3
_MAX_TRIALS = 18
_MIN_LEVEL, _FIRST_GUESS, _MAX_LEVEL = 1e-15, 1e-3, 1e15
_EVALUATIONS = 300_000  # of the equations by a solver, unless the nominal run alone needs many
_TRANSIENT_SAMPLES = 300_000


@dataclass(frozen=True, eq=False)
class Candidate:
    """A disturbance and an initial state to try, at any level.

    The values of `unit_disturbance` are at most 1, and `initial_vertex` (n,) is in the unit box."""

    unit_disturbance: HeldSignal
    initial_vertex: Array

    @staticmethod
    def at_rest(system: System) -> Candidate:
        return Candidate(HeldSignal.constant(0 * system.weights), 0 * system.centre)

    @staticmethod
    def against(influence: Influence, convenient: Array) -> Candidate:
        """The one that lowers the first signal the most.

        It switches at `convenient` times, which are quick to simulate, if that loses very little.
        """
        t, cells = influence.t, np.nan_to_num(influence.cells[0])
        initial_vertex = -np.sign(np.nan_to_num(influence.initial[0]))
        if not cells.any():
            return Candidate(HeldSignal.constant(np.zeros(cells.shape[1])), initial_vertex)
        even = np.append(convenient[convenient < t[-1] * (1 - 1e-12)], t[-1])
        coarse = np.diff([np.interp(even, t, total) for total in running_total(cells).T]).T
        if np.abs(coarse).sum() >= (1 - _TOLERANCE / 2) * np.abs(cells).sum():
            t, cells = even, coarse
        # Early switches that change nothing only slow the simulation and clutter the witness.
        values, effect = -np.sign(cells), np.cumsum(np.abs(cells).sum(axis=1))
        idle = min(int(effect.searchsorted(1e-6 * effect[-1])), len(values) - 1)
        values[:idle] = values[idle]
        distinct = np.diff(t) > 0
        shape = HeldSignal(t[:-1][distinct], values[distinct]).merged()
        return Candidate(_with_row_at(shape, t[-1]), initial_vertex)

    def initial(self, system: System) -> Array:
        start = system.centre + self.initial_vertex * system.radius
        return np.clip(start, system.initial_low, system.initial_high)


class Falsifier:
    """The search for a witness, with the best one so far.

    `run` violates the formula under `candidate` at the level `upper`.
    """

    def __init__(self, checker: RunChecker) -> None:
        self._checker, self._system = checker, checker.problem.system
        self.simulation, self.times = checker.simulation, checker.grid.times
        self._budget = _EVALUATIONS
        self.upper = math.inf
        self.candidate: Candidate | None = None
        self.run: CheckedRun | None = None
        self.lost: tuple[float, float] | None = None
        """The least level at which a run ended early, and when (s)."""

    @property
    def exhausted(self) -> bool:
        sampled = self._checker.transient_samples
        return self.simulation.spent > self._budget or sampled > _TRANSIENT_SAMPLES

    def nominal(self) -> CheckedRun:
        """The undisturbed run from the centre of the box."""
        rest = Candidate.at_rest(self._system)
        run = self._checker.checked(self._checker.run(rest.unit_disturbance, self._system.centre))
        if run.violated:
            self.accept_nominal(run)
        self._budget += min(20 * self.simulation.spent, 5 * _EVALUATIONS)
        self.simulation.allow(self._budget // 4)
        return run

    def accept_nominal(self, run: CheckedRun) -> None:
        self.upper, self.candidate, self.run = 0.0, Candidate.at_rest(self._system), run

    def witness(self) -> Witness | None:
        if self.run is None or self.candidate is None:
            return None
        system, signal = self._system, self.run.disturbance.merged()
        if self.upper > 0 and self.run.violation.time is not None:
            signal = _with_row_at(signal, self.run.violation.time)
        return Witness(
            signal.t,
            dict(zip(system.disturbances, signal.values.T + 0.0, strict=True)),
            dict(zip(system.states, self.candidate.initial(system).tolist(), strict=True)),
        )

    def play(self, candidate: Candidate, level: float) -> CheckedRun:
        system = self._system
        signal = HeldSignal(
            candidate.unit_disturbance.t,
            candidate.unit_disturbance.values * (level * system.weights),
        )
        run = self._checker.run(signal, candidate.initial(system))
        if run.violated and has_choice(self._checker.problem.formula):
            run = self._checker.checked(run, as_witness=True)  # else one sample shows it
        size = level * float(
            np.abs(candidate.unit_disturbance.values[:, system.weights > 0]).max(initial=0.0)
        )
        if run.violated:
            if size < self.upper:
                self.upper, self.candidate, self.run = size, candidate, run
        elif (
            run.ended is not None
            and not run.satisfied
            and (self.lost is None or size < self.lost[0])
        ):
            self.lost = size, run.ended
        return run

    def scale(self, candidate: Candidate, guess: float, floor: float) -> None:
        """Look for the least level above `floor` at which `candidate` violates, from `guess` on."""
        if floor == 0 and candidate.initial_vertex.any() and self.play(candidate, 0.0).violated:
            return
        if not (candidate.unit_disturbance.values * self._system.weights).any():
            return
        low, high, stride = floor, self.upper, 1.003
        level = min(guess or _FIRST_GUESS, high * (1 - _TOLERANCE), _MAX_LEVEL)
        depths: list[tuple[float, float]] = []
        confirmed = ends = False
        for trial in range(_MAX_TRIALS):
            if self.exhausted or not low < level < high:
                return
            run = self.play(candidate, level)
            if run.violated or (run.ended is not None and not run.satisfied):
                high, confirmed, ends = level, True, not run.violated
            else:
                low = level
            # Runs that end early are slow to simulate, and their threshold is no witness.
            tolerance = 0.5 if ends else 2 * _TOLERANCE
            if high <= low * (1 + tolerance) or high <= _MIN_LEVEL or low >= _MAX_LEVEL:
                return
            if math.isfinite(run.violation.value):
                depths.append((level, run.violation.value))
            root = _root(depths) * (1 - _TOLERANCE / 2 if run.violated else 1 + _TOLERANCE / 2)
            stride = min(stride**4, 1e3) if floor and len(depths) > trial else 8.0
            if low < root < min(high, 30 * level) and trial % 4 != 3:
                level = root
            elif confirmed:
                level = max(math.sqrt(low * high), high / stride)
            elif root >= high and len(depths) > 1:
                level = high * (1 - _TOLERANCE)
            else:
                level = min(low * stride, high * (1 - _TOLERANCE))


def _with_row_at(signal: HeldSignal, time: float) -> HeldSignal:
    """The same signal. Whoever plays it then looks at `time`, where a violation may be brief."""
    t = np.union1d(signal.t, [time])
    return HeldSignal(t, signal.at(t))


def _root(depths: list[tuple[float, float]]) -> float:
    """Where the line through the last two depths reaches zero."""
    if len(depths) < 2 or depths[-1][1] == depths[-2][1]:
        return math.nan
    (before, depth_before), (level, depth) = depths[-2:]
    return level - depth * (level - before) / (depth - depth_before)
