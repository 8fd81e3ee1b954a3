"""The paper's four studies as shipped scenarios, beside the figures that it prints."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Study:
    """One of the paper's case studies.

    `name` is a shipped scenario's. `printed` is the paper's resilience, by method. The figure draws
    `signals`. Where no margin is left to draw it at, `drawn_at_printed` is set.
    """

    name: str
    title: str
    signals: tuple[str, ...]
    printed: Mapping[str, float] = field(default_factory=dict)
    drawn_at_printed: bool = False


_PLANE = ("x1", "x2")

STUDIES = (
    Study(
        "motor_safety_printed",
        "DC motor, safety, as printed",
        _PLANE,
        {"jordan": 0.2089, "absolute": 2.3178e-10},
        drawn_at_printed=True,
    ),
    Study("motor_safety", "DC motor, safety, symmetric bounds", _PLANE),
    Study(
        "motor_reach_printed",
        "DC motor, reach, as printed",
        _PLANE,
        {"jordan": 0.0187, "absolute": 6.5842e-5},
        drawn_at_printed=True,
    ),
    Study("motor_reach", "DC motor, reach, symmetric bounds", _PLANE),
    Study("rooms", "Five rooms, one disturbance each", ("T1",), {"jordan": 0.4017}),
    Study("rooms_outside", "Five rooms, outside temperature", ("T1",), {"jordan": 0.4017}),
    Study("spiral", "Nonlinear spiral", _PLANE, {"jordan": 0.0396}),
    Study("fire_truck", "Intersection", ("progress", "clearance(fire_truck)"), {"jordan": 2.0871}),
)
