"""A ranking of vehicles as text and as JSON."""

from __future__ import annotations

from typing import Any

from stlres_ros.analysis.ranking import Ranking
from stlres_ros.report.text.formatting import (
    bracket,
    columns,
    lower_bound,
    number,
    paragraphs,
    upper_bound,
)
from stlres_ros.report.text.margin_summary import margin_data, notes_text, weights_text


def ranking_text(ranking: Ranking) -> str:
    weakest, requirement = ranking.weakest, ""
    if weakest.required is not None:
        requirement = (
            f"The required margin of {number(weakest.required, 12)} is certified for "
            f"{ranking.passing} of {len(ranking.vehicles)} vehicles."
        )
    heading = [
        ("formula", weakest.scenario.spec),
        ("disturbance weights", weights_text(weakest.model)),
    ]
    return paragraphs(
        columns(heading), columns(ranking_rows(ranking)), notes_text(weakest), requirement
    )


def ranking_rows(ranking: Ranking) -> list[tuple[str, ...]]:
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
        for ego, _, margin in ranking.vehicles
    ]
    return [header, *rows]


def ranking_data(ranking: Ranking) -> dict[str, Any]:
    """The usual keys of `stlres margin --json` are those of the least safe vehicle."""
    rows = [
        {
            "ego": ego,
            "lower": margin.lower,
            "upper": margin.upper,
            "contact": vars(margin.contact) if margin.contact else None,
            "nominal_robustness": margin.nominal_robustness,
            "critical_vehicle": margin.critical_vehicle,
            "critical_time": margin.critical_time,
        }
        for ego, _, margin in ranking.vehicles
    ]
    return {**margin_data(ranking.weakest), "ego": ranking.vehicles[0].ego, "ranking": rows}
