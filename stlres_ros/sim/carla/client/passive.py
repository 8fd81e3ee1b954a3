"""A world that someone else ticks. Nothing here changes it."""

from __future__ import annotations

import time
from typing import Any

from stlres_ros.sim.carla.client.road_users import RoadUsers
from stlres_ros.sim.carla.types import Frame, RoadUser, Server

_POLL = 0.002
_QUIET_BEFORE_ASKING = 1.0


class PassiveSession:
    """A connection that only reads a world that another client runs."""

    ledger = None

    def __init__(self, client: Any, _server: Server) -> None:
        self._client = client
        self._seen = (self._client.get_world().id, 0)
        self._heard_at = time.monotonic()
        self._users = RoadUsers()

    def newest(self, wait: float) -> tuple[Frame, dict[int, RoadUser]] | None:
        """The newest frame and its road users, or None if none is new within `wait` s."""
        deadline = time.monotonic() + wait
        while time.monotonic() < deadline:
            world = self._client.get_world()
            try:
                snapshot = world.get_snapshot()
                if snapshot.frame and (world.id, snapshot.frame) != self._seen:
                    newest = self._users.read(world, snapshot)
                    self._seen, self._heard_at = (world.id, snapshot.frame), time.monotonic()
                    return newest
            except RuntimeError:
                if self._client.get_world().id == world.id:  # else a new map has just been loaded
                    raise
            time.sleep(_POLL)
        if time.monotonic() - self._heard_at > _QUIET_BEFORE_ASKING:
            self._client.get_server_version()  # a paused world answers, a dead one does not
            self._heard_at = time.monotonic()
        return None

    def close(self) -> None:
        """There is nothing to undo."""
