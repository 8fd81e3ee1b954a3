"""Passive mode: what is happening in a CARLA world that someone else ticks."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from stlres_ros.arrays import Array
from stlres_ros.driving.scene import BodyState, Footprint, Plan
from stlres_ros.sim.carla import frames
from stlres_ros.sim.carla.process import ClientProcess
from stlres_ros.sim.carla.props import PROP
from stlres_ros.sim.carla.types import Box, Frame, Pose, RoadUser, Server

LOOK_AHEAD = np.array([0.0, 3600.0])
"""A straight line needs only its two ends, so it can outlast any horizon of the monitor's (s)."""

# A body further above or below the ego than a steep road explains is on another level: on a bridge
# overhead, or under the map, where ScenarioRunner keeps actors until their cue.
_SAME_LEVEL, _STEEPEST_GRADE = 4.0, 0.2

_SIZE_STEP = 0.25  # m
_SLIGHT_LEAN = 0.1  # m by which a body may overhang each side of its upright box

# Beyond this speed (m/s) a body was put somewhere else, and is not going there.
_FASTEST = 100.0

# A large map has no boxes for its far, dormant actors. Beyond _FAR (m) such a body is given a box
# that holds any model, and nearer nothing is certified.
_FAR = 250.0
_HOLDS_ANY_BODY = Box(Pose(), 50.0, 50.0, 0.0)


@dataclass(frozen=True, eq=False)
class ObservedBody:
    """A box's centre (x, y, yaw) and velocity (x, y) in the map's frame, right-handed."""

    footprint: Footprint
    pose: Array
    velocity: Array

    def state(self) -> BodyState:
        x, y, yaw = self.pose.tolist()
        return BodyState(x, y, yaw, float(self.velocity @ [math.cos(yaw), math.sin(yaw)]))

    def predicted(self, times: Array) -> Plan:
        """At constant velocity, with `times[0]` as now."""
        x, y = (self.pose[:2] + np.outer(times - times[0], self.velocity)).T
        return Plan(times, x, y, np.full(len(times), self.pose[2]))

    def planned(self, times: Array) -> Plan:
        """Straight on at its present speed. The ego's model cannot slide sideways."""
        state = self.state()
        heading = np.array([math.cos(state.yaw), math.sin(state.yaw)])
        return replace(self, velocity=state.speed * heading).predicted(times)


@dataclass(frozen=True, eq=False)
class WorldSnapshot:
    """The world at CARLA's `time` (s). One that cannot be judged has no ego, and a `problem`."""

    time: float
    ego: ObservedBody | None
    others: Mapping[str, ObservedBody]
    problem: str = ""


class Observer:
    """A reader of the road users in a world that another client runs.

    It never ticks, spawns or changes a setting, and follows the world through changes of map.
    """

    def __init__(self, server: Server, role_name: str) -> None:
        self._role_name = role_name
        self._last: Frame | None = None
        self._client = ClientProcess(server)
        try:
            self._client.open("passive")
        except BaseException:
            self._client.close()
            raise

    def look(self, wait: float) -> WorldSnapshot | None:
        """The newest frame, or None if none is new within `wait` seconds.

        A map's first frame is None too, since it takes two to see how a teleported body moves.
        """
        if (newest := self._client.call("newest", wait)) is None:
            return None
        frame, users = newest
        last, self._last = self._last, frame
        if last is None or frame.seconds <= last.seconds:
            return None
        return self._describe(frame, last, users)

    def close(self) -> None:
        self._client.close()

    def _describe(self, frame: Frame, last: Frame, users: Mapping[int, RoadUser]) -> WorldSnapshot:
        egos = [actor for actor, user in users.items() if user.role_name == self._role_name]
        if len(egos) != 1:
            roles = ", ".join(sorted({repr(user.role_name) for user in users.values()})) or "none"
            problem = (
                f"{len(egos) or 'no'} vehicles in CARLA have the role name {self._role_name!r}, "
                f"and the ego must be exactly one (role names there: {roles})"
            )
            return WorldSnapshot(frame.seconds, None, {}, problem)
        return describe(frame, last, users, egos[0])


def describe(frame: Frame, last: Frame, users: Mapping[int, RoadUser], ego: int) -> WorldSnapshot:
    """The world around the actor `ego`. `last` is an earlier frame."""
    if ego not in users:
        return WorldSnapshot(frame.seconds, None, {}, f"the ego (actor {ego}) is not in the world")
    ego_pose, bodies = frame.actors[ego].pose, {}
    for actor, user in users.items():
        pose = frame.actors[actor].pose
        if _is_on_another_level(pose, ego_pose):
            continue
        if not user.box.is_usable and math.dist(pose[:2], ego_pose[:2]) < _FAR:
            problem = f"CARLA gives no box for {user.blueprint} (actor {actor}), so no margin holds"
            return WorldSnapshot(frame.seconds, None, {}, problem)
        box = user.box if user.box.is_usable else _HOLDS_ANY_BODY
        bodies[_name(actor, user)] = _body(frame, last, actor, box)
    return WorldSnapshot(frame.seconds, bodies.pop(_name(ego, users[ego])), bodies)


def _name(actor: int, user: RoadUser) -> str:
    kind = "prop" if user.blueprint.startswith(PROP) else user.blueprint.partition(".")[0]
    return f"{kind}_{actor}"


def _body(frame: Frame, last: Frame, actor: int, box: Box) -> ObservedBody:
    pose, reported = frame.actors[actor]
    velocity = frames.vector_from_carla(reported)
    if not velocity.any() and actor in last.actors:
        # A body that is moved with its physics off reports no velocity.
        move = frames.vector_from_carla(pose) - frames.vector_from_carla(last.actors[actor].pose)
        if np.linalg.norm(move) < _FASTEST * (frame.seconds - last.seconds):
            velocity = move / (frame.seconds - last.seconds)
    centre = frames.from_carla(pose) @ frames.from_carla(box.centre)
    return ObservedBody(_seen_from_above(box, centre), frames.planar(centre), velocity[:2])


def _seen_from_above(box: Box, centre: Array) -> Footprint:
    """A body that leans, or has been knocked over, covers more than its length and width."""
    level = frames.placed(0.0, 0.0, yaw=-frames.planar(centre)[2]) @ centre
    covered = np.abs(level[:2, :3]) @ box[1:]
    if np.all(covered <= np.array([box.length, box.width]) + 2 * _SLIGHT_LEAN):
        return Footprint(box.length, box.width)
    # In whole steps, so that the monitor need not be told of a new size at every frame.
    steps = np.ceil(covered / _SIZE_STEP)
    return Footprint(*(steps * _SIZE_STEP).tolist())


def _is_on_another_level(pose: Pose, ego: Pose) -> bool:
    return abs(pose.z - ego.z) > _SAME_LEVEL + _STEEPEST_GRADE * math.dist(pose[:2], ego[:2])
