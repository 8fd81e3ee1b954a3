"""Everything in a world that the ego could hit, read without changing anything."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import Any

import carla

from stlres_ros.sim.carla.client.connection import box_of, frame_of
from stlres_ros.sim.carla.props import PROP, is_turned, true_box
from stlres_ros.sim.carla.types import Box, Frame, RoadUser

_OBSTACLES = ("vehicle.", "walker.", PROP)
# ScenarioRunner strews these flat patches on the ego's lane, to be driven over.
_PART_OF_THE_ROAD = f"{PROP}dirtdebris"
_SAME_PLACE = 0.05  # m


class RoadUsers:
    """A reader of snapshots, which asks the server about each actor until it knows its box."""

    def __init__(self) -> None:
        self._episode: int | None = None
        self._known: dict[int, RoadUser | None] = {}

    def read(self, world: Any, snapshot: Any) -> tuple[Frame, dict[int, RoadUser]]:
        """The frame, and its vehicles, walkers and props by id."""
        known = self._known if world.id == self._episode else {}
        ids = [actor.id for actor in snapshot]
        if wanted := [i for i in ids if i not in known or _lacks_box(known[i])]:
            level_boxes = cache(partial(_level_boxes, world))
            for actor in world.get_actors(wanted):
                # A large map puts far actors to sleep, and has no box for them until they wake.
                if actor.id not in known or not actor.is_dormant:
                    known[actor.id] = _road_user(actor, level_boxes)
        self._episode, self._known = world.id, {i: known[i] for i in ids if i in known}
        users = {actor_id: user for actor_id, user in self._known.items() if user is not None}
        return frame_of(snapshot, users), users


def _lacks_box(user: RoadUser | None) -> bool:
    return user is not None and not user.box.is_usable


def _road_user(actor: Any, level_boxes: Callable[[int], list[Box]]) -> RoadUser | None:
    if not actor.type_id.startswith(_OBSTACLES) or actor.type_id.startswith(_PART_OF_THE_ROAD):
        return None
    reported = actor.bounding_box
    box = box_of(reported)
    if actor.type_id.startswith(PROP):
        box = true_box(box, _meshes(actor, reported, level_boxes) if is_turned(box) else [])
    return RoadUser(actor.type_id, actor.attributes.get("role_name", ""), box)


def _meshes(actor: Any, reported: Any, level_boxes: Callable[[int], list[Box]]) -> Iterator[Box]:
    """The boxes in the level's list that are centred where the actor's is."""
    centre = actor.get_transform().transform(carla.Location(reported.location))
    for tag in actor.semantic_tags:
        for box in level_boxes(tag):
            if math.dist(box.centre[:3], (centre.x, centre.y, centre.z)) < _SAME_PLACE:
                yield box


def _level_boxes(world: Any, tag: int) -> list[Box]:
    return [box_of(box) for box in world.get_level_bbs(carla.CityObjectLabel(tag))]
