"""The `sweep` block, and the replacing of values at dotted keys."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from stlres_ros import limits
from stlres_ros.errors import InputError
from stlres_ros.formats.scenario.fields import Field
from stlres_ros.formats.text import fold_name
from stlres_ros.wording import quoted, suggestion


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
