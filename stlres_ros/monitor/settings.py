"""What the online monitor is asked to watch. Messages name the node's parameters."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from functools import cached_property

from stlres_ros.driving.scene import Footprint, Scene, Uncertainty, Weights
from stlres_ros.driving.signals import check_formula
from stlres_ros.errors import InputError
from stlres_ros.stl.rewriting.formulas import duration
from stlres_ros.stl.syntax.parser import parse
from stlres_ros.stl.syntax.tree import Formula

_CAR = Footprint(4.8, 2.2)
_LONGEST = 3600.0

PLAIN_NUMBERS = (
    "horizon",
    "cruise_speed",
    "max_plan_offset",
    "warn_below",
    "error_below",
    "input_timeout",
    "clock_timeout",
)
"""The settings that have the same name as a parameter."""

_RANGES = {
    **dict.fromkeys(["horizon", "input_timeout", "clock_timeout"], (0.001, _LONGEST)),
    **dict.fromkeys(["warn_below", "error_below", "max_plan_offset"], (0.0, math.inf)),
    **dict.fromkeys(["cruise_speed", "uncertainty"], (0.0, 1000.0)),
    "disturbances": (0.0, 1e6),
    "ego.wheelbase": (0.01, 100.0),
    "ego.centre_offset": (-100.0, 100.0),
    "rate": (0.1, 1000.0),
}


@dataclass(frozen=True)
class MonitorSettings:
    """SI units throughout; docs/monitor.md explains each. Raises InputError if one is unusable."""

    spec: str = "always (clearance(others) >= 3)"
    horizon: float = 10.0
    ego: Footprint = _CAR
    wheelbase: float = 2.9
    centre_offset: float = 0.0
    default_footprint: Footprint = _CAR
    footprints: Mapping[str, Footprint] = field(default_factory=dict)
    weights: Weights = field(default_factory=lambda: Weights(speed=1.0))
    uncertainty: Uncertainty = field(default_factory=Uncertainty)
    cruise_speed: float = 0.0
    max_plan_offset: float = 2.0
    warn_below: float = 1.0
    error_below: float = 0.5
    input_timeout: float = 0.5
    clock_timeout: float = 0.5

    def __post_init__(self) -> None:
        self._check_numbers()
        bodies = {f"others.{name}.size": body for name, body in self.footprints.items()}
        bodies |= {"ego.size": self.ego, "others.default_size": self.default_footprint}
        for name, body in bodies.items():
            if not all(0 <= side <= 1000 for side in (body.length, body.width, body.radius)):
                raise InputError(f"{name}: give a length, width or radius from 0 to 1000 m")
        try:
            check_formula(self.formula, None)
            if self.look_ahead > _LONGEST:
                raise InputError(f"it looks over {_LONGEST:g} s ahead; shorten its windows")
        except InputError as error:
            raise InputError(f"spec: {error}") from None

    @staticmethod
    def for_scene(scene: Scene, spec: str, horizon: float | None) -> MonitorSettings:
        """The scene's bodies and weights, and the defaults for the rest."""
        if horizon is None or math.isinf(horizon):
            horizon = duration(parse(spec), None) or MonitorSettings.horizon
        return MonitorSettings(
            spec=spec,
            horizon=horizon,
            ego=scene.ego.footprint,
            wheelbase=scene.ego.wheelbase,
            footprints={vehicle.name: vehicle.footprint for vehicle in scene.others},
            weights=scene.weights,
        )

    @cached_property
    def formula(self) -> Formula:
        return parse(self.spec)

    @cached_property
    def look_ahead(self) -> float:
        """The furthest (s) that a verdict can depend on the future."""
        return max(self.horizon, duration(self.formula, self.horizon))

    def footprint_of(self, vehicle: str) -> Footprint:
        return self.footprints.get(vehicle, self.default_footprint)

    def numbers(self) -> dict[str, float]:
        """All but the formula and the bodies, by the names of the node's parameters."""
        values = {name: getattr(self, name) for name in PLAIN_NUMBERS}
        values |= {f"disturbances.{name}": v for name, v in asdict(self.weights).items()}
        values |= {f"uncertainty.{name}": v for name, v in asdict(self.uncertainty).items()}
        return values | {"ego.wheelbase": self.wheelbase, "ego.centre_offset": self.centre_offset}

    def _check_numbers(self) -> None:
        for name, value in self.numbers().items():
            check_range(name, value)
        if not self.weights.as_array().any():
            raise InputError("disturbances: every weight is 0; make one positive first")


def range_of(name: str) -> tuple[float, float] | None:
    """The least and greatest value of a parameter, if it is one number."""
    return _RANGES.get(name) or _RANGES.get(name.partition(".")[0])


def check_range(name: str, value: float) -> None:
    low, high = range_of(name) or (-math.inf, math.inf)
    if not low <= value <= high:
        raise InputError(f"{name}: {value:g} is out of range; give {low:g} to {high:g}")
