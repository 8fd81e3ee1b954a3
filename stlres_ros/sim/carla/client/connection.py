"""Reaching a server, and reading the client's objects into plain values."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import Any

import carla

from stlres_ros.errors import UnavailableError
from stlres_ros.sim.carla.types import ActorState, Box, Frame, Pose, Server

NO_REASON = "std::exception"
"""All that some builds of the client, such as one of 0.10.0, say of any failure."""

_STREAM_THREADS = 2


def connect(server: Server) -> Any:
    """A client of a server of its own version: with another, `get_world` can abort the process."""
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
    ours = client.get_client_version()
    if server.check_version and _release(ours) != _release(theirs):
        raise UnavailableError(
            f"the CARLA server at {server} is version {theirs}, but the Python client is {ours}. "
            "Install the client that came with the server (PythonAPI/carla/dist), or turn the "
            "version check off (--no-version-check) if both are built from the same source"
        )
    return client


def is_timeout(error: Exception) -> bool:
    return "time-out" in str(error)


def _release(version: str) -> str:
    """0.9.15 for a source build's 0.9.15-211-g6b1a5db4."""
    match = re.match(r"\d+\.\d+\.\d+", version)
    return match[0] if match else version


def transform_of(pose: Pose) -> Any:
    return carla.Transform(
        carla.Location(x=pose.x, y=pose.y, z=pose.z),
        carla.Rotation(pitch=pose.pitch, yaw=pose.yaw, roll=pose.roll),
    )


def pose_of(placed: Any) -> Pose:
    """The pose of a transform or of a bounding box."""
    location, rotation = placed.location, placed.rotation
    return Pose(location.x, location.y, location.z, rotation.pitch, rotation.yaw, rotation.roll)


def box_of(actor: Any) -> Box:
    box = actor.bounding_box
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
