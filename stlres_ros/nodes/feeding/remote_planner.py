"""The user's planning node, in lockstep with the bridge."""

from __future__ import annotations

from rclpy.node import Node
from trajectory_msgs.msg import MultiDOFJointTrajectory

from stlres_ros.driving.scene import Plan, Scene
from stlres_ros.errors import InputError
from stlres_ros.messages.cdr import Reader
from stlres_ros.messages.standard import read_plan
from stlres_ros.monitor.inputs.predictions import SAME_STAMP
from stlres_ros.nodes.feeding.lockstep import MonitorLink
from stlres_ros.sim.closed_loop.link import Step
from stlres_ros.wording import quoted

# Seconds of wall time. A planner that has once answered is found, and may just be slow.
_RESEND_AT_FIRST, _RESEND_LATER = 0.2, 2.0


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
        self._answer: Reader | None = None
        self._has_answered = False
        node.create_subscription(MultiDOFJointTrajectory, topic, self._hear, 10, raw=True)

    def begin(self, scene: Scene) -> None:
        """The node sees a new run as a jump of the clock."""

    def plan(self, step: Step) -> Plan:
        self._time, self._answer = step.time, None
        message: Reader = self._link.wait(
            lambda: self._answer,
            self._timeout,
            self._complaint,
            lambda: self._link.send(step),
            _RESEND_LATER if self._has_answered else _RESEND_AT_FIRST,
        )
        self._has_answered = True
        if message.frame.lstrip("/") != "map":
            raise InputError(f"it is in the frame {quoted(message.frame)}; give it in map")
        return read_plan(message)

    def _hear(self, data: bytes) -> None:
        message = Reader(data)
        self._last_stamp = message.stamp
        if self._answer is None and abs(message.stamp - self._time) <= SAME_STAMP:
            self._answer = message

    def _complaint(self) -> str:
        text = f"no plan for {self._time:g} s came on {self._topic} in {self._timeout:g} s. "
        if not self._node.count_publishers(self._topic):
            return text + "Nothing publishes there: start your planner, or see why it ended."
        if self._last_stamp is not None:
            text += f"The last was stamped {self._last_stamp:.9g}. "
        return text + (
            "Answer each odom with a reliable MultiDOFJointTrajectory that has the odom's stamp, "
            "or raise planner_timeout."
        )
