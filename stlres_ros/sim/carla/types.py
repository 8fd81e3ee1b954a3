"""What passes to and from the client process. CARLA's frame: left-handed, metres and degrees."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from stlres_ros.errors import InputError, UnavailableError

Vector = tuple[float, float, float]

NOT_RESTORED = 3
"""The client process's exit status when the server did not answer its clean-up."""

MAP_LOAD_TIMEOUTS = 12
"""Loading a map may take this many times the timeout."""

_LONGEST_TIMEOUT = 3600.0


class BrokenAssumption(UnavailableError):
    """The server does not behave as assumed. `server_check.ASSUMPTIONS` has the names."""

    def __init__(self, assumption: str, message: str) -> None:
        super().__init__(assumption, message)
        self.assumption = assumption

    def __str__(self) -> str:
        return str(self.args[1])


@dataclass(frozen=True)
class Server:
    """A CARLA server's address, and how many seconds one request to it may take."""

    host: str
    port: int
    timeout: float
    check_version: bool = True

    def __post_init__(self) -> None:
        if not self.host.strip():
            raise InputError("the CARLA host is empty: give a name or an address")
        if not 0 < self.port < 2**16:
            raise InputError(f"the CARLA port must be from 1 to 65535, not {self.port}")
        if not (math.isfinite(self.timeout) and 0.001 <= self.timeout <= _LONGEST_TIMEOUT):
            raise InputError(
                f"the CARLA timeout must be from 0.001 to {_LONGEST_TIMEOUT:g} s, "
                f"not {self.timeout:g}"
            )

    def __str__(self) -> str:
        return f"{self.host}:{self.port}"


class Pose(NamedTuple):
    """A position (m) and attitude (degrees) in CARLA's left-handed frame."""

    x: float = 0.0
    y: float = 0.0
    z: float = 0.0
    pitch: float = 0.0
    yaw: float = 0.0
    roll: float = 0.0


class Box(NamedTuple):
    """A bounding box: its centre relative to the actor's origin, and its full size."""

    centre: Pose
    length: float
    width: float
    height: float

    @property
    def is_usable(self) -> bool:
        """False for the empty box of an actor that is dormant, gone, or without a mesh."""
        return all(map(math.isfinite, (*self.centre, self.length, self.width, self.height))) and (
            min(self.length, self.width) > 0.05
        )


class ActorState(NamedTuple):
    """An actor's pose and velocity at one tick."""

    pose: Pose
    velocity: Vector


class Frame(NamedTuple):
    """One tick of the world. `actors` lacks any that no longer exists."""

    number: int
    seconds: float
    actors: dict[int, ActorState]


class RoadUser(NamedTuple):
    """A vehicle, a walker or a prop, with the attributes that do not change."""

    blueprint: str
    role_name: str
    box: Box


class Lane(NamedTuple):
    """A point on the centre line of a driving lane, facing the way the traffic goes."""

    pose: Pose
    width: float
    in_junction: bool


class Junction(NamedTuple):
    """A junction of the map.

    `lanes` are where its lanes begin and end, all within `radius` of `centre`.
    """

    centre: Vector
    radius: float
    lanes: list[Pose]


@dataclass
class Commands:
    """A batch of changes to actors, by id, for one tick. Each velocity is (linear, angular)."""

    physics_off: list[int] = field(default_factory=list)
    poses: dict[int, Pose] = field(default_factory=dict)
    velocities: dict[int, tuple[Vector, Vector]] = field(default_factory=dict)


@dataclass
class Ledger:
    """A record from which another process can undo our work. Our role names begin with `tag`."""

    tag: str
    settings: dict[str, Any]
    actors: list[int] = field(default_factory=list)
