"""Regression results for a terminal."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Iterator

from stlres_ros.regression.results import ScenarioResult, SuiteResult
from stlres_ros.report.text.formatting import bracket, columns, lower_bound, printable, upper_bound
from stlres_ros.resilience.result import Bracket

LOOP_LEGEND = (
    "Only the bracket of the file's plan is certified. The online margin is the least in the "
    "undisturbed closed loop. The level at which the loop fails is an upper bound from a search."
)

_FAILURES_SHOWN = 5
_VERDICTS = {"passed": "passed", "failed": "FAILED", "error": "ERROR"}


def regression_table(suite: SuiteResult) -> str:
    """A row for each scenario, then what went wrong and how to repeat it, then the verdict."""
    rows = [[each.name, *figure_cells(each, suite), *_counts(each)] for each in suite.scenarios]
    blocks = [columns([["scenario", *figure_names(suite), "cases", "checks", "result"], *rows])]
    if suite.loop.is_closed:
        blocks.append(textwrap.fill(LOOP_LEGEND, 100))
    blocks += ["\n".join(_failures(s)) for s in suite.scenarios if s.status != "passed"]
    closing = [*map(printable, suite.notes), f"{suite.summary} ({suite.seconds:.1f} s)"]
    return "\n\n".join([*blocks, "\n".join(closing)])


def bracket_cell(bounds: Bracket | None) -> str:
    return bracket(bounds.lower, bounds.upper) if bounds else "-"


def figure_names(suite: SuiteResult) -> list[str]:
    if suite.loop.is_closed:
        return ["file's plan", "online margin", "loop fails at"]
    return ["margin", "contact"]


def figure_cells(scenario: ScenarioResult, suite: SuiteResult) -> list[str]:
    """Each is the worst of the scenario's cases."""
    weakest = scenario.weakest
    margin = bracket_cell(weakest.margin if weakest else None)
    if not suite.loop.is_closed:
        return [margin, bracket_cell(weakest.contact if weakest else None)]
    loops = [case.closed_loop for case in scenario.cases if case.closed_loop]
    if not loops:
        return [margin, "-", "-"]
    upper = min(loop.upper for loop in loops)
    fails = f"{upper_bound(upper)} or less" if upper else "0"
    if math.isinf(upper):
        fails = f"none found to {lower_bound(min(loop.searched_to for loop in loops), 3)}"
    return [margin, lower_bound(min(loop.online_margin or 0.0 for loop in loops)), fails]


def _counts(scenario: ScenarioResult) -> list[str]:
    passed, made = scenario.tally
    return [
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
