"""Which of CARLA's models plays a body of a given size."""

from __future__ import annotations

import math
from collections.abc import Collection
from typing import NamedTuple

from stlres_ros.driving.scene import Footprint
from stlres_ros.errors import UnavailableError


class Kind(NamedTuple):
    """A class of road user, and the blueprints that can stand for it.

    It is for bodies up to `longest` metres. `blueprints` has 0.9's first, then 0.10's.
    """

    name: str
    longest: float
    blueprints: tuple[str, ...]
    has_four_wheels: bool = True
    colour: str | None = None


BLUE, RED = "0,70,220", "200,0,0"

COLLISION_SENSOR = Kind("collision sensor", 0.0, ("sensor.other.collision",))

_KINDS = (
    Kind("pedestrian", 1.3, ("walker.pedestrian.0001", "walker.pedestrian.0015"), False),
    Kind("bicycle", 1.9, ("vehicle.diamondback.century", "vehicle.gazelle.omafiets"), False),
    Kind("motorcycle", 2.8, ("vehicle.yamaha.yzf", "vehicle.kawasaki.ninja"), False),
    Kind("small car", 4.2, ("vehicle.nissan.micra", "vehicle.mini.cooper")),
    Kind("car", 5.4, ("vehicle.tesla.model3", "vehicle.lincoln.mkz_2020", "vehicle.lincoln.mkz")),
    Kind("van", 7.2, ("vehicle.mercedes.sprinter", "vehicle.sprinter.mercedes")),
    Kind("truck", 9.4, ("vehicle.carlamotors.firetruck", "vehicle.firetruck.actors"), colour=RED),
    Kind("bus", math.inf, ("vehicle.mitsubishi.fusorosa", "vehicle.fuso.mitsubishi")),
)
_WIDEST_WITHOUT_FOUR_WHEELS = 1.3


def outer_size(footprint: Footprint) -> tuple[float, float]:
    return footprint.length + 2 * footprint.radius, footprint.width + 2 * footprint.radius


def kind_of(footprint: Footprint, is_ego: bool = False) -> Kind:
    """The ego always has four wheels, since it has to be driven."""
    length, width = outer_size(footprint)
    needs_four = is_ego or width > _WIDEST_WITHOUT_FOUR_WHEELS
    return next(k for k in _KINDS if length <= k.longest and (k.has_four_wheels or not needs_four))


def blueprint_for(kind: Kind, name: str, available: Collection[str]) -> str:
    for blueprint in kind.blueprints:
        if blueprint in available:
            return blueprint
    raise UnavailableError(
        f"the CARLA server has no {kind.name} blueprint for {name} (looked for "
        f"{', '.join(kind.blueprints)}). Use a server that has one, or the embedded simulator"
    )
