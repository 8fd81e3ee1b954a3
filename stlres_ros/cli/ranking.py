"""Every vehicle of a recording, in order of its margin."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple, TypeVar

from stlres_ros.report.text.formatting import bracket, lower_bound, number, upper_bound

if TYPE_CHECKING:
    from stlres_ros.formats.scenario.scenario import Scenario
    from stlres_ros.resilience.result import Margin

T = TypeVar("T")


class Ranked(NamedTuple):
    """One vehicle of a recording, with its scenario and margin."""

    ego: str
    scenario: Scenario
    margin: Margin


def with_progress(items: Iterable[T], label: str, total: int) -> Iterable[T]:
    """The items, with a progress bar if someone is watching."""
    if not sys.stderr.isatty():
        return items
    from rich.console import Console
    from rich.progress import track

    return track(items, label, total, console=Console(stderr=True), transient=True)


def rank(scenarios: Mapping[str, Scenario]) -> list[Ranked]:
    """Least safe first. Among those with no margin, the worst violation comes first."""
    from stlres_ros.analysis.margin import margin

    egos = with_progress(scenarios, "Ranking", len(scenarios))
    ranked = [Ranked(ego, scenarios[ego], margin(scenarios[ego])) for ego in egos]
    return sorted(ranked, key=lambda row: (row.margin.lower, row.margin.nominal_robustness))


def ranking_rows(ranked: Sequence[Ranked]) -> list[tuple[str, ...]]:
    """The table's header, then a row for each vehicle."""
    header = ("vehicle", "lower", "upper", "contact", "undisturbed", "limited by", "at (s)")
    rows = [
        (
            ego,
            lower_bound(margin.lower),
            upper_bound(margin.upper),
            bracket(margin.contact.lower, margin.contact.upper) if margin.contact else "",
            number(margin.nominal_robustness, 3),
            margin.critical_vehicle or "",
            "" if margin.critical_time is None else number(margin.critical_time, 3),
        )
        for ego, _, margin in ranked
    ]
    return [header, *rows]


def ranking_json(ranked: Sequence[Ranked]) -> list[dict[str, object]]:
    return [
        {
            "ego": ego,
            "lower": margin.lower,
            "upper": margin.upper,
            "contact": vars(margin.contact) if margin.contact else None,
            "nominal_robustness": margin.nominal_robustness,
            "critical_vehicle": margin.critical_vehicle,
            "critical_time": margin.critical_time,
        }
        for ego, _, margin in ranked
    ]
