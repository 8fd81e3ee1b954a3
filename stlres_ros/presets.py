"""Presets: files in config/ with values for the monitor's parameters."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from stlres_ros.errors import InputError
from stlres_ros.shared_files import shared_folder
from stlres_ros.wording import listed, quoted

PRESETS = ("road", "autoware", "carla")
"""Each is a parameters file of the node. One that sets `preset` itself builds on that one."""

STACK_TOPICS = {
    "autoware": {
        "odom": ("/localization/kinematic_state",),
        "plan": ("/planning/trajectory", "/planning/scenario_planning/trajectory"),
        "predictions": (
            "/perception/object_recognition/objects",
            "/perception/object_recognition/tracking/objects",
        ),
    },
    "carla": {
        "odom": ("/carla/ROLE/odometry",),
        "path": ("/carla/ROLE/waypoints",),
        "predictions": ("/carla/ROLE/objects", "/carla/objects"),
    },
}
"""By preset and input, the topics that a stack has for it, best first. ROLE is a vehicle's name."""


def preset_values(name: object) -> dict[str, Any]:
    """The values by the names of their parameters. The empty name has none."""
    if not isinstance(name, str) or name not in ("", *PRESETS):
        raise InputError(f"preset: there is none named {quoted(name)}; use {listed(PRESETS)}")
    if not name:
        return {}
    import yaml

    text = (shared_folder("config") / f"{name}.yaml").read_text(encoding="utf-8")
    (section,) = yaml.safe_load(text).values()
    values = dict(_flattened(section["ros__parameters"]))
    return preset_values(values.pop("preset", "")) | values


def over_preset(given: Mapping[str, Any]) -> dict[str, Any]:
    """`given`, and for the rest the values of the preset that it names."""
    return preset_values(given.get("preset", "")) | dict(given)


def _flattened(tree: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in tree.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value
