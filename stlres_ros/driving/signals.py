"""The signals that a driving formula may use."""

from __future__ import annotations

import difflib
from collections.abc import Collection
from typing import NamedTuple

from stlres_ros.driving.scene import ALL_OTHERS
from stlres_ros.errors import InputError
from stlres_ros.stl.rewriting.formulas import signal_names
from stlres_ros.stl.syntax.tree import Formula

EGO_SIGNALS = ("speed", "progress", "lateral", "t")


class DistanceSignal(NamedTuple):
    """`clearance(vehicle)`, between bodies, or `distance(vehicle)`, between centres."""

    vehicle: str
    between_bodies: bool


def as_distance_signal(name: str) -> DistanceSignal | None:
    kind, _, rest = name.partition("(")
    if kind in ("clearance", "distance") and rest.endswith(")"):
        return DistanceSignal(rest[:-1], kind == "clearance")
    return None


def check_formula(formula: Formula, vehicles: Collection[str] | None) -> None:
    """Refuse a signal that driving lacks and, if `vehicles` are known, a name not among them."""
    for name in sorted(signal_names(formula)):
        gap = as_distance_signal(name)
        if gap is None and name not in EGO_SIGNALS:
            known = (*EGO_SIGNALS, f"clearance({ALL_OTHERS})", "clearance(NAME)", "distance(NAME)")
            raise InputError(f"unknown signal '{name}'; {_remedy(name, known)}")
        if gap and vehicles is not None and gap.vehicle not in (ALL_OTHERS, *vehicles):
            remedy = _remedy(gap.vehicle, (ALL_OTHERS, *vehicles))
            raise InputError(f"there is no vehicle '{gap.vehicle}' for {name}; {remedy}")


def _remedy(name: str, known: tuple[str, ...]) -> str:
    close = difflib.get_close_matches(name, known, n=1)
    listed = ", ".join(known[:12]) + (", ..." if len(known) > 12 else "")
    return (f"did you mean '{close[0]}'? Use" if close else "use") + f" one of: {listed}"
