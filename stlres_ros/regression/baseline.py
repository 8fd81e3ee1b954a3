"""Fails the cases whose margins have shrunk since an earlier run."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from stlres_ros.errors import InputError
from stlres_ros.regression.commands import regress_command
from stlres_ros.regression.results import SEARCH, CaseResult, Check, ScenarioResult, SuiteResult
from stlres_ros.regression.stored import online_figure, read_margins
from stlres_ros.regression.suite import Entry
from stlres_ros.sim.closed_loop.search import PRECISION
from stlres_ros.sim.closed_loop.settings import LoopSettings
from stlres_ros.sim.registry import SimulatorSettings

TOLERANCE = 0.001
"""The fraction of a margin that may be lost to rounding and to another version of a library."""

_NEGLIGIBLE = 1e-12
_CERTIFIED = ("margin", "contact")


class Baseline:
    """An earlier run's margins, which this run's are compared with.

    It is read before the suite runs, so that a wrong file costs no time.
    """

    def __init__(
        self, path: Path, entries: Sequence[Entry], tolerance: float, settings: SimulatorSettings
    ) -> None:
        self._settings = settings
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
        scenarios = tuple(self._compare(scenario, suite.loop) for scenario in suite.scenarios)
        return replace(suite, scenarios=scenarios, notes=(*suite.notes, *self._notes(suite)))

    def _compare(self, scenario: ScenarioResult, loop: LoopSettings) -> ScenarioResult:
        cases = [
            replace(case, checks=(*case.checks, *self._checks(scenario, case, loop)))
            for case in scenario.cases
        ]
        return replace(scenario, cases=tuple(cases))

    def _checks(
        self, scenario: ScenarioResult, case: CaseResult, loop: LoopSettings
    ) -> Iterator[Check]:
        before = self._lowers(scenario, case)
        for kind, figure in _figures(case):
            name = f"baseline: {kind}"
            if kind not in before:
                yield Check(name, "skipped", "not in the baseline")
                continue
            # The margins are those of the file's own bodies, so they need no simulator.
            played = (
                (SimulatorSettings(), LoopSettings())
                if kind in _CERTIFIED
                else (self._settings, loop)
            )
            command = regress_command(scenario.path, case.values, *played, *self._flags)
            # Two searches may end either side of one answer.
            tolerance = max(self._tolerance, 2 * PRECISION if kind == SEARCH else 0.0)
            change = f"from {before[kind]:.6g} to {figure:.6g}"
            if figure >= before[kind] * (1 - tolerance) - _NEGLIGIBLE:
                yield Check(name, "passed", f"went {change}", command)
            else:
                yield Check(name, "failed", f"shrank {change}", command)

    def _notes(self, suite: SuiteResult) -> Iterator[str]:
        matched = {stored.name for stored in self._match.values()}
        if gone := [stored.name for stored in self._stored if stored.name not in matched]:
            yield f"In the baseline but not run: {', '.join(gone)}."
        looped = any(SEARCH in each for stored in self._stored for each in stored.lowers.values())
        if looped != suite.loop.is_closed:
            yield "Only one of this run and the baseline has a closed loop, so none was compared."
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


def _figures(case: CaseResult) -> Iterator[tuple[str, float]]:
    for kind, bracket in zip(_CERTIFIED, (case.margin, case.contact), strict=True):
        if bracket is not None:
            yield kind, bracket.lower
    for check in case.checks:
        if check.min_online_margin is not None:
            yield online_figure(check.name), check.min_online_margin
    if case.closed_loop is not None:
        yield SEARCH, case.closed_loop.upper
