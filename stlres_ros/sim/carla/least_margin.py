"""The least margin of an actor over a drive, for a program that holds a CARLA client of its own."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import Any

from stlres_ros.arrays import Array
from stlres_ros.monitor.monitor import Monitor
from stlres_ros.sim.carla.client.road_users import RoadUsers
from stlres_ros.sim.carla.observer import LOOK_AHEAD, ObservedBody, WorldSnapshot, describe
from stlres_ros.sim.carla.types import Frame

PlannerFunction = Callable[[float, tuple[float, float, float, float], list[dict[str, Any]]], Any]
"""(time, (x, y, yaw, speed), objects) -> (t, x, y, yaw), in the terms of `Monitor`."""

# For this long (s) the world may be unreadable, as when an actor goes between two calls.
_LONGEST_GAP = 0.25


class LeastMargin:
    """Runs a Monitor on the world around `ego`, a `carla.Actor`. Call `update` at every tick.

    `value` is None until a frame has been judged, and `cause` says when and why it was least.
    """

    def __init__(
        self,
        ego: Any,
        preset: str | None,
        parameters: Mapping[str, Any] | None,
        planner: PlannerFunction | None,
    ) -> None:
        Monitor(preset, parameters)  # bad parameters are refused now, and not in mid-drive
        self.value: float | None = None
        self.cause = "no frame was judged"
        self._ego, self._world = ego.id, ego.get_world()
        self._preset, self._parameters, self._planner = preset, dict(parameters or {}), planner
        self._users = RoadUsers()
        self._monitor: Monitor | None = None
        self._last: Frame | None = None
        self._judged_at = math.nan

    def update(self) -> None:
        frame, users = self._users.read(self._world, self._world.get_snapshot())
        last, self._last = self._last, frame
        if last is None:  # it takes two frames to see how a teleported body moves
            self._judged_at = frame.seconds
        elif frame.seconds > last.seconds:
            self._judge(describe(frame, last, users, self._ego))

    def _judge(self, world: WorldSnapshot) -> None:
        now = world.time
        if world.ego is None:
            if now - self._judged_at > _LONGEST_GAP:
                self._note(0.0, now, world.problem)
            return
        self._judged_at = now
        monitor = self._monitor = self._monitor or self._monitor_for(world.ego)
        body, times = world.ego.state(), now + LOOK_AHEAD
        state = (body.x, body.y, body.yaw, body.speed)
        objects = [_object(name, other, times) for name, other in world.others.items()]
        monitor.set_objects(now, objects)
        monitor.set_state(now, *state)
        if self._planner is None:
            plan = world.ego.planned(times)
            monitor.set_plan(now, plan.t, plan.x, plan.y, plan.yaw)
        else:
            monitor.set_plan(now, *self._planner(now, state, objects))
        verdict = monitor.update(now)
        self._note(verdict.margin, now, verdict.message)

    def _monitor_for(self, ego: ObservedBody) -> Monitor:
        box = {"ego.size": [ego.footprint.length, ego.footprint.width], "ego.centre_offset": 0.0}
        return Monitor(self._preset, self._parameters | box)

    def _note(self, margin: float, time: float, why: str) -> None:
        if self.value is None or margin < self.value:
            self.value, self.cause = margin, f"at {time:.2f} s of CARLA's time: {why}"


def _object(name: str, body: ObservedBody, times: Array) -> dict[str, Any]:
    path = body.predicted(times)
    return {
        "id": name,
        "size": [body.footprint.length, body.footprint.width],
        "paths": [{"t": path.t, "x": path.x, "y": path.y, "yaw": path.yaw}],
    }
