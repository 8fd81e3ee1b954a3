"""The `ego`, `others` and `disturbances` of a driving scenario."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from stlres_ros import limits
from stlres_ros.driving.scene import (
    ALL_OTHERS,
    CHANNELS,
    Ego,
    Footprint,
    Plan,
    Scene,
    Vehicle,
    Weights,
)
from stlres_ros.driving.scene_parameters import model_values, with_parameters
from stlres_ros.formats.scenario.fields import Field, spelling_of
from stlres_ros.wording import located

WHEELBASE_PER_LENGTH = 0.6
"""That of a typical car. Only steering depends on it."""

_EGO_MODEL: dict[str, Callable[[Field], object]] = {
    "reaction_time": lambda entry: entry.number(0, limits.REACTION_SECONDS),
    "braking": lambda entry: entry.number(*limits.BRAKING),
    "padding": lambda entry: [
        side.number(0, limits.SIZE_METRES)
        for side in entry.pair("[at each end, at each side] in metres")
    ],
    "side_slip": Field.flag,
}


def read_scene(
    keys: Mapping[str, Field], folder: Path, duration: float, preset: Mapping[str, Any]
) -> tuple[Scene, list[str]]:
    """The scene on a clock that starts with the ego's plan, and notes on its tables.

    Straight plans last `duration` s. What the keys leave open about the model comes from the
    values of the `preset`.
    """
    notes: list[str] = []
    weights = read_weights(keys["disturbances"])
    ego = keys["ego"].record(["size", "plan"], ["wheelbase", *_EGO_MODEL])
    footprint = _rectangle(ego["size"])
    if "wheelbase" in ego:
        wheelbase = ego["wheelbase"].number(0.01, limits.SIZE_METRES)
    elif weights.steering:
        raise keys["ego"].error("a steering disturbance needs the key 'wheelbase'. Add it.")
    else:
        wheelbase = WHEELBASE_PER_LENGTH * footprint.length
    plan, origin = _plan(ego["plan"], folder, duration, None, notes)
    if len(plan.t) < 2:
        raise ego["plan"].error("the ego's plan has one sample. Give it two or more.")
    others = {}
    if "others" in keys:
        others = keys["others"].named("a mapping from names to vehicles", limits.VEHICLES)
    model = {f"ego.{key}": read(ego[key]) for key, read in _EGO_MODEL.items() if key in ego}
    if "ignore_followers" in keys:
        model["ignore_followers"] = keys["ignore_followers"].flag()
    for name, entry in list(others.items()):
        # A vehicle may be called braking too, and is then a mapping.
        if spelling_of(name, ["braking"]) and not isinstance(entry.value, Mapping):
            model["others.braking"] = others.pop(name).number(0, limits.BRAKING[1])
    vehicles, samples = [], 0
    for name, entry in others.items():
        vehicles.append(_vehicle(name, entry, folder, duration, origin, notes))
        samples += len(vehicles[-1].plan.t)
        if samples > limits.TABLE_ROWS:
            raise entry.error(
                f"the plans up to here have more than the limit of {limits.TABLE_ROWS:,} samples "
                "in all. Shorten or thin them."
            )
    scene = Scene(Ego(footprint, wheelbase, plan), tuple(vehicles), weights)
    return with_parameters(scene, model_values(preset) | model), notes


def read_weights(block: Field) -> Weights:
    weights = {name: entry.number(low=0) for name, entry in block.record([], CHANNELS).items()}
    if not any(weights.values()):
        raise block.error("nothing is disturbed. Give a weight above 0, as in {speed: 1}.")
    return Weights(**weights)


def _vehicle(
    name: str, entry: Field, folder: Path, duration: float, origin: float, notes: list[str]
) -> Vehicle:
    if name == ALL_OTHERS:
        raise entry.error(
            f"clearance({ALL_OTHERS}) means every vehicle. Give this one another name."
        )
    keys = entry.record(["plan"], ["size", "radius"])
    if ("size" in keys) == ("radius" in keys):
        raise entry.error("give either 'size: [length, width]' or 'radius'.")
    if "size" in keys:
        footprint = _rectangle(keys["size"])
    else:
        footprint = Footprint(radius=keys["radius"].positive(limits.SIZE_METRES))
    plan, _ = _plan(keys["plan"], folder, duration, origin, notes, needs_yaw="size" in keys)
    return Vehicle(name, footprint, plan)


def _rectangle(size: Field) -> Footprint:
    length, width = size.pair("[length, width] in metres")
    return Footprint(length.positive(limits.SIZE_METRES), width.positive(limits.SIZE_METRES))


def _plan(
    entry: Field,
    folder: Path,
    duration: float,
    origin: float | None,
    notes: list[str],
    needs_yaw: bool = True,
) -> tuple[Plan, float]:
    """The plan, and the time in the tables that is now 0: by default the plan's first."""
    if isinstance(entry.value, Mapping):
        return _straight(entry, duration), 0.0
    from stlres_ros.formats.tables.plans import read_plan, shifted

    path = entry.file(folder, "{start: [x, y], heading_deg, speed} or the name of a CSV file")
    with located(entry.where):
        plan = read_plan(path, needs_yaw, notes)
    origin = float(plan.t[0]) if origin is None else origin
    return shifted(plan, origin), origin


def _straight(entry: Field, duration: float) -> Plan:
    keys = entry.record(["start", "heading_deg", "speed"])
    reach = limits.COORDINATE_METRES
    x, y = (part.number(-reach, reach) for part in keys["start"].pair("[x, y] in metres"))
    heading = math.radians(keys["heading_deg"].number(-3600, 3600))
    speed = keys["speed"].number(-limits.SPEED, limits.SPEED)
    return Plan.straight((x, y), heading, speed, duration)
