"""Every vehicle of a recording, in order of its margin."""

from __future__ import annotations

import time
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

from stlres_ros.analysis.margin import MarginReport, margin, meets
from stlres_ros.formats.recordings.recording import Recording
from stlres_ros.formats.recordings.to_scenario import ranked_last
from stlres_ros.formats.scenario.scenario import Scenario
from stlres_ros.resilience.result import Margin
from stlres_ros.wording import listed


class Ranked(NamedTuple):
    """One vehicle of a recording, with its scenario and margin."""

    ego: str
    scenario: Scenario
    margin: Margin


class Ranking(NamedTuple):
    """The vehicles, least safe first, and the report of the first with the notes of all.

    `passing` of them meet the requirement: all, if there is none.
    """

    vehicles: list[Ranked]
    weakest: MarginReport
    passing: int


def rank(
    recording: Recording, scenarios: Iterable[tuple[str, Scenario]], required: float | None
) -> Ranking:
    """Each ego comes with its scenario. Of those with no margin, the worst violation is first."""
    started = time.perf_counter()
    ranked = [Ranked(ego, scenario, margin(scenario)) for ego, scenario in scenarios]
    last = [
        row.ego for row in ranked if ranked_last(recording, row.ego, row.margin.critical_vehicle)
    ]
    ranked.sort(key=lambda row: (row.ego in last, row.margin.lower, row.margin.nominal_robustness))
    seconds = time.perf_counter() - started
    notes = tuple(dict.fromkeys(note for row in ranked for note in row.scenario.notes))
    if last:
        notes += (f"Ranked last, as pedestrians limited by other pedestrians: {listed(last)}.",)
    scenario = replace(ranked[0].scenario, notes=notes)
    passing = sum(required is None or meets(row.margin, required) for row in ranked)
    return Ranking(ranked, MarginReport(scenario, ranked[0].margin, seconds, required), passing)
