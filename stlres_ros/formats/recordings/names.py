"""The checks on the names of a recording's vehicles."""

from __future__ import annotations

import dataclasses
import re
import unicodedata
from collections import Counter, defaultdict
from itertools import combinations

import numpy as np

from stlres_ros.driving.scene import ALL_OTHERS, Plan, Vehicle
from stlres_ros.errors import InputError
from stlres_ros.formats.recordings.recording import Recording, Sizes
from stlres_ros.wording import listed, quoted, suggestion

_APART_METRES = 0.5
_MOST_SPELLINGS = 20


def with_checked_names(recording: Recording, sizes: Sizes) -> Recording:
    names = Counter(body.name for body in (*recording.vehicles, *recording.fixtures))
    for name, count in names.items():
        if count > 1:
            raise InputError(f"{recording.path}: two vehicles are called {name}. Rename one.")
    if ALL_OTHERS in names:
        raise InputError(
            f"{recording.path}: clearance({ALL_OTHERS}) means every vehicle, so none may be called "
            f"{ALL_OTHERS}. Rename it."
        )
    for name in sizes.named:
        if name not in names:
            raise InputError(
                f"{recording.path}: --size: there is no vehicle {quoted(name)}. "
                f"{suggestion(name, names)}"
            )
    return dataclasses.replace(recording, notes=(*recording.notes, *_lookalikes(recording)))


def _lookalikes(recording: Recording) -> list[str]:
    """Ids that differ only in spelling are two vehicles only if they are in two places at once."""
    groups: dict[tuple[str, ...], list[Vehicle]] = defaultdict(list)
    for vehicle in recording.vehicles:
        groups[_words(vehicle.name)].append(vehicle)
    pairs = [pair for own in groups.values() for pair in combinations(own[:_MOST_SPELLINGS], 2)]
    for first, second in pairs:
        if not _are_apart(first.plan, second.plan):
            raise InputError(
                f"{recording.path}: the ids {quoted(first.name)} and {quoted(second.name)} differ "
                "only in their spelling, and are never in two places at once. If they are one "
                "vehicle, spell it one way. If not, rename one."
            )
    names = [f"{first.name} and {second.name}" for first, second in pairs]
    return [f"In two places at once, so two vehicles: {listed(names)}."] if names else []


def _words(name: str) -> tuple[str, ...]:
    """A name without its case, accents, punctuation and leading zeros. 1.11 is not 11.1."""
    letters = unicodedata.normalize("NFKD", name.casefold())
    letters = "".join(c for c in letters if not unicodedata.combining(c))
    parts = (re.sub(r"[\W_]", "", part) for part in re.split(r"(^-\d+$|\d+)", letters))
    words = tuple(part.lstrip("0") or "0" for part in parts if part)
    return words if words and not re.fullmatch(r"-\d+", name) else (name,)


def _are_apart(first: Plan, second: Plan) -> bool:
    _, i, j = np.intersect1d(first.t, second.t, return_indices=True)
    gaps = np.hypot(first.x[i] - second.x[j], first.y[i] - second.y[j])
    return bool((gaps > _APART_METRES).any())
