"""What a regression run found: a suite of scenarios, each of cases, each of checks."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Literal

from stlres_ros.arrays import Array
from stlres_ros.resilience.result import Bracket, Witness
from stlres_ros.sim.closed_loop.settings import LoopSettings

Status = Literal["passed", "failed", "error", "skipped"]
"""`failed` is an expectation that was not met, and `error` one that could not be checked."""

Fault = Literal["input", "unavailable", "crash", "timeout", "planner"]
"""Why a check could not be made: a bad file, no simulator, a bug or a dead worker, the case's
timeout, or the user's planner. The last counts as `failed`."""

SEARCH = "closed loop: least failing disturbance"
"""The name of the check that the search makes."""


@dataclass(frozen=True)
class Check:
    """One expectation. `detail` says what was seen, and `command` repeats it in a shell."""

    name: str
    status: Status
    detail: str
    command: str | None = None
    seconds: float = 0.0
    fault: Fault | None = None
    min_online_margin: float | None = None


@dataclass(frozen=True, eq=False)
class LoopResult:
    """What the search found in `runs` runs of a closed loop, at levels up to `searched_to`.

    `upper` is the level of the `witness`, or infinite. It has no lower bound to go with it.
    `trace` has the signals of the witness's run, and `online_margin` is the undisturbed run's.
    """

    upper: float
    searched_to: float
    runs: int
    online_margin: float | None
    witness: Witness | None = None
    trace: Mapping[str, Array] = field(default_factory=dict)


@dataclass(frozen=True)
class CaseResult:
    """The checks of a scenario as written, or at the point `values` of its sweep.

    `margin` is None if the case broke before it was known. Only driving has `contact`. Both
    are about the file's own plan, even in a case that has a `closed_loop`.
    """

    checks: tuple[Check, ...]
    values: Mapping[str, float] = field(default_factory=dict)
    margin: Bracket | None = None
    contact: Bracket | None = None
    critical_time: float | None = None
    critical_predicate: str | None = None
    closed_loop: LoopResult | None = None

    @property
    def label(self) -> str:
        """The point of the sweep in words; empty without one."""
        return ", ".join(f"{key}={value:.12g}" for key, value in self.values.items())

    @property
    def status(self) -> Status:
        return _worst(check.status for check in self.checks)

    @property
    def unavailable(self) -> bool:
        """Whether it stopped for want of a simulator, so that another server may do better."""
        return any(check.fault == "unavailable" for check in self.checks)


@dataclass(frozen=True)
class ScenarioResult:
    """The results of all the cases of one scenario file.

    `name` is unique in its suite. `cases` run through `sweep` with its last key fastest.
    """

    name: str
    path: str
    cases: tuple[CaseResult, ...]
    description: str = ""
    spec: str = ""
    sweep: Mapping[str, tuple[float, ...]] = field(default_factory=dict)
    notes: tuple[str, ...] = ()

    @property
    def checks(self) -> tuple[Check, ...]:
        return tuple(check for case in self.cases for check in case.checks)

    @property
    def status(self) -> Status:
        return _worst(case.status for case in self.cases)

    @property
    def tally(self) -> tuple[int, int]:
        """How many checks passed, and how many were made."""
        made = [check.status for check in self.checks if check.status != "skipped"]
        return made.count("passed"), len(made)

    @property
    def weakest(self) -> CaseResult | None:
        """The case with the smallest certified margin, and of those the smallest for contact."""
        known = [
            (case.margin.lower, (case.contact or case.margin).lower, k)
            for k, case in enumerate(self.cases)
            if case.margin
        ]
        return self.cases[min(known)[-1]] if known else None

    @property
    def weakest_loop(self) -> CaseResult | None:
        """The case whose closed loop failed at the least level."""
        found = [(c.closed_loop.upper, k) for k, c in enumerate(self.cases) if c.closed_loop]
        return self.cases[min(found)[-1]] if found else None


@dataclass(frozen=True)
class SuiteResult:
    """The results of a whole suite.

    `seconds` is the wall time. `notes` are remarks that fail nothing.
    """

    scenarios: tuple[ScenarioResult, ...]
    simulator: str
    seconds: float
    notes: tuple[str, ...] = ()
    loop: LoopSettings = field(default_factory=LoopSettings)

    @property
    def checks(self) -> tuple[Check, ...]:
        return tuple(check for scenario in self.scenarios for check in scenario.checks)

    @property
    def passed(self) -> bool:
        return _worst(scenario.status for scenario in self.scenarios) == "passed"

    @property
    def summary(self) -> str:
        """The verdict in a sentence."""
        statuses = [scenario.status for scenario in self.scenarios]
        parts = [f"{statuses.count('passed')} of {len(statuses)} scenarios passed"]
        for status, words in (("failed", "failed"), ("error", "could not be checked")):
            if status in statuses:
                parts.append(f"{statuses.count(status)} {words}")
        return ", ".join(parts) + "."


def _worst(statuses: Iterable[Status]) -> Status:
    seen = set(statuses)
    return "error" if "error" in seen else "failed" if "failed" in seen else "passed"
