"""The user's planning node, in lockstep with the bridge."""

from __future__ import annotations

import time
from typing import cast

from rclpy.node import Node

from stlres_ros.driving.geometry.path import Path
from stlres_ros.driving.scene import Plan, Scene
from stlres_ros.errors import InputError
from stlres_ros.messages.adapters import DECODERS
from stlres_ros.messages.cdr import Reader
from stlres_ros.messages.standard import PATH, TRAJECTORY
from stlres_ros.monitor.inputs.predictions import SAME_STAMP
from stlres_ros.monitor.inputs.received_plan import ReceivedPlan
from stlres_ros.nodes.feeding.lockstep import MonitorLink
from stlres_ros.nodes.monitor.subscriber import Listener
from stlres_ros.sim.closed_loop.link import Step
from stlres_ros.sim.closed_loop.planner import PlannerError
from stlres_ros.sim.closed_loop.untimed_plans import timed_from
from stlres_ros.wording import listed, quoted

# Seconds of wall time. A planner that has once answered is found, and may just be slow.
_RESEND_AT_FIRST, _RESEND_LATER = 0.2, 2.0
_LOOK_EVERY = 0.1  # for publishers

_TYPES = [kind for role, kind in DECODERS if role == "plan"]


class RemotePlanner:
    """The Planner that publishes each step, and waits `timeout` (s) for a plan with its stamp."""

    def __init__(self, node: Node, link: MonitorLink, topic: str, timeout: float) -> None:
        try:
            self._topic = node.resolve_topic_name(topic)
        except (RuntimeError, ValueError):
            raise InputError(f"planner_topic: {quoted(topic)} is not a topic's name") from None
        if self._topic in map(node.resolve_topic_name, ("plan", "predictions")):
            raise InputError(
                f"planner_topic: the bridge itself publishes {self._topic}. "
                "Remap your planner's output to another name, such as planned."
            )
        if timeout <= 0:
            raise InputError("planner_timeout: give a time above 0, in seconds")
        self._node, self._link, self._timeout = node, link, timeout
        self._time = 0.0
        self._last_stamp: float | None = None
        self._answer: tuple[str, Reader] | None = None
        self._has_answered = False
        self._cruise_speed, self._next_look = 0.0, 0.0
        self._listener = Listener(node, topic, _TYPES, self._hear, _refuse, depth=10)

    def begin(self, scene: Scene) -> None:
        """The node sees a new run as a jump of the clock."""
        path = Path(scene.ego.plan)
        self._cruise_speed = float(path.timetable.slopes.max())

    def plan(self, step: Step) -> Plan:
        self._time, self._answer = step.time, None
        kind, message = self._link.wait(
            self._poll,
            self._timeout,
            self._complaint,
            lambda: self._link.send(step),
            _RESEND_LATER if self._has_answered else _RESEND_AT_FIRST,
        )
        self._has_answered = True
        plan = DECODERS["plan", kind](message)
        if message.frame.lstrip("/") != "map":
            raise InputError(f"it is in the frame {quoted(message.frame)}; give it in map")
        if kind == TRAJECTORY:
            return cast(Plan, plan)
        received = ReceivedPlan.of_path(plan) if kind == PATH else ReceivedPlan.of_speeds(plan)
        return timed_from(received, step.time, step.observation.ego, self._cruise_speed)

    def _poll(self) -> tuple[str, Reader] | None:
        if self._answer is None and time.monotonic() >= self._next_look:
            self._next_look = time.monotonic() + _LOOK_EVERY
            found = {p.topic_type for p in self._node.get_publishers_info_by_topic(self._topic)}
            if found and found.isdisjoint(_TYPES):
                _refuse(f"{self._topic} carries {min(found)}; publish one of {listed(_TYPES)}")
            self._listener.follow_publishers()
        return self._answer

    def _hear(self, kind: str, data: bytes) -> None:
        message = Reader(data)
        self._last_stamp = message.stamp
        if self._answer is None and abs(message.stamp - self._time) <= SAME_STAMP:
            self._answer = kind, message

    def _complaint(self) -> str:
        text = f"no plan for {self._time:g} s came on {self._topic} in {self._timeout:g} s. "
        if not self._node.count_publishers(self._topic):
            return text + "Nothing publishes there: start your planner, or see why it ended."
        if self._last_stamp is not None:
            text += f"The last was stamped {self._last_stamp:.9g}. "
        return text + "Answer each odom with a plan that has its stamp, or raise planner_timeout."


def _refuse(fault: str) -> None:
    raise PlannerError(f"planner_topic: {fault}")
