"""Regression results for a terminal."""

from __future__ import annotations

from collections.abc import Iterator

from stlres_ros.regression.results import ScenarioResult, SuiteResult
from stlres_ros.report.text.formatting import bracket, columns, printable
from stlres_ros.resilience.result import Bracket

_FAILURES_SHOWN = 5
_VERDICTS = {"passed": "passed", "failed": "FAILED", "error": "ERROR"}


def regression_table(suite: SuiteResult) -> str:
    """A row for each scenario, then what went wrong and how to repeat it, then the verdict."""
    header = ["scenario", "margin", "contact", "cases", "checks", "result"]
    blocks = [columns([header, *map(_row, suite.scenarios)])]
    blocks += ["\n".join(_failures(s)) for s in suite.scenarios if s.status != "passed"]
    closing = [*map(printable, suite.notes), f"{suite.summary} ({suite.seconds:.1f} s)"]
    return "\n\n".join([*blocks, "\n".join(closing)])


def bracket_cell(bounds: Bracket | None) -> str:
    return bracket(bounds.lower, bounds.upper) if bounds else "-"


def _row(scenario: ScenarioResult) -> list[str]:
    weakest = scenario.weakest
    passed, made = scenario.tally
    return [
        scenario.name,
        bracket_cell(weakest.margin if weakest else None),
        bracket_cell(weakest.contact if weakest else None),
        str(len(scenario.cases)),
        f"{passed}/{made}",
        _VERDICTS[scenario.status],
    ]


def _failures(scenario: ScenarioResult) -> Iterator[str]:
    failures = [
        (case, check)
        for case in scenario.cases
        for check in case.checks
        if check.status in ("failed", "error")
    ]
    for case, check in failures[:_FAILURES_SHOWN]:
        place = f"{scenario.name} [{case.label}]" if case.label else scenario.name
        yield printable(f"{_VERDICTS[check.status]} {place}: {check.name}")
        yield from (f"  {printable(line)}" for line in check.detail.splitlines())
        if check.command:
            yield f"  repeat: {printable(check.command)}"
    if len(failures) > _FAILURES_SHOWN:
        yield f"... and {len(failures) - _FAILURES_SHOWN} more; --output and --junit list them all"
