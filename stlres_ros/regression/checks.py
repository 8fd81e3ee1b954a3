"""One case against its `expect` block. This is the work that a worker does."""

from __future__ import annotations

import time
import traceback
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from stlres_ros.analysis import margin as analysis
from stlres_ros.analysis.models.registry import model_of
from stlres_ros.analysis.replayer import Replayer, open_replayer
from stlres_ros.errors import InputError, UnavailableError
from stlres_ros.formats.scenario.expect import Expect, ExpectedRange
from stlres_ros.regression.case import Case
from stlres_ros.regression.commands import regress_command
from stlres_ros.regression.loop_checks import LoopChecker
from stlres_ros.regression.results import CaseResult, Check, Fault, LoopResult
from stlres_ros.regression.run_checks import UNDISTURBED, CaseRuns, unmet_limits
from stlres_ros.resilience.result import Bracket, Margin
from stlres_ros.sim.closed_loop.planner import PlannerError
from stlres_ros.sim.registry import SimulatorSettings


def check_case(case: Case, settings: SimulatorSettings) -> CaseResult:
    """Never raises: a failure becomes the last check, after those that were already made."""
    checker = _Checker(case, model_of(case.scenario).simulator_settings(settings))
    checks = []
    started = time.perf_counter()
    try:
        for check in checker.checks():
            checks.append(replace(check, seconds=time.perf_counter() - started))
            started = time.perf_counter()
    except Exception as error:
        checks.append(broken_check(checker.runs.current, error, checker.runs.command))
    margin = checker.margin
    if margin is None:
        return CaseResult(tuple(checks), case.values)
    return CaseResult(
        tuple(checks),
        case.values,
        Bracket(margin.lower, margin.upper),
        margin.contact,
        margin.critical_time,
        margin.critical_predicate,
        checker.closed_loop,
    )


def broken_check(name: str, error: Exception, command: str | None) -> Check:
    if isinstance(error, PlannerError):
        return Check(name, "failed", str(error), command, fault="planner")
    if isinstance(error, InputError | OSError | UnavailableError):
        fault: Fault = "unavailable" if isinstance(error, UnavailableError) else "input"
        return Check(name, "error", str(error), command, fault=fault)
    detail = f"{type(error).__name__}: {error}"
    for frame in traceback.extract_tb(error.__traceback__)[-1:]:
        detail += f" (in {Path(frame.filename).name}, line {frame.lineno})"
    return Check(name, "error", detail, command, fault="crash")


def lost_case(case: Case, settings: SimulatorSettings, reason: str, fault: Fault) -> CaseResult:
    """The result of a case whose worker gave none."""
    command = regress_command(case.path, case.values, settings, case.loop)
    return CaseResult((Check("worker", "error", reason, command, fault=fault),), case.values)


class _Checker:
    """The checks of one case, made in turn."""

    def __init__(self, case: Case, settings: SimulatorSettings) -> None:
        self._case = case
        self._settings = settings
        self._expect = case.scenario.expect
        self.runs = CaseRuns(case, settings)
        self.margin: Margin | None = None
        self.closed_loop: LoopResult | None = None

    def checks(self) -> Iterator[Check]:
        scenario, runs = self._case.scenario, self.runs
        with open_replayer(scenario, self._settings, self._case.loop) as replayer:
            # The file's own margin comes first, since it is worth having without a simulator.
            self.margin = replayer.margin if runs.is_exact else analysis.margin(scenario)
            own, contact = self._expect.margin, self._expect.contact
            if replayer.is_closed_loop and own == ExpectedRange():
                own = ExpectedRange(0.0)  # The planner may be there to mend an unsafe plan.
            yield from self._limits(self.margin, own, contact, "")
            runs.begin("simulator")
            if replayer.played is not scenario:
                yield from self._real_bodies(replayer.margin, own, contact)
            if replayer.is_closed_loop:
                loop = LoopChecker(scenario, replayer, runs)
                yield from loop.checks()
                self.closed_loop = loop.result
            else:
                yield from self._open_loop(replayer)
            runs.begin("simulator")

    def _open_loop(self, replayer: Replayer) -> Iterator[Check]:
        runs, bound = self.runs, replayer.margin.lower
        if bound == 0:
            yield Check("inside", "skipped", "no level is certified")
        else:
            yield from runs.satisfied_at("inside", runs.inside_level(replayer), bound, replayer)
        yield runs.beyond(replayer)
        if (limits := self._expect.online_margin) is not None:
            yield runs.check("undisturbed", replace(UNDISTURBED, online_margin=limits), replayer)
        yield from runs.listed(self._expect.runs, replayer)

    def _real_bodies(
        self, margin: Margin, own: ExpectedRange, contact: ExpectedRange
    ) -> Iterator[Check]:
        # Smaller bodies than the file's are no fault, so its `at_most` does not apply.
        free, real = ExpectedRange(), self._expect.real_bodies or Expect()
        floor = free if own == free else ExpectedRange(own.at_least or 0.0)
        return self._limits(
            margin,
            floor if real.margin == free else real.margin,
            ExpectedRange(contact.at_least) if real.contact == free else real.contact,
            " of the real bodies",
        )

    def _limits(
        self, margin: Margin, own: ExpectedRange, contact: ExpectedRange, whose: str
    ) -> Iterator[Check]:
        check = self._within(f"margin{whose}", Bracket(margin.lower, margin.upper), own)
        if margin.limited_by:
            check = replace(check, detail=f"{check.detail} ({margin.limited_by})")
        yield check
        if margin.contact is not None and contact != ExpectedRange():
            yield self._within(f"contact margin{whose}", margin.contact, contact)

    def _within(self, name: str, bracket: Bracket, limits: ExpectedRange) -> Check:
        faults = unmet_limits(bracket.lower, bracket.upper, limits)
        if limits == ExpectedRange() and not bracket.lower > 0:
            faults.append("above 0")
        detail = f"lower {bracket.lower:.6g}, upper {bracket.upper:.6g}"
        if self._case.loop.is_closed:
            detail += ", for the file's own plan"
        if faults:
            detail = f"expected {' and '.join(faults)}: {detail}"
        return Check(name, "failed" if faults else "passed", detail, self.runs.command)
