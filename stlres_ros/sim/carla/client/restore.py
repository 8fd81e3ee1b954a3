"""Undoing what a ledger records."""

from __future__ import annotations

import time
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import carla

from stlres_ros.sim.carla.types import Ledger, Server

STREAM_DELAY = 0.1
"""Seconds for a stream to connect. A frame or an event that is sent sooner is lost."""

_LONGEST_WAIT = 5.0


def destroy(client: Any, ids: Iterable[int]) -> None:
    """By batch, because `Actor.destroy` can refuse an actor that has not been through a tick."""
    client.apply_batch_sync([carla.command.DestroyActor(actor_id) for actor_id in ids])


def change_settings(world: Any, values: dict[str, Any]) -> None:
    settings = world.get_settings()
    for name, value in values.items():
        setattr(settings, name, value)
    world.apply_settings(settings)


def restore(client: Any, server: Server, ledger: Ledger) -> None:
    """Raises RuntimeError if the server does not answer."""
    timeout = min(server.timeout, _LONGEST_WAIT)
    client.set_timeout(timeout)
    destroy(client, reversed(ledger.actors))
    world = client.get_world()
    with suppress(RuntimeError):
        _destroy_unrecorded(client, world, ledger.tag, timeout)
    change_settings(world, ledger.settings)


def _destroy_unrecorded(client: Any, world: Any, tag: str, timeout: float) -> None:
    """An actor whose spawn was cut short is on the server, but not in the ledger."""
    if world.get_settings().synchronous_mode:
        time.sleep(STREAM_DELAY)
        world.tick(timeout)
    ours = (a.id for a in world.get_actors() if a.attributes.get("role_name", "").startswith(tag))
    destroy(client, ours)


class Rescue:
    """A connection that cleans up after a client process that crashed."""

    def __init__(self, client: Any, server: Server, ledger: Ledger) -> None:
        self.ledger = ledger
        self._server = server
        self._client = client

    def close(self) -> None:
        restore(self._client, self._server, self.ledger)
