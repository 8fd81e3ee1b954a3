"""The bracket of a system. Each step is taken only while the two ends are still apart."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cache, cached_property

import numpy as np

from stlres_ros.errors import InputError
from stlres_ros.ode.certificate.box_bound import box_bounds
from stlres_ros.ode.certificate.case_split import joint_bound
from stlres_ros.ode.certificate.initial_set_split import bounds_by_pieces
from stlres_ros.ode.certificate.search import CertificateSearch
from stlres_ros.ode.certificate.tube import tube_of
from stlres_ros.ode.falsification.checked_run import CheckedRun, RunChecker
from stlres_ros.ode.falsification.descent import Descent
from stlres_ros.ode.falsification.search import Candidate, Falsifier
from stlres_ros.ode.system.problem import Problem, has_choice
from stlres_ros.ode.system.system import System
from stlres_ros.ode.why_wide import limited_by
from stlres_ros.resilience.held_signal import HeldSignal
from stlres_ros.resilience.result import WIDE_BELOW, Margin, Tube
from stlres_ros.resilience.watch import announce, stoppable
from stlres_ros.stl.bounds.lower_bound import Bound
from stlres_ros.stl.rewriting.formulas import predicates
from stlres_ros.stl.syntax.tree import Formula

# The numbers in this module choose what to try and when to stop. None affects soundness.
_CLOSE = 0.995
_CLOSE_IF_NONLINEAR = 0.985
_RANDOM_STARTS = 3
_BOXES_FIRST = 0.5  # a first tube that is looser than this is slow to tighten


def system_margin(system: System, formula: Formula, horizon: float | None) -> Margin:
    """A certified lower bound of the resilience, and a simulated witness above it."""
    with np.errstate(all="ignore"):
        return _bracketed(Problem.of(system, formula, horizon))


def system_tube(system: System, formula: Formula, horizon: float | None, level: float) -> Tube:
    """Where the signals can be under every disturbance up to `level`."""
    if not 0 <= level < math.inf:
        raise InputError(f"the level of a tube is {level}: use a finite number, zero or more")
    with np.errstate(all="ignore"):
        return tube_of(Problem.of(system, formula, horizon), level)


def _bracketed(problem: Problem) -> Margin:
    """It starts again in better coordinates, if there are any, once a run shows cancellation."""
    witnesses = Falsifier(RunChecker(problem))
    better = cache(problem.in_better_coordinates)
    nominal = witnesses.nominal(can_restart=better)
    if witnesses.blur.is_noticeable and (sharper := better()):
        return _bracketed(sharper)
    if nominal.violated:
        return _margin(0.0, witnesses, nominal, nominal.violation)
    search = _Bracketing(problem, witnesses)
    with stoppable() as stop:
        for _ in search.narrowing():
            if witnesses.blur.is_noticeable and (sharper := better()):
                break
        else:
            sharper = None
    if stop.reason is not None:
        return search.margin_so_far(nominal, stop.reason)
    return _bracketed(sharper) if sharper else search.margin(nominal)


class _Bracketing:
    """The schedule that raises the certificate and lowers the witness until they meet."""

    def __init__(self, problem: Problem, witnesses: Falsifier) -> None:
        self.problem, self.system, self.witnesses = problem, problem.system, witnesses
        self._proved = self._by_others = 0.0
        self._boxes_are_left = self.system.matrices is None
        self._close = _CLOSE if self.system.matrices else _CLOSE_IF_NONLINEAR

    @cached_property
    def certificate(self) -> CertificateSearch:
        return CertificateSearch(self.problem, self._note_proof)

    @property
    def lower(self) -> float:
        return max(self.certificate.lower, self._by_others)

    def narrowing(self) -> Iterator[None]:
        """Yields after each step that leaves the ends apart."""
        for _ in self._steps():
            self._note_proof(self.lower)
            if self._within(self._close):
                return
            yield
            if self.lower == 0 and self.certificate.touches_boundary(self.witnesses.upper):
                return

    def margin(self, nominal: CheckedRun) -> Margin:
        witnesses, critical = self.witnesses, self.certificate.best
        witnesses.cross_check(self.lower, self._constants())
        if self.lower == 0 and nominal.grazes:
            witnesses.accept_nominal(nominal)
        if witnesses.run is not None and self.certificate.lower < self._close * witnesses.upper:
            critical = witnesses.run.violation
        reason = None
        if not self._within(WIDE_BELOW):
            reason = limited_by(self.lower, self.certificate, witnesses, nominal)
        return _margin(self.lower, witnesses, nominal, critical, reason)

    def margin_so_far(self, nominal: CheckedRun, reason: str) -> Margin:
        """For a search that was left in the middle of a step, perhaps before any certificate."""
        witnesses = self.witnesses
        witnesses.cross_check(self._proved, self._constants())
        critical = witnesses.run.violation if witnesses.run else Bound(self._proved)
        return _margin(self._proved, witnesses, nominal, critical, reason)

    def _note_proof(self, level: float) -> None:
        self._proved = max(self._proved, level)
        announce(self._proved, self.witnesses.upper)

    def _steps(self) -> Iterator[None]:
        """From the cheapest to the dearest."""
        certificate, witnesses = self.certificate, self.witnesses
        yield
        if not certificate.enclosure.is_linear and certificate.lower > 0:
            self._push_critical()
            yield
        if not self._within(_BOXES_FIRST) and witnesses.run:
            yield from self._by_boxes()
        certificate.tighten(self._close * witnesses.upper, rival=self._by_others)
        yield
        candidate = self._push_critical()
        yield
        self._descend(certificate.crossing_formula, self._rest, self.lower)
        yield
        if candidate is not None:
            self._descend(self.problem.formula, witnesses.candidate or candidate, self._level)
            yield
        if not self._within(WIDE_BELOW):
            yield from self._by_boxes()
        if has_choice(self.problem.formula):
            yield from self._join()
        if not self._within(WIDE_BELOW):
            for start in self._other_starts():
                if witnesses.upper == math.inf or not certificate.is_direct:
                    witnesses.scale(start, self._level, self.lower)
                self._descend(certificate.crossing_formula, start, self._level)
                yield
        has_pieces = self.system.radius.any() and not certificate.enclosure.is_linear
        if has_pieces and not self._within(WIDE_BELOW) and (self.lower == 0 or witnesses.run):
            for found in bounds_by_pieces(certificate, self.lower, WIDE_BELOW * witnesses.upper):
                self._by_others = max(self._by_others, found)
                yield

    def _by_boxes(self) -> Iterator[None]:
        if not self._boxes_are_left:
            return
        self._boxes_are_left = False
        formula, upper = self.certificate.crossing_formula, self.witnesses.upper
        for found in box_bounds(self.problem, formula, self.lower, upper):
            self._by_others = max(self._by_others, found)
            yield

    def _join(self) -> Iterator[None]:
        upper = self.witnesses.upper
        target = upper if upper < math.inf else 100 * (self.lower or 1.0)
        for _ in range(1 if self.certificate.enclosure.is_linear else 3):
            if self.certificate.enclosure.closed_until(target) >= self.problem.duration:
                break
            target = math.sqrt(target * self.lower)
        if target <= self.lower:
            return
        found = joint_bound(
            self.problem, self.certificate.margins, self.certificate.formula, target
        )
        self._by_others = max(self._by_others, found.lower)
        yield
        if found.candidate is not None:
            self._descend(self.certificate.crossing_formula, found.candidate, found.level)
            yield

    def _push_critical(self) -> Candidate | None:
        """Push the critical predicate, at the critical time, as hard as possible."""
        influence = self.certificate.critical_influence()
        if influence is None:
            return None
        candidate = Candidate.against(influence, self.witnesses.times)
        self.witnesses.scale(candidate, 1.0015 * self.lower, self.lower)
        return candidate

    def _descend(self, formula: Formula, start: Candidate, level: float) -> None:
        if predicates(formula) and not self.witnesses.exhausted:
            found = self._descent.improved(formula, start, level or self._level)
            if found is not None and found[1] < self.witnesses.upper * (1 + self._close) / 2:
                self.witnesses.scale(found[0], found[1], self.lower)

    def _other_starts(self) -> Iterator[Candidate]:
        """For what the linearisation cannot see: constants, and a few seeded switching signals."""
        yield from self._constants()
        inputs, size = len(self.system.weights), len(self.system.states)
        rng = np.random.default_rng(0)
        for pieces in range(2, 2 + _RANDOM_STARTS):
            t = np.arange(pieces) / pieces * self.problem.duration
            values = rng.choice([-1.0, 1.0], (pieces, inputs))
            yield Candidate(HeldSignal(t, values), rng.choice([-1.0, 1.0], size))

    def _constants(self) -> Iterator[Candidate]:
        ones, initial_vertex = np.ones(len(self.system.weights)), np.ones(len(self.system.states))
        for sign in (1.0, -1.0):
            yield Candidate(HeldSignal.constant(sign * ones), sign * initial_vertex)

    def _within(self, share: float) -> bool:
        return self.lower >= share * self.witnesses.upper

    @property
    def _level(self) -> float:
        """The best guess of the resilience."""
        upper = self.witnesses.upper
        return upper if upper < math.inf else 2 * self.lower or 1.0

    @property
    def _rest(self) -> Candidate:
        return Candidate.at_rest(self.system)

    @cached_property
    def _descent(self) -> Descent:
        return Descent(self.certificate, self.witnesses.simulation)


def _margin(
    lower: float,
    witnesses: Falsifier,
    nominal: CheckedRun,
    critical: Bound,
    reason: str | None = None,
) -> Margin:
    text = None if critical.predicate is None else critical.predicate.text
    witness = witnesses.witness()
    return Margin(
        lower, witnesses.upper, witness, nominal.robustness, critical.time, text, limited_by=reason
    )
