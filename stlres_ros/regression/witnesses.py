"""Saving the disturbances under which closed loops failed."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from urllib.parse import quote

from stlres_ros.formats.tables.witness_csv import write_witness
from stlres_ros.regression.commands import witness_command
from stlres_ros.regression.results import SEARCH, CaseResult, ScenarioResult, SuiteResult
from stlres_ros.sim.registry import SimulatorSettings


def with_saved_witnesses(
    suite: SuiteResult, folder: Path, settings: SimulatorSettings
) -> SuiteResult:
    """Writes a table for each. The command of its search then replays that table."""

    def saved(scenario: ScenarioResult, number: int, case: CaseResult) -> CaseResult:
        if case.closed_loop is None or case.closed_loop.witness is None:
            return case
        # A name may hold slashes, and must not lead out of the folder.
        name = quote(scenario.name, safe=" ") + (f"@{number}" if scenario.sweep else "")
        file = folder / f"{name}.csv"
        write_witness(file, case.closed_loop.witness)
        command = witness_command(scenario.path, case.values, settings, suite.loop, file)
        checks = [replace(c, command=command) if c.name == SEARCH else c for c in case.checks]
        return replace(case, checks=tuple(checks))

    scenarios = [
        replace(each, cases=tuple(saved(each, *case) for case in enumerate(each.cases, 1)))
        for each in suite.scenarios
    ]
    return replace(suite, scenarios=tuple(scenarios))
