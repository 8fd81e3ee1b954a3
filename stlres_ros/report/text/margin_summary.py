"""A margin in words and as JSON. The terminal and the HTML page say the same things."""

from __future__ import annotations

import math
from typing import Any

from stlres_ros.analysis.margin import MarginReport, meets
from stlres_ros.analysis.models.protocol import ScenarioModel
from stlres_ros.report.text.formatting import (
    bracket,
    columns,
    lower_bound,
    number,
    paragraphs,
    printable,
    upper_bound,
)
from stlres_ros.resilience.result import Margin

_NAMES_LISTED = 6


def verdict(report: MarginReport) -> str:
    """The result in a sentence, and a second one if a margin was required."""
    sentence = _bracket_verdict(report.model, report.margin)
    if report.required is None:
        return sentence
    return f"{sentence} {_requirement_verdict(report.margin, report.required)}"


def _bracket_verdict(model: ScenarioModel, margin: Margin) -> str:
    lower = level_text(model, lower_bound(margin.lower))
    upper = level_text(model, upper_bound(margin.upper))
    if margin.upper == 0:
        return "The formula is violated even with no disturbance."
    if math.isinf(margin.lower):
        return "The formula holds under every disturbance, however large."
    safe = f"The formula holds under every disturbance below {lower}"
    if margin.lower == 0:
        safe = "No disturbance could be certified as safe"
    if math.isinf(margin.upper):
        return f"{safe}, and none was found that violates the formula."
    return f"{safe}, and one of {upper} violates {'it' if margin.lower else 'the formula'}."


def _requirement_verdict(margin: Margin, required: float) -> str:
    subject = f"The required margin of {number(required, 12)} is"
    if meets(margin, required):
        return f"{subject} met."
    if margin.upper <= required:
        return f"{subject} NOT met: the witness is no larger than that."
    return f"{subject} NOT certified: it lies inside the bracket."


def level_text(model: ScenarioModel, figure: str) -> str:
    """A disturbance level, with its unit if it is one quantity's size."""
    weights = _acting_weights(model)
    if list(weights.values()) == [1.0]:
        return _with_unit(figure, model, *weights)
    return figure if set(weights.values()) <= {1.0} else f"{figure} times the weights"


def _acting_weights(model: ScenarioModel) -> dict[str, float]:
    return {name: weight for name, weight in model.weights.items() if weight}


def _with_unit(figure: str, model: ScenarioModel, name: str) -> str:
    return f"{figure} {model.unit(name)}".rstrip()


def margin_facts(report: MarginReport) -> list[tuple[str, str]]:
    """Terms and their values, without those that do not apply."""
    scenario, margin, estimate = report.scenario, report.margin, report.estimate
    model, when = report.model, margin.critical_time
    contact = margin.contact if model.can_collide else None
    facts = {
        "formula": " ".join(scenario.spec.split()),
        "certified lower bound": lower_bound(margin.lower),
        "witnessed upper bound": upper_bound(margin.upper) if margin.witness else "none found",
        "paper's estimate": estimate
        and f"{number(estimate.value)} ({estimate.method}; not a certificate)",
        "contact margin": contact and bracket(contact.lower, contact.upper),
        "critical predicate": margin.critical_predicate,
        "critical time": when is not None and _with_unit(number(when, 4), model, "t"),
        "critical vehicle": margin.critical_vehicle,
        "nominal robustness": number(margin.nominal_robustness),
        "disturbance weights": weights_text(model),
        "bracket limited by": margin.limited_by,
    }
    return [(term, value) for term, value in facts.items() if value]


def margin_text(report: MarginReport) -> str:
    return paragraphs(verdict(report), columns(margin_facts(report)), notes_text(report))


def notes_text(report: MarginReport) -> str:
    return "\n".join(f"Note: {printable(note)}" for note in report.notes)


def margin_data(report: MarginReport) -> dict[str, Any]:
    """The keys of `stlres margin --json`, ready for `json_text`."""
    scenario, margin = report.scenario, report.margin
    witness = margin.witness
    data = {
        "format": 1,
        "scenario": scenario.name,
        "spec": scenario.spec,
        "lower": margin.lower,
        "upper": margin.upper,
        "nominal_robustness": margin.nominal_robustness,
        "critical_time": margin.critical_time,
        "critical_predicate": margin.critical_predicate,
        "limited_by": margin.limited_by,
        "seconds": report.seconds,
        "notes": report.notes,
        "witness": witness and {"t": witness.t, "d": witness.d, "initial": witness.initial},
    }
    if margin.contact:
        data["contact"] = {"lower": margin.contact.lower, "upper": margin.contact.upper}
        data["critical_vehicle"] = margin.critical_vehicle
    if report.estimate:
        data.update(estimate=report.estimate.value, method=report.estimate.method)
    if report.required is not None:
        data.update(required=report.required, met=report.met)
    return data


def weights_text(model: ScenarioModel) -> str:
    parts = [
        f"{name}: {_with_unit(number(weight), model, name)}"
        for name, weight in _acting_weights(model).items()
    ]
    more = f" and {len(parts) - _NAMES_LISTED} more" if len(parts) > _NAMES_LISTED else ""
    return ", ".join(parts[:_NAMES_LISTED]) + more or "none"
