"""One run of a scene in a CARLA world."""

from __future__ import annotations

import logging
import math
from dataclasses import replace
from time import monotonic

import numpy as np

from stlres_ros.arrays import Array
from stlres_ros.driving.scene import BodyState, Plan, Scene
from stlres_ros.resilience.held_signal import HeldSignal
from stlres_ros.sim.carla.actors import ActorSet, Poses
from stlres_ros.sim.carla.blueprints import kind_of
from stlres_ros.sim.carla.frames import turned
from stlres_ros.sim.carla.process import ClientProcess
from stlres_ros.sim.carla.setpoint import Setpoint
from stlres_ros.sim.carla.spawning import EGO
from stlres_ros.sim.carla.tracking import difference
from stlres_ros.sim.measurement.bodies import clearances, reach
from stlres_ros.sim.protocol import Observation

_log = logging.getLogger(__name__)

_TIME_TOLERANCE = 1e-9
_LONGEST_SHOWN = 2.0  # s
_LOOKS_PER_STEP = 11  # a fast body can pass through another between two ticks

# Solid bodies stop each other, so with physics their boxes may never quite overlap.
_SOLID_TOUCH = 0.01

# Events come on a socket of their own, often after the tick has returned. Wait if one is likely.
_NEAR, _WAIT_IF_NEAR, _WAIT_AT_END = 0.5, 0.1, 0.5


class CarlaRun:
    """One run of a scene in CARLA.

    `scene` has the real bodies. `observation` is the world after the last step.
    """

    def __init__(
        self, client: ClientProcess, scene: Scene, origin: Array, step: float, teleport: bool
    ) -> None:
        self.scene = scene
        self._client, self._step, self._teleport = client, step, teleport
        self._steps = 0
        self._sensed = self._overlapped = False
        self._shown_at: float | None = None
        self._setpoint = Setpoint(scene, step)
        self._actors = ActorSet(client, origin, step)

        start, then = self._others_at(0.0), self._others_at(step)
        start[EGO], then[EGO] = self._setpoint.pose, _pose_at(scene.ego.plan, step)
        footprints = {EGO: scene.ego.footprint} | {v.name: v.footprint for v in scene.others}
        # Walkers ignore target velocities, two-wheelers topple, and late-comers cannot settle.
        driven = [n for n in start if kind_of(footprints[n], n == EGO).has_four_wheels]
        self._actors.enter(footprints, [] if teleport else driven, start, then)

        real = {name: body.footprint for name, body in self._actors.spawned.items()}
        self.scene = replace(
            scene,
            ego=replace(scene.ego, footprint=real[EGO]),
            others=tuple(replace(v, footprint=real[v.name]) for v in scene.others),
        )
        self._detect_contact(self._actors.poses)
        self.observation = self._observe({}, np.zeros(3))

    def step(self, disturbance: HeldSignal) -> None:
        self._steps += 1
        time, before = self._steps * self._step, self._actors.poses
        self._setpoint.advance(disturbance, time)
        self._actors.advance({EGO: self._setpoint.pose, **self._others_at(time)})
        achieved = self._setpoint.measure(before[EGO], self._actors.poses[EGO])
        self._detect_contact(before)
        if not self._collided:
            self._actors.check_course()
        elif not self._teleport:
            achieved = np.zeros(3)  # what moves the ego now is the crash, which is no disturbance
        self.observation = self._observe(before, achieved)

    def follow(self, plan: Plan) -> None:
        self._setpoint.follow(plan)

    def show_margin(self, margin: float) -> None:
        colour = (0, 255, 0) if margin > 0 else (255, 0, 0)
        where = self._actors.above(EGO, 3.0)[:3]
        shown = np.floor(100 * margin) / 100  # rounded up, it would no longer be certified
        # Text lasts for wall time, and must last until the next, however fast the run goes.
        now, last = monotonic(), self._shown_at
        seconds = min(1.5 * (self._step if last is None else now - last), _LONGEST_SHOWN)
        self._shown_at = now
        self._client.call("write", f"margin {shown:.2f}", where, colour, seconds)

    def nudge(self, velocity: Array) -> Array:
        """The ego's move (x, y, yaw) in one step at this velocity. It spoils the run."""
        return self._actors.nudge(velocity)

    def sensor_has_fired(self) -> bool:
        self._sensed = self._sensed or self._client.call("was_hit", _WAIT_AT_END)
        return self._sensed

    def finish(self) -> None:
        if self._overlapped and not self._teleport and not self.sensor_has_fired():
            _log.warning(
                "The bodies' boxes touched, but CARLA's collision sensor reported nothing. "
                "The run counts as a collision"
            )

    @property
    def _collided(self) -> bool:
        return self._sensed or self._overlapped

    def _detect_contact(self, before: Poses) -> None:
        if self._collided:
            return
        gap = min((self._gap(n, before) for n in self._actors.poses if n != EGO), default=math.inf)
        self._overlapped = gap <= (0.0 if self._teleport else _SOLID_TOUCH)
        wait = _WAIT_IF_NEAR if gap < _NEAR and not self._teleport else 0.0
        self._sensed = self._client.call("was_hit", wait)

    def _gap(self, name: str, before: Poses) -> float:
        """The least distance from the ego's box over the step, or a lower bound if that is far."""
        now, spawned = self._actors.poses, self._actors.spawned
        shares = np.linspace(0.0, 1.0 if name in before else 0.0, _LOOKS_PER_STEP)[:, None]
        ego, other = (
            (now[n] - shares * difference(now[n], before.get(n, now[n]))).T for n in (EGO, name)
        )
        bodies = spawned[EGO].footprint, spawned[name].footprint
        at_least = float(np.hypot(*(ego - other)[:2]).min()) - sum(map(reach, bodies))
        if at_least > _NEAR:
            return at_least
        return float(clearances(bodies[0], tuple(ego), bodies[1], tuple(other)).min())

    def _others_at(self, time: float) -> dict[str, Array]:
        return {
            other.name: _pose_at(other.plan, time)
            for other in self.scene.others
            if other.plan.t[0] - _TIME_TOLERANCE <= time <= other.plan.t[-1] + _TIME_TOLERANCE
        }

    def _observe(self, before: Poses, achieved: Array) -> Observation:
        """Speeds come from the moves, since CARLA gives none for a body that is teleported."""
        time, poses, others = self._steps * self._step, self._actors.poses, {}
        for other in self.scene.others:
            if (pose := poses.get(other.name)) is not None:
                if other.name in before:
                    move = difference(pose, before[other.name])
                else:
                    move = _pose_at(other.plan, time + self._step) - _pose_at(other.plan, time)
                others[other.name] = _body(pose, turned(move, -pose[2])[0] / self._step)
        ego = _body(poses[EGO], self._setpoint.speed)
        return Observation(time, ego, others, self._collided, achieved)


def _pose_at(plan: Plan, time: float) -> Array:
    return np.concatenate(plan.poses_at(np.array([time])))


def _body(pose: Array, speed: float) -> BodyState:
    return BodyState(float(pose[0]), float(pose[1]), float(pose[2]), float(speed))
