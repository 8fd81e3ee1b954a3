"""Autoware's vehicle_info.param.yaml, as values of the monitor's parameters."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from stlres_ros.formats.scenario.fields import spelling_of
from stlres_ros.formats.scenario.yaml_file import read_yaml

_AXLES = ("wheel_base", "wheel_tread")
_OVERHANGS = ("front_overhang", "rear_overhang", "left_overhang", "right_overhang")
_MAX_METRES, _MAX_KEYS = 30.0, 1000


def read_vehicle_info(path: Path) -> dict[str, Any]:
    """The ego's size and wheelbase, and how far its centre is ahead of the rear axle."""
    document = read_yaml(path)
    nodes = document.named("a parameters file", _MAX_KEYS).values()
    sections = [node.named("a node's ros__parameters", _MAX_KEYS) for node in nodes]
    found = [section["ros__parameters"] for section in sections if "ros__parameters" in section]
    if len(found) != 1:
        raise document.error("expected one ros__parameters, as in vehicle_info.param.yaml.")
    known = (*_AXLES, *_OVERHANGS)
    keys = {spelling_of(k, known): v for k, v in found[0].named("a mapping", _MAX_KEYS).items()}
    if missing := [name for name in known if name not in keys]:
        raise found[0].error(f"the key {missing[0]!r} is missing. Add it, in metres.")
    base, tread = (keys[name].number(0.01, _MAX_METRES) for name in _AXLES)
    front, rear, left, right = (keys[name].number(0.0, _MAX_METRES) for name in _OVERHANGS)
    return {
        # The box is centred between the wheels, so the wider side counts on both.
        "ego.size": [rear + base + front, tread + 2 * max(left, right)],
        "ego.wheelbase": base,
        "ego.centre_offset": (base + front - rear) / 2,
    }
