"""What a regression run found: a suite of scenarios, each of cases, each of checks."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Literal

from stlres_ros.resilience.result import Bracket

Status = Literal["passed", "failed", "error", "skipped"]
"""`failed` is an expectation that was not met, and `error` one that could not be checked."""

Fault = Literal["input", "unavailable", "crash"]
"""The cause of an error: a bad file, no simulator, or a bug or a dead worker."""


@dataclass(frozen=True)
class Check:
    """One expectation. `detail` says what was seen, and `command` repeats it in a shell."""

    name: str
    status: Status
    detail: str
    command: str | None = None
    seconds: float = 0.0
    fault: Fault | None = None


@dataclass(frozen=True)
class CaseResult:
    """The checks of a scenario as written, or at the point `values` of its sweep.

    `margin` is None if the case broke before it was known. Only driving has `contact`.
    """

    checks: tuple[Check, ...]
    values: Mapping[str, float] = field(default_factory=dict)
    margin: Bracket | None = None
    contact: Bracket | None = None
    critical_time: float | None = None
    critical_predicate: str | None = None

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


@dataclass(frozen=True)
class SuiteResult:
    """The results of a whole suite.

    `seconds` is the wall time. `notes` are remarks that fail nothing.
    """

    scenarios: tuple[ScenarioResult, ...]
    simulator: str
    seconds: float
    notes: tuple[str, ...] = ()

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
