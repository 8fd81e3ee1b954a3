"""The `expect` block, which `stlres regress` checks."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from stlres_ros import limits
from stlres_ros.formats.scenario.fields import Field
from stlres_ros.sim.profiles import PROFILES

_OUTCOMES = ("satisfied", "violated")
_DRIVING_OUTCOMES = ("collided", "near_miss")
_DRIVING_KEYS = ("online_margin", "closed_loop", "real_bodies")


@dataclass(frozen=True)
class ExpectedRange:
    """Where a bracket must lie: its lower end and its upper end, either of which may be free."""

    at_least: float | None = None
    at_most: float | None = None


@dataclass(frozen=True)
class ExpectedRun:
    """A replay to make, and the outcome that it must have."""

    level: float
    outcome: str
    profile: str = "witness"
    seed: int = 0
    online_margin: ExpectedRange | None = None


@dataclass(frozen=True)
class ExpectedLoop:
    """What is asked of a closed loop: no failure up to the level that it `withstands`.

    Where `online_margin` and `runs` are None, those of the whole block apply.
    """

    withstands: float | None = None
    search_runs: int = 30
    online_margin: ExpectedRange | None = None
    runs: tuple[ExpectedRun, ...] | None = None


@dataclass(frozen=True)
class Expect:
    """A scenario's `expect` block.

    Runs at `inside` times the lower bound satisfy; at `beyond` times the upper, they do not. The
    defaults of these two depend on the simulator. `online_margin` is for the undisturbed run, and
    `real_bodies` has the limits for a simulator's own bodies, if they differ.
    """

    margin: ExpectedRange = ExpectedRange()
    contact: ExpectedRange = ExpectedRange()
    inside: float | None = None
    beyond: float | None = None
    random_runs: int = 5
    runs: tuple[ExpectedRun, ...] = ()
    online_margin: ExpectedRange | None = None
    closed_loop: ExpectedLoop = ExpectedLoop()
    real_bodies: Expect | None = None


def read_expect(block: Field, is_driving: bool) -> Expect:
    readers: dict[str, Any] = {
        "margin": _range,
        "contact": _range,
        "inside": _fraction,
        "beyond": lambda entry: entry.number(low=1),
        "random_runs": lambda entry: entry.integer(0, limits.RANDOM_RUNS),
        "runs": lambda entry: _runs(entry, is_driving),
        "online_margin": _range,
        "closed_loop": _closed_loop,
        "real_bodies": _real_bodies,
    }
    entries = block.record([], list(readers))
    if "contact" in entries and not is_driving:
        raise entries["contact"].error("only a driving scenario has a contact margin. Remove it.")
    _check_kind(entries, is_driving)
    return Expect(**{key: readers[key](entry) for key, entry in entries.items()})


def _check_kind(entries: Mapping[str, Field], is_driving: bool) -> None:
    for key in _DRIVING_KEYS:
        if key in entries and not is_driving:
            raise entries[key].error("is only for a driving scenario. Remove it.")


def _closed_loop(block: Field) -> ExpectedLoop:
    readers: dict[str, Any] = {
        "withstands": lambda entry: entry.number(low=0),
        "search_runs": lambda entry: entry.integer(0, limits.RANDOM_RUNS),
        "online_margin": _range,
        "runs": lambda entry: _runs(entry, True),
    }
    entries = block.record([], list(readers))
    return ExpectedLoop(**{key: readers[key](entry) for key, entry in entries.items()})


def _real_bodies(block: Field) -> Expect:
    entries = block.record([], ["margin", "contact"])
    ranges: dict[str, Any] = {key: _range(entry) for key, entry in entries.items()}
    return Expect(**ranges)


def _runs(block: Field, is_driving: bool) -> tuple[ExpectedRun, ...]:
    return tuple(_run(run, is_driving) for run in block.items("a list of runs"))


def _range(block: Field) -> ExpectedRange:
    entries = block.record([], ["at_least", "at_most"])
    bounds = {key: entry.number(low=0) for key, entry in entries.items()}
    if not bounds:
        raise block.error("give at_least, at_most or both.")
    if bounds.get("at_least", 0) > bounds.get("at_most", math.inf):
        raise block.error("at_least is above at_most, which nothing can meet. Swap them.")
    return ExpectedRange(**bounds)


def _fraction(entry: Field) -> float:
    if not 0 < entry.number() < 1:
        raise entry.expected("a number above 0 and below 1")
    return entry.number()


def _run(block: Field, is_driving: bool) -> ExpectedRun:
    entries = block.record(["level", "outcome"], ["profile", "seed", "online_margin"])
    _check_kind(entries, is_driving)
    outcome = entries["outcome"].choice(_OUTCOMES + _DRIVING_OUTCOMES)
    if outcome in _DRIVING_OUTCOMES and not is_driving:
        raise entries["outcome"].error(f"{outcome} is for driving. Use satisfied or violated.")
    run: dict[str, Any] = {"level": entries["level"].number(low=0), "outcome": outcome}
    if "profile" in entries:
        run["profile"] = entries["profile"].choice(PROFILES)
    if "seed" in entries:
        run["seed"] = entries["seed"].integer(0, 2**32 - 1)
    if "online_margin" in entries:
        run["online_margin"] = _range(entries["online_margin"])
    return ExpectedRun(**run)
