"""Spawning the actors that play a scene's bodies."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from stlres_ros.arrays import Array
from stlres_ros.driving.scene import ALL_OTHERS, Footprint
from stlres_ros.errors import UnavailableError
from stlres_ros.sim.carla import frames
from stlres_ros.sim.carla.blueprints import BLUE, blueprint_for, kind_of, outer_size
from stlres_ros.sim.carla.process import ClientProcess, warn_once
from stlres_ros.sim.carla.types import Box, BrokenAssumption, Commands, Pose

EGO = ALL_OTHERS
"""The ego's key among the bodies: the one name that no other vehicle can have."""

# A spawn at the road's height fails. The second try clears a kerb, but not another car.
_DROP_HEIGHTS = (0.3, 0.7)
_PARKING_HEIGHT, _PARKING_SPACE = 300.0, 15.0
_NOTABLE_SIZE_CHANGE = 0.5
_TICKS_FOR_A_BOX = 10

# A large map keeps its ground loaded only around role names that contain "hero" or "ego_vehicle".
_EGO_ROLE = "hero_ego"


def label(name: str) -> str:
    return "the ego" if name == EGO else repr(name)


@dataclass(frozen=True, eq=False)
class SpawnedActor:
    """A CARLA actor that stands for one body.

    `centre` is the box's pose in the actor's frame; `lift` is the actor's height on the road.
    """

    actor: int
    footprint: Footprint
    centre: Array
    lift: float
    parking: Pose

    def pose_for(self, body: Array, ground: float) -> Pose:
        """The actor's pose that puts its box over the world pose `body`, on the ground."""
        return frames.to_carla(body @ np.linalg.inv(self.centre))._replace(z=ground + self.lift)


class Spawner:
    """A factory of actors, which picks a blueprint for each footprint."""

    def __init__(self, client: ClientProcess, blueprints: Collection[str], origin: Array) -> None:
        self._client = client
        self._blueprints = blueprints
        self._origin = origin
        self._count = 0

    def spawn(self, name: str, footprint: Footprint, on_road: Pose | None) -> SpawnedActor:
        """Above `on_road`; without it in the sky, where bodies wait while they do not exist."""
        kind = kind_of(footprint, is_ego=name == EGO)
        blueprint = blueprint_for(kind, label(name), self._blueprints)
        role, colour = (_EGO_ROLE, BLUE) if name == EGO else (f"other_{self._count}", kind.colour)
        parking = frames.to_carla(
            self._origin @ frames.placed(self._count * _PARKING_SPACE, 0.0, _PARKING_HEIGHT)
        )
        self._count += 1
        poses = [on_road._replace(z=on_road.z + h) for h in _DROP_HEIGHTS] if on_road else [parking]
        for pose in poses:
            if (actor := self._client.call("spawn", blueprint, role, colour, pose)) is not None:
                break
        else:
            raise UnavailableError(
                f"cannot spawn {label(name)} ({blueprint}) at CARLA's x = {pose.x:.1f}, "
                f"y = {pose.y:.1f}: something is in the way. Remove other clients' actors, or "
                "use the town 'generated' or the control 'teleport'"
            )
        box = self._box(actor, name, blueprint)
        _warn_of_size(box, name, blueprint, footprint)
        real = Footprint(box.length, box.width)
        lift = box.height / 2 - box.centre.z
        return SpawnedActor(actor, real, frames.from_carla(box.centre), lift, parking)

    def _box(self, actor: int, name: str, blueprint: str) -> Box:
        """The box is empty while the actor is dormant, and a guess would make the margin wrong."""
        for _ in range(_TICKS_FOR_A_BOX):
            if (box := self._client.call("box", actor)).is_usable:
                return box
            self._client.call("tick", Commands())
        raise BrokenAssumption(
            "boxes",
            f"CARLA gives no usable box for {label(name)} ({blueprint}): after {_TICKS_FOR_A_BOX} "
            f"ticks it is {box.length:g} x {box.width:g} m. Use another town or another server",
        )


def _warn_of_size(box: Box, name: str, blueprint: str, footprint: Footprint) -> None:
    length, width = outer_size(footprint)
    if max(abs(box.length - length), abs(box.width - width)) > _NOTABLE_SIZE_CHANGE:
        warn_once(
            f"In CARLA {label(name)} is {blueprint}, {box.length:.2f} x {box.width:.2f} m and not "
            f"{length:g} x {width:g} m. The results are for CARLA's size"
        )
