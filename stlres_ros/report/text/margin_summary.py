"""A margin in words and as JSON. The terminal and the HTML page say the same things."""

from __future__ import annotations

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from stlres_ros.analysis import margin as analysis
from stlres_ros.driving.scene import CHANNELS, Scene
from stlres_ros.formats.scenario.scenario import Scenario
from stlres_ros.report.text.formatting import (
    bracket,
    columns,
    lower_bound,
    number,
    printable,
    upper_bound,
)
from stlres_ros.resilience.result import Margin

if TYPE_CHECKING:
    from stlres_ros.ode.system.system import System
    from stlres_ros.paper.methods.estimate import Estimate

UNITS = dict(zip(CHANNELS, ("m/s", "m/s^2", "rad"), strict=True))

_NAMES_LISTED = 6


@dataclass(frozen=True, eq=False)
class MarginReport:
    """All that `stlres margin` found. `seconds` is how long the bracket took."""

    scenario: Scenario
    margin: Margin
    seconds: float
    required: float | None = None
    estimate: Estimate | None = None

    @staticmethod
    def of(
        scenario: Scenario, required: float | None = None, estimate: Estimate | None = None
    ) -> MarginReport:
        started = time.perf_counter()
        margin = analysis.margin(scenario)
        return MarginReport(scenario, margin, time.perf_counter() - started, required, estimate)

    @property
    def met(self) -> bool | None:
        return None if self.required is None else meets(self.margin, self.required)

    @property
    def notes(self) -> list[str]:
        warnings = self.estimate.warnings(self.margin.upper) if self.estimate else []
        return [*self.scenario.notes, *warnings]


def verdict(report: MarginReport) -> str:
    """The result in a sentence, and a second one if a margin was required."""
    sentence = _bracket_verdict(report.scenario.model, report.margin)
    if report.required is None:
        return sentence
    return f"{sentence} {_requirement_verdict(report.margin, report.required)}"


def _bracket_verdict(model: System | Scene, margin: Margin) -> str:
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


def meets(margin: Margin, required: float) -> bool:
    """Only the certified end counts. A violated nominal does not even meet a requirement of 0."""
    return margin.lower >= required and margin.upper > required


def _requirement_verdict(margin: Margin, required: float) -> str:
    subject = f"The required margin of {number(required, 12)} is"
    if meets(margin, required):
        return f"{subject} met."
    if margin.upper <= required:
        return f"{subject} NOT met: the witness is no larger than that."
    return f"{subject} NOT certified: it lies inside the bracket."


def level_text(model: System | Scene, figure: str) -> str:
    """A disturbance level, with its unit if it is one quantity's size."""
    weights = _acting_weights(model)
    if isinstance(model, Scene) and list(weights.values()) == [1.0]:
        return f"{figure} {UNITS[next(iter(weights))]}"
    return figure if set(weights.values()) <= {1.0} else f"{figure} times the weights"


def _acting_weights(model: System | Scene) -> dict[str, float]:
    if isinstance(model, Scene):
        pairs = zip(CHANNELS, model.weights.as_array(), strict=True)
    else:
        pairs = zip(model.disturbances, model.weights, strict=True)
    return {name: float(weight) for name, weight in pairs if weight}


def margin_facts(report: MarginReport) -> list[tuple[str, str]]:
    """Terms and their values, without those that do not apply."""
    scenario, margin, estimate = report.scenario, report.margin, report.estimate
    model, contact, when = scenario.model, margin.contact, margin.critical_time
    # Only driving is known to be in seconds: equations may count hours.
    unit = " s" if isinstance(model, Scene) else ""
    if isinstance(model, Scene) and not model.others:
        contact = None
    facts = {
        "formula": " ".join(scenario.spec.split()),
        "certified lower bound": lower_bound(margin.lower),
        "witnessed upper bound": upper_bound(margin.upper) if margin.witness else "none found",
        "paper's estimate": estimate
        and f"{number(estimate.value)} ({estimate.method}; not a certificate)",
        "contact margin": contact and bracket(contact.lower, contact.upper),
        "critical predicate": margin.critical_predicate,
        "critical time": when is not None and number(when, 4) + unit,
        "critical vehicle": margin.critical_vehicle,
        "nominal robustness": number(margin.nominal_robustness),
        "disturbance weights": weights_text(model),
        "bracket limited by": margin.limited_by,
    }
    return [(term, value) for term, value in facts.items() if value]


def margin_text(report: MarginReport) -> str:
    return _paragraphs(verdict(report), columns(margin_facts(report)), _notes_text(report))


def ranking_summary(weakest: MarginReport, rows: Sequence[Sequence[str]], passing: int) -> str:
    """`rows` are a header and a row for each vehicle, of which `passing` meet the requirement."""
    scenario, requirement = weakest.scenario, ""
    if weakest.required is not None:
        requirement = (
            f"The required margin of {number(weakest.required, 12)} is certified for "
            f"{passing} of {len(rows) - 1} vehicles."
        )
    heading = [("formula", scenario.spec), ("disturbance weights", weights_text(scenario.model))]
    return _paragraphs(columns(heading), columns(rows), _notes_text(weakest), requirement)


def _notes_text(report: MarginReport) -> str:
    return "\n".join(f"Note: {printable(note)}" for note in report.notes)


def _paragraphs(*texts: str) -> str:
    return "\n\n".join(filter(None, texts))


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


def weights_text(model: System | Scene) -> str:
    units = UNITS if isinstance(model, Scene) else {}
    parts = [
        f"{name}: {number(weight)} {units.get(name, '')}".rstrip()
        for name, weight in _acting_weights(model).items()
    ]
    more = f" and {len(parts) - _NAMES_LISTED} more" if len(parts) > _NAMES_LISTED else ""
    return ", ".join(parts[:_NAMES_LISTED]) + more or "none"
