"""The five runs of the story, and what each must show."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path

from stlres_ros.bridge.record import Record, RunRecord, Sample
from stlres_ros.formats.scenario.shipped import shipped_folder
from stlres_ros.resilience.result import Bracket

CLEARANCE = 3.0
"""What the scenario's formula asks for (m)."""

WARN_BELOW, ERROR_BELOW = 1.5, 1.0
"""The monitor's thresholds (m/s)."""

MIN_WARNING = 2.0
"""How long (s) before a collision the status must be ERROR."""


@dataclass(frozen=True)
class Chapter:
    """One run of the story, and what is claimed of it.

    `level` and `profile` are as the bridge takes them. Each claim is a sentence and its test.
    A run that `is_inside` must be so by the disturbance that it achieved, not the one asked for.
    """

    title: str
    level: str
    profile: str
    claims: dict[str, Callable[[RunRecord], bool]]
    obeys_limit: bool = False
    is_inside: bool = False


def scenario_file() -> Path:
    """The shipped one, even where the user has a file of that name."""
    return shipped_folder() / "fire_truck.yaml"


def until_contact(run: RunRecord) -> list[Sample]:
    return list(takewhile(lambda sample: not sample.collided, run.samples))


def margins(run: RunRecord) -> list[float]:
    """As received. A step with no verdict counts as 0, as it would for any subscriber."""
    return [sample.margin or 0.0 for sample in run.samples]


def warning_time(run: RunRecord) -> float:
    """For how long (s), at least, the status had been ERROR without a break at contact."""
    alarm = list(takewhile(lambda sample: sample.status == "ERROR", until_contact(run)[::-1]))
    return alarm[0].t - alarm[-1].t if alarm else 0.0


_SAFE: dict[str, Callable[[RunRecord], bool]] = {
    "the 3 m are kept": lambda run: run.satisfied and not run.collided,
    "the margin stays above the disturbance": lambda run: min(margins(run)) > run.level,
}
CHAPTERS = (
    Chapter("no disturbance", "0", "constant", _SAFE, is_inside=True),
    Chapter("just inside the bound", "95%", "witness", _SAFE, is_inside=True),
    Chapter(
        "just beyond the bound",
        "105%",
        "witness",
        {
            "the 3 m are lost": lambda run: not run.satisfied,
            "there is no collision": lambda run: not run.collided,
            "the margin falls to 0": lambda run: min(margins(run)) == 0,
        },
    ),
    Chapter(
        "3 m/s too fast",
        "3",
        "constant",
        {
            "the vehicles collide": lambda run: run.collided,
            f"the status is ERROR {MIN_WARNING:g} s before contact": (
                lambda run: warning_time(run) >= MIN_WARNING
            ),
        },
    ),
    Chapter(
        "the same, limit obeyed",
        "3",
        "constant",
        {"the 3 m are kept": _SAFE["the 3 m are kept"]},
        obeys_limit=True,
    ),
)


def failures(record: Record) -> list[str]:
    """The claims that do not hold."""
    bracket = record.bracket or Bracket(0.0, math.inf)
    found = []
    for chapter, run in zip(CHAPTERS, record.runs, strict=True):
        claims = {
            "the first margin is positive and within the witness's size": (
                0 < margins(run)[0] <= bracket.upper
            ),
            **{claim: holds(run) for claim, holds in chapter.claims.items()},
        }
        if chapter.is_inside:
            achieved = f"the achieved level, {run.achieved_level:.3f}, is inside the bound"
            claims[achieved] = run.achieved_level <= bracket.lower
        found += [f"{chapter.title}: expected that {c}" for c, ok in claims.items() if not ok]
    return found
