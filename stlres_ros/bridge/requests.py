"""The runs that the bridge is asked to play."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

from stlres_ros.errors import InputError
from stlres_ros.sim.profiles import PROFILES
from stlres_ros.wording import quoted, suggestion


@dataclass(frozen=True)
class Request:
    """One run that the user asked for.

    `size` is in multiples of the weights or, if `of_bound`, of the certified lower bound.
    """

    size: float
    of_bound: bool = False
    profile: str = "constant"
    seed: int = 0
    obeys_limit: bool = False

    @property
    def needs_margin(self) -> bool:
        return self.of_bound or self.profile == "witness"


def read_requests(
    level: object, profile: object, seed: int = 0, obey: object = False
) -> tuple[Request, ...]:
    """One run for each level. Each may be a list, or text with spaces between its items."""
    levels, profiles = _items(level), [str(name) for name in _items(profile)]
    if not levels:
        raise InputError("level: is empty. Give a size such as 1.5, or 95% of the bound.")
    if len(profiles) == 1:
        profiles *= len(levels)
    if len(profiles) != len(levels):
        raise InputError(
            f"profile: has {len(profiles)} items and level has {len(levels)}. "
            "Give one profile, or one for each level."
        )
    for name in profiles:
        if name not in PROFILES:
            raise InputError(f"profile: unknown {quoted(name)}. {suggestion(name, PROFILES)}")
    obeys = _items(obey) * (len(levels) if isinstance(obey, bool) else 1)
    if len(obeys) != len(levels) or not all(isinstance(item, bool) for item in obeys):
        raise InputError("obey_speed_limit: give true or false, or a list with one for each level.")
    if seed < 0:
        raise InputError(f"seed: is {seed}. Give a whole number of 0 or more.")
    return tuple(
        Request(*_size(item), name, seed, bool(obeyed))
        for item, name, obeyed in zip(levels, profiles, obeys, strict=True)
    )


def _items(value: object) -> list[object]:
    # Not commas: `1,5` is how half the world writes 1.5, and must not pass as two runs.
    if isinstance(value, str):
        return list(value.split())
    return list(value) if isinstance(value, Sequence) else [value]


def _size(item: object) -> tuple[float, bool]:
    text = str(item).strip()
    try:
        size = float(text.removesuffix("%"))
    except ValueError:
        size = math.nan
    if not 0 <= size <= 1e6:
        raise InputError(
            f"level: cannot use {quoted(text)}. Give a size from 0 to 1e6 such as 1.5, "
            "or a share of the certified bound such as 95%."
        )
    return (size / 100, True) if text.endswith("%") else (size, False)
