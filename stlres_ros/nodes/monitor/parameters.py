"""The monitor's ROS parameters, to and from its settings."""

from __future__ import annotations

import difflib
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from stlres_ros.driving.scene import Footprint, Uncertainty, Weights
from stlres_ros.errors import InputError
from stlres_ros.monitor.settings import PLAIN_NUMBERS, MonitorSettings, check_range

DESCRIPTIONS = {
    "spec": "The STL formula to certify.",
    "horizon": "How far ahead an operator with no interval looks (s).",
    "rate": "The fewest verdicts per second of wall time (Hz).",
    "ego.size": "The ego's [length, width] (m).",
    "ego.radius": "Grows the ego's rectangle all round (m); with a size of [0, 0], a disc.",
    "ego.wheelbase": "The distance between the ego's axles (m).",
    "ego.centre_offset": "How far the body's centre is ahead of the poses in plan and odom (m).",
    "others.default_size": "The [length, width] of a vehicle with no size of its own (m).",
    "disturbances.speed": "The speed disturbance at a margin of 1 (m/s).",
    "disturbances.acceleration": "The acceleration disturbance at a margin of 1 (m/s^2).",
    "disturbances.steering": "The steering disturbance at a margin of 1 (rad).",
    "uncertainty.position": "A bound on the error of the ego's position (m).",
    "uncertainty.heading": "A bound on the error of the ego's heading (rad).",
    "uncertainty.prediction": "A bound on the error of a predicted body's position (m).",
    "uncertainty.prediction_drift": "How fast that bound grows with the look-ahead (m/s).",
    "cruise_speed": "The speed along a path whose stamps are all equal (m/s); 0 refuses one.",
    "max_plan_offset": "Further to the side of its plan than this, the ego is off it (m).",
    "warn_below": "The status is WARN under this margin.",
    "error_below": "The status is ERROR under this margin.",
    "input_timeout": "The greatest age of odom and predictions (s).",
    "clock_timeout": "How long the ROS clock may stand still (s of wall time).",
}
VEHICLE_DESCRIPTIONS = {
    "size": "This vehicle's [length, width] (m).",
    "radius": "This vehicle's radius if it is a disc (m); with a size, it grows the rectangle.",
}
DEFAULT_RATE = 20.0

_VEHICLE = re.compile(r"others\.(.+)\.(size|radius)", re.DOTALL)
_GROUPS = ("ego", "others", "disturbances", "uncertainty")


def parameter_values(settings: MonitorSettings) -> dict[str, Any]:
    """The parameters that give these settings; `rate` is the node's own and not among them."""
    values: dict[str, Any] = {"spec": settings.spec, **settings.numbers()}
    bodies = {f"others.{name}": body for name, body in settings.footprints.items()}
    for prefix, body in {"ego": settings.ego, **bodies}.items():
        values[f"{prefix}.size"] = [body.length, body.width]
        values[f"{prefix}.radius"] = body.radius
    default = settings.default_footprint
    values["others.default_size"] = [default.length, default.width]
    return {name: _typed(name, value) for name, value in values.items()}


def default_values() -> dict[str, Any]:
    return parameter_values(MonitorSettings()) | {"rate": DEFAULT_RATE}


def read_parameters(given: Mapping[str, Any]) -> tuple[MonitorSettings, float]:
    """The settings and the rate. None is a deleted parameter. Raises InputError."""
    values = {
        name: _typed(name, value)
        for name, value in given.items()
        if value is not None or not _VEHICLE.fullmatch(name)
    }
    check_range("rate", values["rate"])
    settings = MonitorSettings(
        **{name: values[name] for name in ("spec", *PLAIN_NUMBERS)},
        ego=replace(Footprint(*values["ego.size"]), radius=values["ego.radius"]),
        wheelbase=values["ego.wheelbase"],
        centre_offset=values["ego.centre_offset"],
        default_footprint=Footprint(*values["others.default_size"]),
        footprints=_footprints(values),
        weights=Weights(**_group(values, "disturbances.")),
        uncertainty=Uncertainty(**_group(values, "uncertainty.")),
    )
    return settings, values["rate"]


def description_of(name: str) -> str | None:
    """None if the monitor has no such parameter."""
    vehicle = _VEHICLE.fullmatch(name)
    return VEHICLE_DESCRIPTIONS[vehicle[2]] if vehicle else DESCRIPTIONS.get(name)


def looks_like_ours(name: str) -> bool:
    """Whether an unknown name is a slip, and not meant for another node that shares the file."""
    close = difflib.get_close_matches(name, DESCRIPTIONS, n=1, cutoff=0.85)
    return name.partition(".")[0] in _GROUPS or bool(close)


def unknown_parameter(name: str) -> InputError:
    known = [*DESCRIPTIONS, *(f"{name.rpartition('.')[0]}.{key}" for key in VEHICLE_DESCRIPTIONS)]
    close = difflib.get_close_matches(name, [k for k in known if description_of(k)], n=1)
    remedy = f"did you mean '{close[0]}'?" if close else "see `ros2 param list`"
    return InputError(f"{name}: there is no such parameter; {remedy}")


def _typed(name: str, value: Any) -> Any:
    """The value with whole numbers made floats, since ROS would refuse `horizon:=10`."""
    if description_of(name) is None:
        raise unknown_parameter(name)
    if name == "spec":
        if not isinstance(value, str):
            raise InputError(f"spec: give a formula as text, not {value!r}")
        return value
    if name.endswith("size"):
        sides = list(value) if hasattr(value, "__len__") else []
        if len(sides) != 2 or not all(map(_is_number, sides)):
            raise InputError(f"{name}: give [length, width] in metres, not {sides or value!r}")
        return [float(side) for side in sides]
    if not _is_number(value):
        raise InputError(f"{name}: give a number, not {value!r}")
    return float(value)


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _group(values: Mapping[str, Any], prefix: str) -> dict[str, Any]:
    return {name.removeprefix(prefix): v for name, v in values.items() if name.startswith(prefix)}


def _footprints(values: Mapping[str, Any]) -> dict[str, Footprint]:
    footprints = {}
    for name in {match[1] for match in map(_VEHICLE.fullmatch, values) if match}:
        radius = values.get(f"others.{name}.radius", 0.0)
        unsized = (0.0, 0.0) if radius else values["others.default_size"]
        length, width = values.get(f"others.{name}.size", unsized)
        footprints[name] = Footprint(length, width, radius)
    return footprints
