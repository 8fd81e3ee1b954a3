"""One case against its `expect` block. This is the work that a worker does."""

from __future__ import annotations

import math
import time
import traceback
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from stlres_ros.analysis import margin as analysis
from stlres_ros.analysis.models.registry import model_of
from stlres_ros.analysis.replayer import Replayer, open_replayer
from stlres_ros.errors import InputError, UnavailableError
from stlres_ros.formats.scenario.expect import ExpectedRange, ExpectedRun
from stlres_ros.formats.scenario.scenario import Scenario
from stlres_ros.regression.commands import regress_command, replay_command
from stlres_ros.regression.results import CaseResult, Check, Fault
from stlres_ros.resilience.result import Bracket, Margin
from stlres_ros.sim.registry import SimulatorSettings
from stlres_ros.sim.replay import Run

_LEVEL_INSIDE_AN_INFINITE_MARGIN = 1.0


@dataclass(frozen=True, eq=False)
class Case:
    """A loaded scenario, so that a worker needs no file. `path` and `values` say how it arose."""

    path: str
    values: Mapping[str, float]
    scenario: Scenario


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
        checks.append(broken_check(checker.current, error, checker.command))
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
    )


def broken_check(name: str, error: Exception, command: str | None) -> Check:
    if isinstance(error, InputError | OSError | UnavailableError):
        fault: Fault = "unavailable" if isinstance(error, UnavailableError) else "input"
        return Check(name, "error", str(error), command, fault=fault)
    detail = f"{type(error).__name__}: {error}"
    for frame in traceback.extract_tb(error.__traceback__)[-1:]:
        detail += f" (in {Path(frame.filename).name}, line {frame.lineno})"
    return Check(name, "error", detail, command, fault="crash")


def lost_case(case: Case, settings: SimulatorSettings, reason: str, fault: Fault) -> CaseResult:
    """The result of a case whose worker gave none."""
    command = regress_command(case.path, case.values, settings)
    return CaseResult((Check("worker", "error", reason, command, fault=fault),), case.values)


class _Checker:
    """The checks of one case, made in turn.

    `current` and `command` tell which is under way, should one raise.
    """

    def __init__(self, case: Case, settings: SimulatorSettings) -> None:
        self._case = case
        self._settings = settings
        self._expect = case.scenario.expect
        self._exact = settings.name == "embedded"
        self.margin: Margin | None = None
        self.current = "margin"
        self.command = regress_command(case.path, case.values, settings)

    def checks(self) -> Iterator[Check]:
        scenario = self._case.scenario
        with open_replayer(scenario, self._settings) as replayer:
            # The file's own margin comes first, since it is worth having without a simulator.
            self.margin = replayer.margin if self._exact else analysis.margin(scenario)
            yield from self._limits(self.margin, self._expect.margin, self._expect.contact, "")
            self.current = "simulator"
            if replayer.played is not scenario:
                # Smaller bodies than the file's are no fault, so `at_most` does not apply.
                margin, contact = self._expect.margin, self._expect.contact
                floor = (
                    0.0
                    if margin.at_least is None and margin != ExpectedRange()
                    else margin.at_least
                )
                yield from self._limits(
                    replayer.margin,
                    ExpectedRange(floor),
                    ExpectedRange(contact.at_least),
                    " of the real bodies",
                )
            yield from self._inside(replayer)
            yield self._beyond(replayer)
            for number, run in enumerate(self._expect.runs, start=1):
                yield self._run(f"run {number}: {run.profile} at {run.level:g}", run, replayer)
            self.current = "simulator"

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
        # Each test is put so that NaN fails it.
        faults = []
        if limits == ExpectedRange() and not bracket.lower > 0:
            faults.append("above 0")
        if limits.at_least is not None and not bracket.lower >= limits.at_least:
            faults.append(f"at least {limits.at_least:g}")
        if limits.at_most is not None and not bracket.upper <= limits.at_most:
            faults.append(f"at most {limits.at_most:g}")
        detail = f"lower {bracket.lower:.6g}, upper {bracket.upper:.6g}"
        if faults:
            return Check(name, "failed", f"expected {' and '.join(faults)}: {detail}", self.command)
        return Check(name, "passed", detail, self.command)

    def _inside(self, replayer: Replayer) -> Iterator[Check]:
        margin = replayer.margin
        if margin.lower == 0:
            yield Check("inside", "skipped", "no level is certified")
            return
        # A simulator that is not exact gets room for its own errors, here and in `_beyond`.
        level = (self._expect.inside or (0.95 if self._exact else 0.9)) * margin.lower
        if math.isinf(level):
            level = _LEVEL_INSIDE_AN_INFINITE_MARGIN
        profile = "constant" if margin.witness is None else "witness"
        yield self._run(f"inside: {profile}", ExpectedRun(level, "satisfied", profile), replayer)
        for seed in range(self._expect.random_runs):
            run = ExpectedRun(level, "satisfied", "random", seed)
            yield self._run(f"inside: random, seed {seed}", run, replayer)

    def _beyond(self, replayer: Replayer) -> Check:
        name = "beyond: witness"
        if replayer.margin.witness is None:
            return Check(name, "skipped", "no disturbance was found that violates the formula")
        level = (self._expect.beyond or (1.0 if self._exact else 1.1)) * replayer.margin.upper
        return self._run(name, ExpectedRun(level, "violated or collided"), replayer)

    def _run(self, name: str, expected: ExpectedRun, replayer: Replayer) -> Check:
        self.current = name
        self.command = replay_command(self._case.path, self._case.values, self._settings, expected)
        if expected.profile == "witness" and expected.level and replayer.margin.witness is None:
            detail = f"expected {expected.outcome}, but there is no witness to play"
            return Check(name, "failed", detail, self.command)
        run = replayer.play(
            replayer.profile(expected.profile, expected.level, expected.seed),
            replayer.initial(expected.profile, expected.seed),
        )
        detail = _describe(run, expected.level)
        if _has_outcome(run, expected.outcome):
            return Check(name, "passed", detail, self.command)
        return Check(name, "failed", f"expected {expected.outcome}: {detail}", self.command)


def _has_outcome(run: Run, outcome: str) -> bool:
    return {
        "satisfied": run.satisfied,
        "violated": not run.satisfied,
        "collided": bool(run.collided),
        "near_miss": not run.satisfied and not run.collided,
        "violated or collided": not run.satisfied or bool(run.collided),
    }[outcome]


def _describe(run: Run, level: float) -> str:
    words = [f"{'satisfied' if run.satisfied else 'violated'} at level {level:.6g}"]
    if run.achieved_level > 1.001 * level:
        words[0] += f" (the simulator reached {run.achieved_level:.4g})"
    words.append(f"robustness {run.robustness:.4g}")
    if run.collided is not None:
        words.append("collided" if run.collided else f"least clearance {run.min_clearance:.4g} m")
    if run.ended is not None:
        words.append(f"blew up at t = {run.ended:.4g}")
    return ", ".join(words)
