"""Runs a suite: loads each case, hands it to the workers, and puts the results in order."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import replace

from stlres_ros.analysis.margin import MarginReport, margin_report
from stlres_ros.analysis.models.registry import model_of
from stlres_ros.formats.scenario.scenario import load
from stlres_ros.regression.case import TIMEOUT, Case
from stlres_ros.regression.checks import broken_check
from stlres_ros.regression.commands import regress_command
from stlres_ros.regression.results import CaseResult, ScenarioResult
from stlres_ros.regression.suite import Entry
from stlres_ros.sim.closed_loop.settings import LoopSettings
from stlres_ros.sim.registry import SimulatorSettings

Workers = Callable[[Iterator[Case]], Generator[tuple[Case, CaseResult], None, None]]
"""Checks cases, and gives each back with its result, in any order."""


def run_suite(
    entries: Sequence[Entry],
    workers: Workers,
    settings: SimulatorSettings,
    fixed: Mapping[str, float],
    on_progress: Callable[[int, int], None] = lambda done, total: None,
    loop: LoopSettings | None = None,
    timeout: float = TIMEOUT,
) -> tuple[ScenarioResult, ...]:
    """`fixed` values replace the files' own, and take their keys out of any sweep.

    `loop` is for the driving scenes. Each case may take `timeout` seconds.
    """
    outlines = [_outline(entry, settings, fixed) for entry in entries]
    sound = [outline for outline in outlines if not outline.cases]
    total = sum(math.prod(map(len, outline.sweep.values())) for outline in sound)
    results: dict[tuple[str, tuple[float, ...]], CaseResult] = {}

    def record(path: str, result: CaseResult) -> None:
        results[path, tuple(result.values.values())] = result
        on_progress(len(results), total)

    def cases() -> Iterator[Case]:
        for outline in sound:
            for values in _points(outline, fixed):
                try:
                    scenario = load(outline.path, overrides=values)
                except Exception as error:
                    record(outline.path, _unloadable(outline.path, values, settings, error))
                else:
                    own = loop if loop and model_of(scenario).scene else LoopSettings()
                    yield Case(outline.path, values, scenario, own, timeout)

    def filled(outline: ScenarioResult) -> ScenarioResult:
        keys = [(outline.path, tuple(values.values())) for values in _points(outline, fixed)]
        return replace(outline, cases=tuple(results[key] for key in keys))

    on_progress(0, total)
    with closing(workers(cases())) as finished:
        for case, result in finished:
            record(case.path, result)
    return tuple(outline if outline.cases else filled(outline) for outline in outlines)


def case_report(scenario: ScenarioResult, case: CaseResult) -> MarginReport:
    """The case analysed again, in full, since the workers send back only its bracket."""
    return margin_report(load(scenario.path, overrides=case.values))


def _outline(
    entry: Entry, settings: SimulatorSettings, fixed: Mapping[str, float]
) -> ScenarioResult:
    """The result with no cases yet, or with the one that says why the file does not load."""
    try:
        scenario = load(entry.path, overrides=fixed)
    except Exception as error:
        case = _unloadable(entry.path, fixed, settings, error)
        return ScenarioResult(entry.name, entry.path, (case,))
    sweep = {key: values for key, values in scenario.sweep.items() if key not in fixed}
    return ScenarioResult(
        entry.name, entry.path, (), scenario.description, scenario.spec, sweep, scenario.notes
    )


def _points(outline: ScenarioResult, fixed: Mapping[str, float]) -> Iterator[dict[str, float]]:
    for point in itertools.product(*outline.sweep.values()):
        yield {**fixed, **dict(zip(outline.sweep, map(float, point), strict=True))}


def _unloadable(
    path: str, values: Mapping[str, float], settings: SimulatorSettings, error: Exception
) -> CaseResult:
    command = regress_command(path, values, settings, LoopSettings())
    return CaseResult((broken_check("load", error, command),), values)
