"""A world that we tick, and the actors that we put in it."""

from __future__ import annotations

import queue
import time
import uuid
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import carla

from stlres_ros.errors import UnavailableError
from stlres_ros.sim.carla.client import roads
from stlres_ros.sim.carla.client.connection import (
    NO_REASON,
    box_of,
    frame_of,
    is_timeout,
    transform_of,
)
from stlres_ros.sim.carla.client.restore import STREAM_DELAY, change_settings, destroy, restore
from stlres_ros.sim.carla.types import (
    MAP_LOAD_TIMEOUTS,
    Box,
    Commands,
    Frame,
    Junction,
    Lane,
    Ledger,
    Pose,
    Server,
    Vector,
)

_LISTEN_FOR_TICKS = 0.5

# The most that the server allows. At its default of 10 ms a substep, the tyres chatter.
_SUBSTEPS = 16


class ActiveSession:
    """A connection that owns the world's clock and spawns actors.

    It changes nothing on the server until `take_clock`, so the parent has the ledger by then.
    """

    def __init__(self, client: Any, server: Server, step: float) -> None:
        self._server = server
        self._client = client
        self._world = self._client.get_world()
        self._map: Any = None
        self._sensor: Any = None
        self._bodies: dict[int, Any] = {}
        self._hits: queue.SimpleQueue[int] = queue.SimpleQueue()
        self._wanted = {
            "synchronous_mode": True,
            "fixed_delta_seconds": step,
            "substepping": True,
            "max_substep_delta_time": step / _SUBSTEPS,
            "max_substeps": _SUBSTEPS,
        }
        found = self._world.get_settings()
        if found.synchronous_mode and self._is_ticked():
            raise UnavailableError(
                f"another client is ticking the CARLA server at {server}. Stop it, or watch its "
                "world in passive mode (carla_passive.launch.py)"
            )
        saved = {name: getattr(found, name) for name in self._wanted}
        self.ledger = Ledger(f"stlres_{uuid.uuid4().hex[:8]}_", saved)

    def _is_ticked(self) -> bool:
        time.sleep(STREAM_DELAY)
        before = self._world.get_snapshot().frame
        time.sleep(_LISTEN_FOR_TICKS)
        return bool(self._world.get_snapshot().frame != before)

    def take_clock(self) -> None:
        change_settings(self._world, self._wanted)

    def towns(self) -> tuple[str, list[str]]:
        """The name of the loaded map, and of all that the server has."""
        self._map = self._world.get_map()
        names = [self._map.name, *self._client.get_available_maps()]
        loaded, *available = (name.rpartition("/")[2] for name in names)
        return loaded, sorted(available)

    def load(self, town: str) -> None:
        self._replace_world(self._client.load_world, town)

    def generate(self, opendrive: str) -> None:
        if self._map.to_opendrive() != opendrive:
            parameters = carla.OpendriveGenerationParameters()
            parameters.wall_height = 0.0
            parameters.enable_pedestrian_navigation = False
            self._replace_world(self._client.generate_opendrive_world, opendrive, parameters)

    def _replace_world(self, load: Any, *arguments: Any) -> None:
        self._client.set_timeout(MAP_LOAD_TIMEOUTS * self._server.timeout)
        try:
            self._world = load(*arguments, reset_settings=False)
            self._client.set_timeout(self._server.timeout)
            self._map = self._world.get_map()
            self.take_clock()
        except RuntimeError as error:
            reason = "it stopped answering" if is_timeout(error) else error
            raise UnavailableError(
                f"the CARLA server at {self._server} failed to load a map ({reason}). That can "
                "crash a server at low quality or with little video memory. Restart it, and use "
                "--town current, which loads nothing"
            ) from None

    def junctions(self) -> list[Junction]:
        return roads.junctions(self._map)

    def nearest_lanes(self, points: Sequence[Vector]) -> list[Lane]:
        return roads.nearest_lanes(self._map, points)

    def blueprints(self) -> set[str]:
        return {blueprint.id for blueprint in self._world.get_blueprint_library()}

    def spectator(self) -> int:
        return int(self._world.get_spectator().id)

    def spawn(self, blueprint_id: str, role: str, colour: str | None, pose: Pose) -> int | None:
        """The new actor's id, or None if something is in the way."""
        blueprint = self._blueprint(blueprint_id, role)
        if colour and blueprint.has_attribute("color"):
            with suppress(RuntimeError):  # a livery that cannot be changed
                blueprint.set_attribute("color", colour)
        try:
            actor = self._world.spawn_actor(blueprint, transform_of(pose))
        except RuntimeError as error:
            if "collision" not in str(error) and str(error) != NO_REASON:
                raise
            self._client.get_server_version()  # raises if the server, not the place, is at fault
            return None
        self.ledger.actors.append(actor.id)
        self._bodies[actor.id] = actor
        return int(actor.id)

    def _blueprint(self, blueprint_id: str, role: str) -> Any:
        blueprint = self._world.get_blueprint_library().find(blueprint_id)
        blueprint.set_attribute("role_name", self.ledger.tag + role)
        return blueprint

    def box(self, actor_id: int) -> Box:
        return box_of(self._bodies[actor_id].bounding_box)

    def sense_collisions(self, blueprint_id: str, actor_id: int) -> None:
        blueprint = self._blueprint(blueprint_id, "collisions")
        sensor = self._world.spawn_actor(blueprint, carla.Transform(), self._bodies[actor_id])
        self.ledger.actors.append(sensor.id)
        # A queue of its own, so that a late event of the last run cannot count in this one.
        hits = self._hits = queue.SimpleQueue()
        sensor.listen(lambda event: hits.put(event.other_actor.id))
        self._sensor = sensor
        time.sleep(STREAM_DELAY)

    def was_hit(self, wait: float) -> bool:
        """Whether the sensor has reported one of our bodies, not scenery, since the last call."""
        deadline = time.monotonic() + wait
        with suppress(queue.Empty):
            while self._hits.get(timeout=max(deadline - time.monotonic(), 0)) not in self._bodies:
                pass
            return True
        return False

    def tick(self, commands: Commands) -> Frame:
        self._client.apply_batch_sync(_batch(commands))
        self._world.tick(self._server.timeout)
        return frame_of(self._world.get_snapshot(), self._bodies)

    def write(self, text: str, where: Vector, colour: tuple[int, int, int], seconds: float) -> None:
        self._world.debug.draw_string(
            carla.Location(*where), text, True, carla.Color(*colour), seconds
        )

    def clear(self) -> None:
        """Remove our actors, and tick so that the places they held are free."""
        self._stop_sensor()
        destroy(self._client, reversed(self.ledger.actors))
        self.ledger.actors.clear()
        self._bodies.clear()
        self._world.tick(self._server.timeout)

    def _stop_sensor(self) -> None:
        sensor, self._sensor = self._sensor, None
        if sensor is not None:
            with suppress(RuntimeError):  # its world was replaced
                sensor.stop()

    def close(self) -> None:
        self._stop_sensor()
        restore(self._client, self._server, self.ledger)


def _batch(commands: Commands) -> list[Any]:
    command = carla.command
    batch = [command.SetSimulatePhysics(actor, False) for actor in commands.physics_off]
    for actor, pose in commands.poses.items():
        batch.append(command.ApplyTransform(actor, transform_of(pose)))
    for actor, (linear, angular) in commands.velocities.items():
        batch.append(command.ApplyTargetVelocity(actor, carla.Vector3D(*linear)))
        batch.append(command.ApplyTargetAngularVelocity(actor, carla.Vector3D(*angular)))
    return batch
