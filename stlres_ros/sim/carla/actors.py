"""Moving a scene's bodies through a CARLA world, one tick at a time."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping

import numpy as np

from stlres_ros.arrays import Array
from stlres_ros.driving.scene import Footprint
from stlres_ros.errors import UnavailableError
from stlres_ros.sim.carla import frames
from stlres_ros.sim.carla.blueprints import COLLISION_SENSOR, blueprint_for
from stlres_ros.sim.carla.process import ClientProcess
from stlres_ros.sim.carla.spawning import EGO, SpawnedActor, Spawner, label
from stlres_ros.sim.carla.tracking import TELLING_YAW_RATE, Tracker, difference
from stlres_ros.sim.carla.types import BrokenAssumption, Commands, Frame, Pose

Poses = Mapping[str, Array]
"""x, y and yaw (3,) in the scene's frame, of the box of each body that exists."""

_SETTLED_SPEED, _SETTLED_FOR, _LONGEST_SETTLING = 0.05, 0.25, 5.0
_RUN_UP = 1.2
_FALLING_SPEED = 8.0
_FARTHEST_OFF_COURSE = 2.0
_CAMERA = frames.placed(-22.0, 0.0, 26.0, pitch=math.radians(38))


class ActorSet:
    """The CARLA actors that stand for a scene's bodies.

    Bodies named in `driven` follow target velocities under physics. The rest are teleported.
    """

    def __init__(self, client: ClientProcess, origin: Array, step: float) -> None:
        self.spawned: dict[str, SpawnedActor] = {}
        self.poses: Poses = {}
        self._client = client
        self._origin = origin
        self._from_world = np.linalg.inv(origin)
        self._step = step
        self._spectator: int = client.call("spectator")
        self._trackers: dict[str, Tracker] = {}
        self._targets: Poses = {}
        self._frame = Frame(0, 0.0, {})

    def enter(
        self,
        footprints: Mapping[str, Footprint],
        driven: Collection[str],
        start: Poses,
        then: Poses,
    ) -> None:
        """Spawn everyone, and bring them to `start` at the speed that reaches `then` in a step."""
        blueprints = self._client.call("blueprints")
        sensor = blueprint_for(COLLISION_SENSOR, label(EGO), blueprints)
        spawner, grounds = Spawner(self._client, blueprints, self._origin), self._grounds(start)
        for name, footprint in footprints.items():
            on_road = None
            if name in driven:
                on_road = frames.to_carla(self._in_world(start[name]))._replace(z=grounds[name])
                self._trackers[name] = Tracker(self._step)
            self.spawned[name] = spawner.spawn(name, footprint, on_road)
        self._client.call("sense_collisions", sensor, self.spawned[EGO].actor)

        commands = Commands(
            [body.actor for name, body in self.spawned.items() if name not in driven]
        )
        self._teleport(commands, start)
        self._tick(commands, start, is_counted=False)
        if driven:
            self._settle(start)
            self._run_up(start, then)
        self._client.call("was_hit", 0.0)

    def _settle(self, start: Poses) -> None:
        quiet = 0.0
        for _ in range(math.ceil(_LONGEST_SETTLING / self._step)):
            self._tick(Commands(), start)
            restless = [n for n in self._trackers if abs(self._climb(n)) > _SETTLED_SPEED]
            quiet = 0.0 if restless else quiet + self._step
            if quiet >= _SETTLED_FOR:
                return
        raise UnavailableError(
            f"{label(restless[0]) if restless else 'a vehicle'} did not come to rest in CARLA "
            f"within {_LONGEST_SETTLING:g} s of its spawn. Use the control 'teleport'"
        )

    def _run_up(self, start: Poses, then: Poses) -> None:
        """Drive the step before the start over and over, as on a treadmill: the wheels spin up
        and the trackers learn the friction, with no need for road behind the start."""
        rest = {name: self._frame.actors[self.spawned[name].actor].pose for name in self._trackers}
        moves = {name: difference(then.get(name, start[name]), start[name]) for name in rest}
        slight_turn = np.array([0.0, 0.0, 2 * TELLING_YAW_RATE * self._step])
        for turn in (slight_turn, np.zeros(3)):
            before, placed = {name: start[name] - moves[name] - turn for name in rest}, {}
            for name, (_, _, z, pitch, _, roll) in rest.items():
                level = self.spawned[name].pose_for(self._in_world(before[name]), 0.0)
                placed[self.spawned[name].actor] = level._replace(z=z, pitch=pitch, roll=roll)
            for _ in range(math.ceil(_RUN_UP / 2 / self._step)):
                self.poses = self._targets = before
                self._drive(Commands(poses=dict(placed)), start)

    def advance(self, targets: Poses) -> None:
        """One tick, at whose end the bodies should be at `targets`."""
        leaving = [name for name in self._trackers if name not in targets]
        for name in leaving:
            del self._trackers[name]
        commands = Commands([self.spawned[name].actor for name in leaving])
        self._teleport(commands, targets)
        self._drive(commands, targets)

    def nudge(self, velocity: Array) -> Array:
        """The ego's move (x, y, yaw) in one tick at this velocity, with no feedback."""
        before, commands = self.poses[EGO], Commands()
        targets = {**self._targets, EGO: before + self._step * velocity}
        self._teleport(commands, targets)
        if EGO in self._trackers:
            self._command(commands, EGO, velocity)
        self._tick(commands, targets)
        return difference(self.poses[EGO], before)

    def _drive(self, commands: Commands, targets: Poses) -> None:
        for name, tracker in self._trackers.items():
            velocity = tracker.command(self.poses[name], self._targets[name], targets[name])
            self._command(commands, name, velocity)
        self._tick(commands, targets)
        for name, tracker in self._trackers.items():
            tracker.learn(self.poses[name])

    def _command(self, commands: Commands, name: str, velocity: Array) -> None:
        x, y, yaw_rate = velocity
        # Keeping the vertical speed leaves gravity and the suspension to the simulator.
        linear = self._origin[:3, :3] @ np.array([x, y, self._climb(name)])
        commands.velocities[self.spawned[name].actor] = (
            frames.vector_to_carla(linear),
            frames.yaw_rate_to_carla(yaw_rate),
        )

    def _teleport(self, commands: Commands, targets: Poses) -> None:
        grounds = self._grounds({n: p for n, p in targets.items() if n not in self._trackers})
        for name, body in self.spawned.items():
            if name in grounds:
                pose = body.pose_for(self._in_world(targets[name]), grounds[name])
                commands.poses[body.actor] = pose
            elif name in self._targets and name not in targets:
                commands.poses[body.actor] = body.parking

    def _tick(self, commands: Commands, targets: Poses, is_counted: bool = True) -> None:
        commands.poses[self._spectator] = frames.to_carla(self._in_world(targets[EGO]) @ _CAMERA)
        frame: Frame = self._client.call("tick", commands)
        if is_counted and frame.number != self._frame.number + 1:
            raise BrokenAssumption(
                "frames",
                f"another client is ticking the CARLA world, or reloaded it (frame "
                f"{self._frame.number} was followed by {frame.number}). Only one may: stop "
                "the other, or start carla_ros_bridge with passive:=True",
            )
        seconds = frame.seconds - self._frame.seconds
        if is_counted and not math.isclose(seconds, self._step, rel_tol=0.01):
            raise BrokenAssumption(
                "frames",
                f"a tick of the CARLA world took {seconds:.4g} s and not {self._step:g} s. "
                "Check that no other client changes its settings",
            )
        for name, body in self.spawned.items():
            if body.actor not in frame.actors:
                raise UnavailableError(
                    f"{label(name)} (actor {body.actor}) vanished from the CARLA world. "
                    "Check that no other client destroys actors"
                )
        self._frame, self._targets = frame, targets
        self.poses = {name: self._measure(self.spawned[name]) for name in targets}

    def check_course(self) -> None:
        """A run in which a body was stopped by something outside the scene says nothing."""
        for name in self._trackers:
            miss = math.dist(self.poses[name][:2], self._targets[name][:2])
            if self._climb(name) < -_FALLING_SPEED:
                problem = "fell off the edge of the map"
            elif not miss <= _FARTHEST_OFF_COURSE:
                problem = f"is {miss:.1f} m off its course: something outside the scene blocks it"
            else:
                continue
            raise UnavailableError(
                f"in CARLA {label(name)} {problem}. Use another town, or the control 'teleport'"
            )

    def above(self, name: str, height: float) -> Pose:
        pose = self._frame.actors[self.spawned[name].actor].pose
        return pose._replace(z=pose.z + height)

    def _measure(self, body: SpawnedActor) -> Array:
        actor = frames.from_carla(self._frame.actors[body.actor].pose)
        return frames.planar(self._from_world @ actor @ body.centre)

    def _climb(self, name: str) -> float:
        return self._frame.actors[self.spawned[name].actor].velocity[2]

    def _in_world(self, pose: Array) -> Array:
        return self._origin @ frames.placed(pose[0], pose[1], yaw=pose[2])

    def _grounds(self, poses: Poses) -> dict[str, float]:
        """The road's height at each pose."""
        points = [frames.vector_to_carla(self._in_world(pose)[:3, 3]) for pose in poses.values()]
        lanes = self._client.call("nearest_lanes", points) if points else []
        return {name: lane.pose.z for name, lane in zip(poses, lanes, strict=True)}
