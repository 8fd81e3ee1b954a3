"""The bridge's topics, and its lockstep with the monitor."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from nav_msgs.msg import Odometry
from rclpy.client import Client
from rclpy.node import Node
from rosgraph_msgs.msg import Clock
from std_msgs.msg import Bool, Float64
from trajectory_msgs.msg import MultiDOFJointTrajectory

from stlres_ros.errors import InputError, UnavailableError
from stlres_ros.monitor.settings import PARAMETERS, MonitorSettings
from stlres_ros.nodes.common.runtime import Session
from stlres_ros.nodes.common.status import Status
from stlres_ros.nodes.feeding import messages
from stlres_ros.nodes.feeding.remote_monitor import (
    monitor_name,
    parameter_client,
    parameter_request,
)
from stlres_ros.sim.closed_loop.link import Answer, Step

# Seconds of wall time. What is sent before discovery has ended on both sides is lost.
_RESEND_STEP, _RESEND_REQUEST, _MAX_SPIN = 0.2, 1.0, 0.05
_A_LATER_STAMP = 1e-5  # s


class StoppedError(Exception):
    """A signal asked the node to stop."""


@dataclass(frozen=True)
class LinkSettings:
    """The options of a MonitorLink: the node's parameters of the same names."""

    monitor: str
    monitor_timeout: float
    configure_monitor: bool
    lockstep: bool
    real_time_factor: float

    def __post_init__(self) -> None:
        if self.monitor_timeout <= 0:
            raise InputError("monitor_timeout: give a time above 0, in seconds")
        if self.real_time_factor < 0:
            raise InputError("real_time_factor: give 1 for real time, or 0 for no limit")


