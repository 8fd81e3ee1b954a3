"""Fails the cases whose certified margins have shrunk since an earlier run."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from stlres_ros.errors import InputError
from stlres_ros.regression.commands import regress_command
from stlres_ros.regression.results import CaseResult, Check, ScenarioResult, SuiteResult
from stlres_ros.regression.stored import read_margins
from stlres_ros.regression.suite import Entry
from stlres_ros.sim.registry import SimulatorSettings

TOLERANCE = 0.001
"""The fraction of a margin that may be lost to rounding and to another version of a library."""

_NEGLIGIBLE = 1e-12


class Baseline:
    """An earlier run's margins, which this run's are compared with.

    It is read before the suite runs, so that a wrong file costs no time.
    """

    def __init__(self, path: Path, entries: Sequence[Entry], tolerance: float = TOLERANCE) -> None:
        self._flags = [f"--baseline={path}"]
        if tolerance != TOLERANCE:
            self._flags += ["--tolerance", repr(tolerance)]
        self._tolerance = tolerance
        self._stored = read_margins(path)
        by_path = {stored.path: stored for stored in self._stored}
        by_name = {stored.name: stored for stored in self._stored}
        self._match = {
            entry.name: stored
            for entry in entries
            if (stored := by_path.get(entry.path) or by_name.get(entry.name))
        }
        if not self._match:
            raise InputError(
                f"{path}: holds none of these scenarios, so nothing would be compared. "
                "Give the results of an earlier run of the same suite."
            )

    def applied_to(self, suite: SuiteResult) -> SuiteResult:
        """The suite with a check for each margin, and notes on what could not be compared."""
        scenarios = tuple(self._compare(scenario) for scenario in suite.scenarios)
        return replace(suite, scenarios=scenarios, notes=(*suite.notes, *self._notes(suite)))

    def _compare(self, scenario: ScenarioResult) -> ScenarioResult:
        cases = [
            replace(case, checks=(*case.checks, *self._checks(scenario, case)))
            for case in scenario.cases
        ]
        return replace(scenario, cases=tuple(cases))

    def _checks(self, scenario: ScenarioResult, case: CaseResult) -> Iterator[Check]:
        before = self._lowers(scenario, case)
        # The margins are those of the file's own bodies, so no simulator is needed to repeat them.
        command = regress_command(scenario.path, case.values, SimulatorSettings(), *self._flags)
        for kind, bracket in (("margin", case.margin), ("contact", case.contact)):
            if bracket is None:
                continue
            name = f"baseline: {kind}"
            if kind not in before:
                yield Check(name, "skipped", "not in the baseline")
                continue
            change = f"from {before[kind]:.6g} to {bracket.lower:.6g}"
            if bracket.lower >= before[kind] * (1 - self._tolerance) - _NEGLIGIBLE:
                yield Check(name, "passed", f"went {change}", command)
            else:
                yield Check(name, "failed", f"shrank {change}", command)

    def _notes(self, suite: SuiteResult) -> Iterator[str]:
        matched = {stored.name for stored in self._match.values()}
        if gone := [stored.name for stored in self._stored if stored.name not in matched]:
            yield f"In the baseline but not run: {', '.join(gone)}."
        new = [
            scenario.name
            for scenario in suite.scenarios
            if any(case.margin and not self._lowers(scenario, case) for case in scenario.cases)
        ]
        if new:
            yield f"With cases that are not in the baseline: {', '.join(new)}."

    def _lowers(self, scenario: ScenarioResult, case: CaseResult) -> Mapping[str, float]:
        """A value set from the command line counts as an edit, unless the baseline varied it."""
        stored = self._match.get(scenario.name)
        if stored is None:
            return {}
        keys = {*scenario.sweep, *(key for key, _ in next(iter(stored.lowers), ()))}
        point = frozenset(item for item in case.values.items() if item[0] in keys)
        return stored.lowers.get(point, {})
