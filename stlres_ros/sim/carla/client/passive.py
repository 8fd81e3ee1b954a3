"""A world that someone else ticks. Nothing here changes it."""

from __future__ import annotations

import time
from typing import Any

from stlres_ros.sim.carla.client.connection import box_of, connect, frame_of
from stlres_ros.sim.carla.types import Frame, RoadUser, Server

_POLL = 0.002
_QUIET_BEFORE_ASKING = 1.0


class PassiveSession:
    """A connection that only reads a world that another client runs."""

    ledger = None

    def __init__(self, server: Server) -> None:
        self._client = connect(server)
        self._seen = (self._client.get_world().id, 0)
        self._heard_at = time.monotonic()
        self._actors: dict[int, RoadUser | None] = {}

    def newest(self, wait: float) -> tuple[Frame, dict[int, RoadUser]] | None:
        """The newest frame and its vehicles and walkers, or None if none is new within `wait` s."""
        deadline = time.monotonic() + wait
        while time.monotonic() < deadline:
            world = self._client.get_world()
            try:
                snapshot = world.get_snapshot()
                if snapshot.frame and (world.id, snapshot.frame) != self._seen:
                    return self._read(world, snapshot)
            except RuntimeError:
                if self._client.get_world().id == world.id:  # else a new map has just been loaded
                    raise
            time.sleep(_POLL)
        if time.monotonic() - self._heard_at > _QUIET_BEFORE_ASKING:
            self._client.get_server_version()  # a paused world answers, a dead one does not
            self._heard_at = time.monotonic()
        return None

    def _read(self, world: Any, snapshot: Any) -> tuple[Frame, dict[int, RoadUser]]:
        known = self._actors if world.id == self._seen[0] else {}
        ids = [actor.id for actor in snapshot]
        if new := [actor_id for actor_id in ids if actor_id not in known]:
            known.update({actor.id: _road_user(actor) for actor in world.get_actors(new)})
        self._actors = {actor_id: known[actor_id] for actor_id in ids if actor_id in known}
        self._seen, self._heard_at = (world.id, snapshot.frame), time.monotonic()
        users = {actor_id: user for actor_id, user in self._actors.items() if user is not None}
        return frame_of(snapshot, users), users

    def close(self) -> None:
        """There is nothing to undo."""


def _road_user(actor: Any) -> RoadUser | None:
    if not actor.type_id.startswith(("vehicle.", "walker.")):
        return None
    try:
        return RoadUser(actor.type_id, actor.attributes.get("role_name", ""), box_of(actor))
    except RuntimeError as error:
        if "not found" in str(error):  # destroyed since the snapshot
            return None
        raise
