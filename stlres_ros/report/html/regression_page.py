"""The HTML report of `stlres regress`."""

from __future__ import annotations

from stlres_ros.analysis.models.registry import model_of
from stlres_ros.errors import InputError
from stlres_ros.formats.scenario.scenario import load
from stlres_ros.regression.results import CaseResult, Check, ScenarioResult, Status, SuiteResult
from stlres_ros.regression.runner import case_report
from stlres_ros.report.html.failing_run import failing_run
from stlres_ros.report.html.margin_page import plots_part
from stlres_ros.report.html.markup import Content, Markup, bullets, code, facts, join, table, tag
from stlres_ros.report.html.page import DPI, page, picture, section
from stlres_ros.report.plots import margin_map, style
from stlres_ros.report.text.formatting import number
from stlres_ros.report.text.margin_summary import verdict
from stlres_ros.report.text.regression_table import (
    LOOP_LEGEND,
    bracket_cell,
    figure_cells,
    figure_names,
)
from stlres_ros.sim.closed_loop.settings import LoopSettings

_MAX_ILLUSTRATED = 20
_BADGES = {"passed": "badge good", "failed": "badge bad", "error": "badge bad", "skipped": "badge"}


def regression_page(suite: SuiteResult) -> str:
    header = [
        "Scenario",
        "Result",
        *map(str.capitalize, figure_names(suite)),
        "Cases",
        "Checks passed",
    ]
    # What needs attention comes first; the sort is stable.
    ordered = sorted(suite.scenarios, key=lambda scenario: scenario.status == "passed")
    anchored = {f"scenario-{k}": scenario for k, scenario in enumerate(ordered, 1)}
    return page(
        "Regression report",
        suite.scenarios[0].name if len(suite.scenarios) == 1 else "Scenario suite",
        suite.summary,
        "good" if suite.passed else "bad",
        table(header, (_row(anchor, scenario, suite) for anchor, scenario in anchored.items())),
        tag(
            "p",
            "A bracket is [certified, witnessed], in multiples of the disturbance weights; a sweep "
            f"shows its weakest case. Simulator: {suite.simulator}. Took {suite.seconds:.1f} s. "
            f"The first {_MAX_ILLUSTRATED} scenarios come with evidence. That of a bracket is "
            "played on the embedded model with the file's own bodies.",
            class_="aside",
        ),
        _loop_note(suite.loop),
        section("Notes", bullets(suite.notes)),
        *(
            _scenario(anchor, scenario, k < _MAX_ILLUSTRATED)
            for k, (anchor, scenario) in enumerate(anchored.items())
        ),
    )


def _row(anchor: str, scenario: ScenarioResult, suite: SuiteResult) -> list[Content]:
    passed, made = scenario.tally
    return [
        tag("a", scenario.name, href=f"#{anchor}"),
        _badge(scenario.status),
        *figure_cells(scenario, suite),
        str(len(scenario.cases)),
        f"{passed} of {made}",
    ]


def _scenario(anchor: str, scenario: ScenarioResult, illustrated: bool) -> Markup | None:
    checks = [(case, check) for case in scenario.cases for check in case.checks]
    failures = [pair for pair in checks if pair[1].status in ("failed", "error")]
    rest = [pair for pair in checks if pair[1].status not in ("failed", "error")]
    summary = tag("summary", f"{'Other checks' if failures else 'Checks'} ({len(rest)})")
    looped = any(check.name.startswith("closed loop") for _, check in checks)
    return section(
        scenario.name,
        tag("p", scenario.description) if scenario.description else None,
        _facts(scenario, looped),
        bullets(scenario.notes),
        _checks(failures, bool(scenario.sweep)) if failures else None,
        _map(scenario) if scenario.sweep else None,
        tag("details", summary, _checks(rest, bool(scenario.sweep))) if rest else None,
        (_failing_run if looped else _weakest_case)(scenario) if illustrated else None,
        anchor=anchor,
    )


def _weakest_case(scenario: ScenarioResult) -> Markup | None:
    if scenario.weakest is None:
        return None
    try:
        report = case_report(scenario, scenario.weakest)
        plots = plots_part(report, level=3)
    except InputError as error:
        return tag("p", f"Its tube and witness cannot be shown: {error}", class_="aside")
    return tag(
        "details",
        tag("summary", f"The {'weakest case and its ' if scenario.sweep else ''}evidence"),
        tag("p", verdict(report)),
        plots,
        open=None if scenario.status == "passed" else "",
    )


def _loop_note(loop: LoopSettings) -> Markup | None:
    if not loop.is_closed:
        return None
    who: list[Content] = ["The planner is ", code(loop.planner.name), ". "] if loop.planner else []
    obeys = "The ego obeys the monitor's speed limit. " if loop.obeys_limit else None
    return tag("p", *who, obeys, LOOP_LEGEND, class_="aside")


def _failing_run(scenario: ScenarioResult) -> Markup | None:
    case = scenario.weakest_loop
    if case is None or case.closed_loop is None or case.closed_loop.witness is None:
        return None
    try:
        scene = model_of(load(scenario.path, overrides=case.values)).scene
    except InputError as error:
        return tag("p", f"Its failing run cannot be shown: {error}", class_="aside")
    return tag(
        "details",
        tag("summary", "The least failing run", f", at {case.label}" if case.label else None),
        failing_run(scene, case.closed_loop) if scene else None,
        open=None if scenario.status == "passed" else "",
    )


def _facts(scenario: ScenarioResult, looped: bool) -> Markup:
    rows: list[tuple[str, Content]] = [
        ("Result", _badge(scenario.status)),
        ("File", code(scenario.path)),
        ("Formula", code(scenario.spec) if scenario.spec else None),
    ]
    if weakest := scenario.weakest:
        name = "Margin of the file's plan" if looped else "Margin"
        rows += [("Weakest case", weakest.label), (name, bracket_cell(weakest.margin))]
        if weakest.critical_predicate and weakest.critical_time is not None and not looped:
            when = f" at t = {number(weakest.critical_time, 4)}"
            rows.append(("Critical", join([code(weakest.critical_predicate), when])))
    return facts(rows)


def _checks(checks: list[tuple[CaseResult, Check]], swept: bool) -> Markup:
    rows: list[list[Content]] = [
        [case.label, check.name, _badge(check.status), _seen(check)] for case, check in checks
    ]
    shown = slice(0 if swept else 1, None)
    return table(["Case", "Check", "Result", "What was seen"][shown], (row[shown] for row in rows))


def _seen(check: Check) -> Markup:
    repeat = tag("div", "Repeat it: ", code(check.command)) if check.command else None
    return join([check.detail, repeat if check.status != "passed" else None])


def _map(scenario: ScenarioResult) -> Markup:
    with style.figure(*margin_map.SIZE, DPI) as figure:
        margin_map.draw_margin_map(figure, scenario)
        return picture(figure, f"The certified margin over {', '.join(scenario.sweep)}")


def _badge(status: Status) -> Markup:
    return tag("span", status, class_=_BADGES[status])
