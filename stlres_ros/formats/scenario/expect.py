"""The `expect` and `sweep` blocks, which `stlres regress` acts on."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from stlres_ros import limits
from stlres_ros.errors import InputError
from stlres_ros.formats.scenario.fields import Field
from stlres_ros.formats.text import fold_name
from stlres_ros.sim.profiles import PROFILES
from stlres_ros.wording import quoted, suggestion

_OUTCOMES = ("satisfied", "violated")
_DRIVING_OUTCOMES = ("collided", "near_miss")


def read_expect(block: Field, is_driving: bool) -> dict[str, Any]:
    """The block as plain data, with only the keys that it has."""
    readers: dict[str, Any] = {
        "margin": _limits,
        "contact": _limits,
        "inside": _fraction,
        "beyond": lambda entry: entry.number(low=1),
        "random_runs": lambda entry: entry.integer(0, limits.RANDOM_RUNS),
        "runs": lambda entry: [_run(run, is_driving) for run in entry.items("a list of runs")],
    }
    entries = block.record([], list(readers))
    if "contact" in entries and not is_driving:
        raise entries["contact"].error("only a driving scenario has a contact margin. Remove it.")
    return {key: readers[key](entry) for key, entry in entries.items()}


def _limits(block: Field) -> dict[str, float]:
    entries = block.record([], ["at_least", "at_most"])
    bounds = {key: entry.number(low=0) for key, entry in entries.items()}
    if not bounds:
        raise block.error("give at_least, at_most or both.")
    if bounds.get("at_least", 0) > bounds.get("at_most", math.inf):
        raise block.error("at_least is above at_most, which nothing can meet. Swap them.")
    return bounds


def _fraction(entry: Field) -> float:
    if not 0 < entry.number() < 1:
        raise entry.expected("a number above 0 and below 1")
    return entry.number()


def _run(block: Field, is_driving: bool) -> dict[str, Any]:
    entries = block.record(["level", "outcome"], ["profile", "seed"])
    outcome = entries["outcome"].choice(_OUTCOMES + _DRIVING_OUTCOMES)
    if outcome in _DRIVING_OUTCOMES and not is_driving:
        raise entries["outcome"].error(f"{outcome} is for driving. Use satisfied or violated.")
    run = {"level": entries["level"].number(low=0), "outcome": outcome}
    if "profile" in entries:
        run["profile"] = entries["profile"].choice(PROFILES)
    if "seed" in entries:
        run["seed"] = entries["seed"].integer(0, 2**32 - 1)
    return run


def read_sweep(block: Field, document: Field) -> dict[str, tuple[float, ...]]:
    """The values of each dotted key, which must name a number in the document."""
    sweep = {}
    for key, entry in block.named(
        "a mapping from dotted keys to values", limits.SWEEP_KEYS
    ).items():
        try:
            _descend(document, key)[-1].number()
        except InputError as error:
            problem = str(error).removeprefix(document.source).lstrip(":0123456789 ")
            raise entry.error(f"must name a number in this file. {problem}") from None
        sweep[key] = _sweep_values(entry)
    points = math.prod(len(values) for values in sweep.values())
    if points > limits.SWEEP_POINTS:
        raise block.error(
            f"makes {points:,} combinations, and the limit is {limits.SWEEP_POINTS:,}. "
            "Use fewer values."
        )
    return sweep


def _sweep_values(entry: Field) -> tuple[float, ...]:
    if isinstance(entry.value, Mapping):
        span = entry.record(["from", "to", "count"])
        count = span["count"].integer(2, limits.SWEEP_POINTS)
        ends = [span[key].number(-1e300, 1e300) for key in ("from", "to")]
        values = [float(f"{value:.15g}") for value in np.linspace(ends[0], ends[1], count)]
    else:
        values = [item.number() for item in entry.items("a list of numbers or {from, to, count}")]
    if not values or len(set(values)) < len(values):
        raise entry.error("give one value or more, with none repeated.")
    return tuple(values)


def overridden(document: Field, overrides: Mapping[str, object]) -> Field:
    """The document with the value at each dotted key replaced. Aliases of it keep the old one."""
    for dotted, value in overrides.items():
        *parents, target = _descend(document, dotted)
        for parent, key in zip(reversed(parents), reversed(target.keys), strict=True):
            copy: Any
            if isinstance(parent.value, Mapping):
                copy = {str(name): item for name, item in parent.value.items()}
            else:
                copy = [item.value for item in parent.items()]
            copy[key] = value
            value = copy
        document = Field(value, document.source, lines=document.lines)
    return document


def _descend(document: Field, dotted: str) -> list[Field]:
    """The fields from the document down to the one that the key names."""
    chain, rest = [document], dotted.split(".")
    while rest:
        here = chain[-1]
        if here.is_list:
            children = {str(k): item for k, item in enumerate(here.items())}
        else:
            children = here.named(f"something with the key {quoted(rest[0])}", limits.VEHICLES)
        # A vehicle's name may itself hold dots.
        names = [".".join(rest[:count]) for count in range(1, min(len(rest), 8) + 1)]
        matches = [name for name in names if name in children]
        matches += [name for name in children if fold_name(name) == fold_name(rest[0])]
        if not matches:
            raise here.error(f"has no key {quoted(rest[0])}. {suggestion(rest[0], children)}")
        chain.append(children[matches[0]])
        rest = rest[matches[0].count(".") + 1 :]
    return chain