class MonitorLink:
    """A Link over ROS. Raises StoppedError once the session is stopping."""

    def __init__(self, node: Node, session: Session, settings: LinkSettings) -> None:
        self._node, self._session, self._settings = node, session, settings
        self._monitor = monitor_name(node, settings.monitor)
        self._clock = node.create_publisher(Clock, "/clock", 10)
        self._plan = node.create_publisher(MultiDOFJointTrajectory, "plan", messages.LATCHED)
        self._predictions = node.create_publisher(MultiDOFJointTrajectory, "predictions", 10)
        self._odom = node.create_publisher(Odometry, "odom", 10)
        self._disturbance = node.create_publisher(Float64, "~/disturbance", 10)
        self._clearance = node.create_publisher(Float64, "~/clearance", 10)
        self._collision = node.create_publisher(Bool, "~/collision", 10)
        node.create_subscription(DiagnosticArray, f"{self._monitor}/status", self._hear, 10)
        self._status: Status | None = None
        self._last_step: Step | None = None
        self._awaited: tuple[float, float] | None = None
        self._plan_stamp = 0.0
        self._restarts = True
        self._due = -math.inf
        self._wants_limit = False

    def configure(self, settings: MonitorSettings) -> None:
        if self._settings.configure_monitor:
            self._restarts = True
            values = settings.scene_parameters() | {"restart_on_plan": True}
            self._set_parameters({n: PARAMETERS[n].checked(v, n) for n, v in values.items()})
        if self._settings.lockstep:
            self._ask(lambda: self._status, "published no status")
        if self._node.count_publishers(self._clock.topic_name) > 1:
            text = "another node publishes /clock too. Stop it, or use another ROS_DOMAIN_ID"
            self._node.get_logger().warning(text)

    def exchange(self, step: Step) -> Answer | None:
        last, self._last_step = self._last_step, step
        if step.obeys_limit and not self._wants_limit:
            # The monitor finds its limit only for a subscriber. The status ties it to a step.
            self._node.create_subscription(
                Float64, f"{self._monitor}/speed_limit", lambda _: None, 1
            )
            self._wants_limit = True
        self._pace(step.time - last.time if last and not step.begins_run else None)
        self._disturbance.publish(Float64(data=step.disturbance))
        self._clearance.publish(Float64(data=step.clearance))
        self._collision.publish(Bool(data=step.observation.collided))
        if step.begins_run:
            status = self._begin(step)
        else:
            # The state goes first, or its race with the plan would change the monitor's digits.
            status = self._verdict(step)
            if step.replans:
                status = self._verdict(step, step.time)
        if status is None:
            return None
        limit = None if math.isnan(status.speed_limit) else status.speed_limit
        return Answer(status.margin, status.contact_margin, status.level, limit)

    def send(self, step: Step) -> None:
        self._clock.publish(Clock(clock=messages.time_message(step.time)))
        self._predictions.publish(messages.predictions_message(step.time, step.predictions))
        self._odom.publish(messages.odometry_message(step.time, step.observation.ego))

    def wait(
        self,
        result: Callable[[], Any],
        timeout: float,
        complaint: Callable[[], str],
        send: Callable[[], None],
        every: float,
    ) -> Any:
        """Call `send` now, and again `every` so many seconds, until there is a `result`."""
        started = sent = time.monotonic()
        send()
        while not (found := result()):
            now = time.monotonic()
            if now - started > timeout:
                raise UnavailableError(complaint())
            if now - sent > every:
                sent = now
                send()
            self._spin(_MAX_SPIN)
        return found

    def _begin(self, step: Step) -> Status | None:
        """Where plans change, the formula starts at a reset, once the run's inputs are in."""
        configures = self._settings.configure_monitor
        if configures and self._restarts == step.replans:
            self._restarts = not step.replans
            self._set_parameters({"restart_on_plan": self._restarts})
        status = self._verdict(step, step.time)
        if not (configures and step.replans):
            return status
        from std_srvs.srv import Trigger

        client = self._node.create_client(Trigger, f"{self._monitor}/reset")
        self._call(client, Trigger.Request(), "did not reset")
        return self._verdict(step, step.time + _A_LATER_STAMP)

    def _verdict(self, step: Step, plan_stamp: float | None = None) -> Status | None:
        """Send the step, and its plan too if that has a stamp."""
        if plan_stamp is not None:
            self._plan_stamp = plan_stamp
            self._plan.publish(messages.plan_message(step.plan, plan_stamp))
        self._awaited = step.time, self._plan_stamp
        if not self._settings.lockstep:
            self.send(step)
            return self._status
        failure = f"did not answer the step at {step.time:g} s"
        return self._ask(self._answer, failure, lambda: self.send(step))

    def _hear(self, message: DiagnosticArray) -> None:
        # The first answer to a step is the one that counts, however slowly this node runs.
        if not self._answer():
            self._status = Status.of(message)

    def _answer(self) -> Status | None:
        status, step = self._status, self._last_step
        if status is None or step is None or self._awaited is None:
            return None
        if step.obeys_limit and math.isnan(status.speed_limit):
            return None
        return status if status.answers(*self._awaited) else None

    def _pace(self, elapsed: float | None) -> None:
        """Wait until a step `elapsed` (s) after the last is due. Lost time is not made up."""
        factor, now = self._settings.real_time_factor, time.monotonic()
        self._due = max(self._due + elapsed / factor, now) if elapsed and factor else now
        self._spin(0.0)
        while (remaining := self._due - time.monotonic()) > 0:
            self._spin(min(remaining, _MAX_SPIN))

    def _set_parameters(self, values: dict[str, Any]) -> None:
        client, request = parameter_client(self._node, self._monitor), parameter_request(values)
        reply = self._call(client, request, "did not take the scenario's parameters")
        if not reply.result.successful:
            raise InputError(f"{self._monitor} refused the scenario: {reply.result.reason}")

    def _call(self, client: Client, request: Any, failure: str) -> Any:
        calls: list[Any] = []
        self._ask(client.service_is_ready, "was not found")
        reply = self._ask(
            lambda: next((call.result() for call in calls if call.done()), None),
            failure,
            lambda: calls.append(client.call_async(request)),
            _RESEND_REQUEST,
        )
        self._node.destroy_client(client)
        return reply

    def _ask(
        self,
        result: Callable[[], Any],
        failure: str,
        send: Callable[[], None] = lambda: None,
        every: float = _RESEND_STEP,
    ) -> Any:
        timeout = self._settings.monitor_timeout
        return self.wait(result, timeout, lambda: self._complaint(failure), send, every)

    def _spin(self, timeout: float) -> None:
        self._session.spin_once(timeout)
        if self._session.stopping:
            raise StoppedError

    def _complaint(self, failure: str) -> str:
        text = f"the monitor {self._monitor} {failure} in {self._settings.monitor_timeout:g} s"
        if self._status is None:
            return f"{text}. Start it, or set lockstep and configure_monitor to false."
        return (
            f"{text}. Its last status was: {self._status.message}. Check that it still runs, "
            "with use_sim_time true and this node's topics."
        )
