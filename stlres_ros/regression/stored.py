"""A suite's results as JSON, and the margins read back from it."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from stlres_ros.errors import InputError
from stlres_ros.regression.results import SEARCH, CaseResult, LoopResult, SuiteResult

FORMAT = 1
_MAX_BYTES = 256 << 20

Point = frozenset[tuple[str, float]]
"""The swept values of a case, in no order."""


@dataclass(frozen=True)
class StoredScenario:
    """One scenario's lower bounds, as a stored result has them.

    `lowers` holds, for each point, the certified `margin` and `contact` that were known, each
    `online_figure`, and under SEARCH the level below which no closed-loop run was seen to fail.
    """

    name: str
    path: str
    lowers: Mapping[Point, Mapping[str, float]]


def as_data(suite: SuiteResult) -> dict[str, Any]:
    return {
        "format": FORMAT,
        "passed": suite.passed,
        "simulator": suite.simulator,
        "planner": suite.loop.planner and suite.loop.planner.name,
        "obey_speed_limit": suite.loop.obeys_limit,
        "seconds": suite.seconds,
        "notes": suite.notes,
        "scenarios": [
            {
                "name": scenario.name,
                "path": scenario.path,
                "status": scenario.status,
                "sweep": scenario.sweep,
                "cases": [_case_data(case) for case in scenario.cases],
            }
            for scenario in suite.scenarios
        ],
    }


def _case_data(case: CaseResult) -> dict[str, Any]:
    return {
        "values": case.values,
        "status": case.status,
        "margin": case.margin and asdict(case.margin),
        "contact": case.contact and asdict(case.contact),
        "critical_time": case.critical_time,
        "critical_predicate": case.critical_predicate,
        "closed_loop": case.closed_loop and _loop_data(case.closed_loop),
        "checks": [asdict(check) for check in case.checks],
    }


def _loop_data(result: LoopResult) -> dict[str, Any]:
    return {
        "upper": result.upper,
        "witness": result.witness and asdict(result.witness),
        "searched_to": result.searched_to,
        "runs": result.runs,
        "online_margin": result.online_margin,
    }


def read_margins(path: Path) -> tuple[StoredScenario, ...]:
    remedy = "Save a baseline with `stlres regress --output FILE`."
    try:
        with path.open("rb") as stream:
            content = stream.read(_MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}. {remedy}") from None
    if len(content) > _MAX_BYTES:
        raise InputError(f"{path}: is larger than {_MAX_BYTES >> 20} MB. Split the suite.")
    try:
        data = json.loads(content)
        if data["format"] == FORMAT:
            return tuple(_stored(scenario) for scenario in data["scenarios"])
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError, OverflowError):
        raise InputError(f"{path}: is not a file of regression results. {remedy}") from None
    raise InputError(
        f"{path}: has another format than {FORMAT}, which this version reads. {remedy}"
    )


def _stored(scenario: Mapping[str, Any]) -> StoredScenario:
    lowers = {
        frozenset((key, float(value)) for key, value in case["values"].items()): _figures(case)
        for case in scenario["cases"]
    }
    return StoredScenario(str(scenario["name"]), str(scenario["path"]), lowers)


def _figures(case: Mapping[str, Any]) -> dict[str, float]:
    figures = {kind: _level(case[kind]["lower"]) for kind in ("margin", "contact") if case[kind]}
    if loop := case.get("closed_loop"):
        # Above the levels that it searched, an earlier run says nothing.
        figures[SEARCH] = min(_level(loop["upper"]), _level(loop["searched_to"]))
    for check in case.get("checks", ()):
        if (margin := check.get("min_online_margin")) is not None:
            figures[online_figure(check["name"])] = _level(margin)
    return figures


def online_figure(check: str) -> str:
    return f"{check}: online margin"


def _level(value: Any) -> float:
    level = float(value)
    if math.isnan(level) or level < 0:
        raise ValueError(value)
    return level
