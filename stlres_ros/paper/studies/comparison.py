"""One study's bracket beside the paper's three estimates."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from stlres_ros.analysis.margin import margin, paper_estimate
from stlres_ros.formats.scenario.scenario import Scenario, load
from stlres_ros.formats.scenario.shipped import shipped_folder
from stlres_ros.paper.methods.envelopes import METHODS
from stlres_ros.paper.methods.estimate import Estimate
from stlres_ros.paper.studies.catalogue import Study
from stlres_ros.resilience.result import Margin


@dataclass(frozen=True, eq=False)
class Comparison:
    """A study's bracket, beside the estimate of each of the paper's methods."""

    study: Study
    scenario: Scenario
    margin: Margin
    estimates: Mapping[str, Estimate]

    @property
    def level(self) -> float:
        """The size of the disturbances in the study's figure."""
        return self.study.printed["jordan"] if self.study.drawn_at_printed else self.margin.lower


def compare(study: Study) -> Comparison:
    scenario = shipped(study.name)
    estimates = {method: paper_estimate(scenario, method) for method in METHODS}
    return Comparison(study, scenario, margin(scenario), estimates)


def shipped(name: str) -> Scenario:
    """The shipped scenario, even if the working folder has a file of that name."""
    return load(shipped_folder() / f"{name}.yaml")
