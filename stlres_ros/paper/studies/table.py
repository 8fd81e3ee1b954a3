"""The paper's printed figures, its methods and the bracket, as text, CSV and JSON."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

from stlres_ros.formats.output import csv_text
from stlres_ros.paper.methods.envelopes import METHODS
from stlres_ros.paper.studies.comparison import Comparison
from stlres_ros.report.text.formatting import bracket, columns, number

_REFUTED = "*"


def table_text(comparisons: Sequence[Comparison]) -> str:
    rows = [_row(comparison) for comparison in comparisons]
    lines = [columns([("scenario", "printed", *METHODS, "bracket"), *rows]), ""]
    lines.append(f"{', '.join(METHODS)}: the paper's methods. They are estimates.")
    lines.append("bracket: a certified lower bound, and the size of a simulated violation.")
    if any(cell.endswith(_REFUTED) for row in rows for cell in row):
        lines.append(f"{_REFUTED} a simulated disturbance below this figure violates the formula.")
    notes = [note for comparison in comparisons for note in _notes(comparison)]
    return "\n".join([*lines, "", *notes]).rstrip()


def table_csv(comparisons: Sequence[Comparison]) -> str:
    rows = (
        (
            each.study.name,
            each.study.printed.get("jordan", ""),
            *(each.estimates[method].value for method in METHODS),
            each.margin.lower,
            each.margin.upper,
        )
        for each in comparisons
    )
    return csv_text(("scenario", "printed", *METHODS, "lower", "upper"), rows)


def comparison_data(comparison: Comparison) -> dict[str, Any]:
    upper = comparison.margin.upper
    return {
        "scenario": comparison.study.name,
        "printed": comparison.study.printed,
        "estimates": {
            method: {"estimate": found.value, "notes": found.warnings(upper)}
            for method, found in comparison.estimates.items()
        },
        "lower": comparison.margin.lower,
        "upper": upper,
    }


def _row(comparison: Comparison) -> tuple[str, ...]:
    margin, printed = comparison.margin, comparison.study.printed.get("jordan")

    def cell(value: float, digits: int = 4) -> str:
        return number(value, digits) + (_REFUTED if margin.upper < value else "")

    return (
        comparison.study.name,
        "-" if printed is None else cell(printed, 5),
        *(cell(comparison.estimates[method].value) for method in METHODS),
        bracket(margin.lower, margin.upper),
    )


def _notes(comparison: Comparison) -> Iterator[str]:
    """Those of the paper's main method. The JSON has every method's."""
    for note in comparison.estimates["jordan"].notes:
        yield f"{comparison.study.name}, jordan: {note}"
