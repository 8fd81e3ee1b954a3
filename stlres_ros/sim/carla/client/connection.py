"""Reaching a server, and reading the client's objects into plain values."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import carla

from stlres_ros.errors import UnavailableError
from stlres_ros.sim.carla.types import ActorState, Box, Frame, Pose, Server
from stlres_ros.sim.carla.versions import Versions

NO_REASON = "std::exception"
"""All that some builds of the client, such as one of 0.10.0, say of any failure."""

_STREAM_THREADS = 2


def connect(server: Server) -> tuple[Any, Versions]:
    """Asks for nothing more: with another version, even `get_world` can abort the process."""
    try:
        client = carla.Client(server.host, server.port, _STREAM_THREADS)
        client.set_timeout(server.timeout)
        theirs = client.get_server_version()
    except RuntimeError as error:
        reason = f"nothing in {server.timeout:g} s" if is_timeout(error) else str(error)
        raise UnavailableError(
            f"no CARLA server answers at {server} ({reason}). "
            "Start one, or check the host, the port and the timeout"
        ) from None
    return client, Versions(client.get_client_version(), theirs)


def is_timeout(error: Exception) -> bool:
    return "time-out" in str(error)


def transform_of(pose: Pose) -> Any:
    return carla.Transform(
        carla.Location(x=pose.x, y=pose.y, z=pose.z),
        carla.Rotation(pitch=pose.pitch, yaw=pose.yaw, roll=pose.roll),
    )


def pose_of(placed: Any) -> Pose:
    """The pose of a transform or of a bounding box."""
    location, rotation = placed.location, placed.rotation
    return Pose(location.x, location.y, location.z, rotation.pitch, rotation.yaw, rotation.roll)


def box_of(box: Any) -> Box:
    return Box(pose_of(box), 2 * box.extent.x, 2 * box.extent.y, 2 * box.extent.z)


def frame_of(snapshot: Any, ids: Iterable[int]) -> Frame:
    """Only the snapshot knows who exists: an actor that another client destroyed `is_alive`."""
    actors = {}
    for actor_id in ids:
        if (actor := snapshot.find(actor_id)) is not None:
            velocity = actor.get_velocity()
            pose = pose_of(actor.get_transform())
            actors[actor_id] = ActorState(pose, (velocity.x, velocity.y, velocity.z))
    return Frame(snapshot.frame, snapshot.timestamp.elapsed_seconds, actors)
