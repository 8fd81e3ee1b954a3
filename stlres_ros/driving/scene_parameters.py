"""A scene with some of its values replaced, by the names of the monitor's parameters."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

from stlres_ros.driving.scene import CHANNELS, Footprint, Scene, Weights
from stlres_ros.errors import InputError
from stlres_ros.wording import quoted, suggestion

_EGO_MODEL = ("reaction_time", "braking", "padding", "side_slip")

MODEL_PARAMETERS = (*(f"ego.{name}" for name in _EGO_MODEL), "ignore_followers", "others.braking")
"""Those that a scenario may leave out, and that a preset then supplies."""


def describes_scene(name: str) -> bool:
    bodies = ("ego.size", "ego.radius", "ego.wheelbase")
    known = (*MODEL_PARAMETERS, *bodies, *(f"disturbances.{channel}" for channel in CHANNELS))
    return name in known or _vehicle_of(name) is not None


def model_values(values: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in values.items() if name in MODEL_PARAMETERS}


def with_parameters(scene: Scene, values: Mapping[str, Any]) -> Scene:
    """The values have been checked. Those that do not describe a scene are passed over."""
    own = {n: values[f"ego.{n}"] for n in ("wheelbase", *_EGO_MODEL) if f"ego.{n}" in values}
    if "padding" in own:
        own["padding"] = tuple(own["padding"])
    ego = replace(scene.ego, footprint=_body(scene.ego.footprint, "ego", values), **own)
    others = tuple(
        replace(other, footprint=_body(other.footprint, f"others.{other.name}", values))
        for other in scene.others
    )
    weights = [values.get(f"disturbances.{c}", getattr(scene.weights, c)) for c in CHANNELS]
    if not any(weights):
        raise InputError("disturbances: every weight is 0; make one positive")
    return Scene(
        ego,
        others,
        Weights(*weights),
        values.get("ignore_followers", scene.ignore_followers),
        values.get("others.braking", scene.others_braking),
    )


def check_vehicles(values: Mapping[str, Any], vehicles: Collection[str]) -> None:
    for name in values:
        if (vehicle := _vehicle_of(name)) is not None and vehicle not in vehicles:
            remedy = suggestion(vehicle, vehicles)
            raise InputError(f"{name}: there is no vehicle {quoted(vehicle)}. {remedy}")


def _vehicle_of(parameter: str) -> str | None:
    group, _, rest = parameter.partition(".")
    vehicle, _, key = rest.rpartition(".")
    return vehicle if group == "others" and vehicle and key in ("size", "radius") else None


def _body(body: Footprint, prefix: str, values: Mapping[str, Any]) -> Footprint:
    length, width = values.get(f"{prefix}.size", (body.length, body.width))
    return Footprint(length, width, values.get(f"{prefix}.radius", body.radius))
