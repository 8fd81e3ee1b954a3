"""The smallest violating disturbance found so far. Only a simulated violation counts."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np

from stlres_ros.arrays import Array, running_total
from stlres_ros.ode.certificate.levels import MAX_LEVEL, MIN_LEVEL
from stlres_ros.ode.falsification.checked_run import Blur, CheckedRun, RunChecker
from stlres_ros.ode.reachability.enclosure import Influence
from stlres_ros.ode.system.problem import has_choice
from stlres_ros.ode.system.system import System
from stlres_ros.resilience.held_signal import HeldSignal
from stlres_ros.resilience.level_search import LevelSearch
from stlres_ros.resilience.result import JUST_BELOW, UnsoundBoundError, Witness
from stlres_ros.resilience.watch import checkpoint

# Only a simulated violation counts, so only tightness and speed depend on the numbers here.
_TOLERANCE = 1e-3
_MAX_TRIALS = 18
_FIRST_GUESS = 1e-3
_LEVEL_IF_UNBOUNDED = 1e3  # at which a certificate of every level is tried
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
        candidate = Candidate._against_state(influence, convenient)
        if influence.direct is None or not influence.direct.any():
            return candidate
        signal = _with_row_at(candidate.unit_disturbance, influence.t[-1])
        push = influence.direct[0]
        signal.values[-1] = np.where(push, -np.sign(push), signal.values[-1])
        return replace(candidate, unit_disturbance=signal)

    @staticmethod
    def _against_state(influence: Influence, convenient: Array) -> Candidate:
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
        self.blur = Blur()
        """The worst of all runs."""

    @property
    def exhausted(self) -> bool:
        sampled = self._checker.transient_samples
        return self.simulation.spent > self._budget or sampled > _TRANSIENT_SAMPLES

    def nominal(self, can_restart: Callable[[], object] = bool) -> CheckedRun:
        """The undisturbed run from the centre of the box.

        A blurred run is slow to repeat, and that is skipped if the caller `can_restart` anyway.
        """
        rest = Candidate.at_rest(self._system)
        run = self._checker.checked(self._checker.run(rest.unit_disturbance, self._start(rest)))
        if not (run.blur.is_noticeable and can_restart()):
            run = self._checker.shadowed(run)
        self.blur = run.blur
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
        (system, start), signal = self._as_given(self.candidate), self.run.disturbance.merged()
        if self.upper > 0 and self.run.violation.time is not None:
            signal = _with_row_at(signal, self.run.violation.time)
        return Witness(
            signal.t,
            dict(zip(system.disturbances, signal.values.T + 0.0, strict=True)),
            dict(zip(system.states, start.tolist(), strict=True)),
        )

    def play(self, candidate: Candidate, level: float) -> CheckedRun:
        checkpoint()
        run, values = self._simulated(candidate, level), candidate.unit_disturbance.values
        size = level * float(np.abs(values[:, self._system.weights > 0]).max(initial=0.0))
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
        search = LevelSearch(floor, self.upper)
        if guess <= floor:  # a linearisation's guess may fall just short of what is certified
            guess = floor * (1 + _TOLERANCE)
        level = min(guess or _FIRST_GUESS, search.high * (1 - _TOLERANCE), MAX_LEVEL)
        stride, root, depths = 1.003, math.nan, 0
        confirmed = ends = False
        for trial in range(_MAX_TRIALS):
            if self.exhausted or not search.low < level < search.high:
                return
            run = self.play(candidate, level)
            if run.violated or (run.ended is not None and not run.satisfied):
                search.narrow(high=level)
                confirmed, ends = True, not run.violated
            else:
                search.narrow(low=level)
            low, high = search.low, search.high
            # Runs that end early are slow to simulate, and their threshold is no witness.
            tolerance = 0.5 if ends else 2 * _TOLERANCE
            if search.is_within(tolerance) or high <= MIN_LEVEL or low >= MAX_LEVEL:
                return
            if math.isfinite(run.violation.value):
                root, depths = search.root(level, run.violation.value), depths + 1
            aim = root * (1 - _TOLERANCE / 2 if run.violated else 1 + _TOLERANCE / 2)
            # The guess is usually close, so the search leaves it in growing strides. Until this
            # candidate has violated, `high` is only what another one reached.
            stride = min(stride**4, 1e3) if floor and depths > trial else 8.0
            if confirmed:
                fallback = max(math.sqrt(low * high), high / stride)
            else:
                fallback = min(math.inf if aim >= high else low * stride, high * (1 - _TOLERANCE))
            is_near = low < aim < min(high, 30 * level)
            level = search.next_level(aim if is_near else math.nan, fallback)

    def cross_check(self, lower: float, others: Iterable[Candidate]) -> None:
        """Raise UnsoundBoundError if a run contradicts the certified level `lower`.

        The witness is played again just below that level, or `others` if there is no witness.
        """
        if lower == 0:
            return
        # A bound by cases stops at the witness's level, so reaching it is a contradiction too.
        if self.run is not None and self.upper <= lower:
            raise UnsoundBoundError(lower, self.upper)
        level = JUST_BELOW * lower if lower < MAX_LEVEL else _LEVEL_IF_UNBOUNDED
        for candidate in others if self.candidate is None else [self.candidate]:
            if self._simulated(candidate, level).violated:
                raise UnsoundBoundError(lower, level)

    def _simulated(self, candidate: Candidate, level: float) -> CheckedRun:
        system, unit = self._system, candidate.unit_disturbance
        signal = HeldSignal(unit.t, unit.values * (level * system.weights))
        run = self._checker.run(signal, self._start(candidate))
        if run.violated and has_choice(self._checker.problem.formula):
            run = self._checker.checked(run, as_witness=True)  # else one sample shows it
        if run.violated:
            run = self._checker.shadowed(run)
        self.blur = max(self.blur, run.blur)
        return run

    def _as_given(self, candidate: Candidate) -> tuple[System, Array]:
        """The user's system, and the candidate's initial state in it."""
        coordinates = self._checker.problem.coordinates
        if coordinates is None:
            return self._system, candidate.initial(self._system)
        vertex = coordinates.original_vertex(candidate.initial_vertex)
        system = coordinates.original
        return system, replace(candidate, initial_vertex=vertex).initial(system)

    def _start(self, candidate: Candidate) -> Array:
        """The very state that the witness would name."""
        coordinates, start = self._checker.problem.coordinates, self._as_given(candidate)[1]
        return start if coordinates is None else coordinates.start(start)


def _with_row_at(signal: HeldSignal, time: float) -> HeldSignal:
    """The same signal. Whoever plays it then looks at `time`, where a violation may be brief."""
    t = np.union1d(signal.t, [time])
    return HeldSignal(t, signal.at(t))
