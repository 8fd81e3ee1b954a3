"""A scenario's margin, and whether it meets a requirement."""

from __future__ import annotations

import time
from contextlib import nullcontext
from dataclasses import dataclass
from typing import TYPE_CHECKING

from stlres_ros.analysis.models.protocol import ScenarioModel
from stlres_ros.analysis.models.registry import model_of
from stlres_ros.formats.scenario.scenario import Scenario
from stlres_ros.resilience.result import Margin
from stlres_ros.resilience.watch import Watch

if TYPE_CHECKING:
    from stlres_ros.paper.methods.estimate import Estimate


@dataclass(frozen=True, eq=False)
class MarginReport:
    """The result of `stlres margin`. `seconds` is how long the bracket took."""

    scenario: Scenario
    margin: Margin
    seconds: float
    required: float | None = None
    estimate: Estimate | None = None

    @property
    def model(self) -> ScenarioModel:
        return model_of(self.scenario)

    @property
    def met(self) -> bool | None:
        return None if self.required is None else meets(self.margin, self.required)

    @property
    def notes(self) -> list[str]:
        warnings = self.estimate.warnings(self.margin.upper) if self.estimate else []
        return [*self.scenario.notes, *warnings]


def margin(scenario: Scenario, time_limit: float | None = None) -> Margin:
    """The scenario's resilience: a certified lower bound and a witnessed upper bound.

    After about `time_limit` seconds it returns the best bracket so far, and `limited_by` says so.
    """
    with nullcontext() if time_limit is None else Watch(time_limit).watching():
        return model_of(scenario).margin(scenario.formula, scenario.horizon)


def margin_report(
    scenario: Scenario, required: float | None = None, estimate: Estimate | None = None
) -> MarginReport:
    started = time.perf_counter()
    found = margin(scenario)
    return MarginReport(scenario, found, time.perf_counter() - started, required, estimate)


def paper_estimate(scenario: Scenario, method: str) -> Estimate:
    """Raises InputError where the paper has no method for the scenario."""
    return model_of(scenario).paper_estimate(scenario.formula, scenario.horizon, method)


def meets(margin: Margin, required: float) -> bool:
    """Only the certified end counts. A violated nominal does not even meet a requirement of 0."""
    return margin.lower >= required and margin.upper > required
