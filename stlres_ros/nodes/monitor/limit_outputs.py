"""The speed limit in the messages that Autoware and Nav2 obey."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, Protocol

from rclpy.node import Node
from std_msgs.msg import Header

from stlres_ros.monitor.settings import MonitorSettings
from stlres_ros.monitor.speed_limit import MAX_SPEED
from stlres_ros.monitor.verdict import Verdict
from stlres_ros.nodes.feeding.messages import LATCHED
from stlres_ros.nodes.monitor.message_types import message_type

_BINDING = 1.0  # m/s: a limit this little above the ego's speed is about to slow it
_MIN_RAMP = 0.5  # s
_NAV2_NO_LIMIT, _NAV2_STOP = 0.0, 1e-3


class LimitOutput(Protocol):
    """A publisher of the verdict's speed limit."""

    def publish(self, header: Header, verdict: Verdict, settings: MonitorSettings) -> None: ...


class AutowareLimit:
    """A candidate for Autoware's velocity limit selector, which keeps the last of each sender."""

    def __init__(self, node: Node) -> None:
        self._type = message_type("autoware_internal_planning_msgs/msg/VelocityLimit")
        self._publisher = node.create_publisher(self._type, "~/velocity_limit", LATCHED)
        self._sender = node.get_fully_qualified_name()

    def publish(self, header: Header, verdict: Verdict, settings: MonitorSettings) -> None:
        limit = float(min(verdict.speed_limit, MAX_SPEED))
        message = self._type(stamp=header.stamp, max_velocity=limit, sender=self._sender)
        # Autoware would slow down far more gently than the limit assumes. But it applies the
        # hardest constraints to the limits of all senders, so ours are given only while needed.
        if verdict.bounds and limit < abs(verdict.bounds.speed) + _BINDING:
            jerk = settings.braking / max(settings.reaction_time, _MIN_RAMP)
            message.use_constraints = True
            message.constraints.min_acceleration = -float(settings.braking)
            message.constraints.min_jerk, message.constraints.max_jerk = -jerk, jerk
        self._publisher.publish(message)


class Nav2Limit:
    """A limit for Nav2's controller server."""

    def __init__(self, node: Node) -> None:
        self._type = message_type("nav2_msgs/msg/SpeedLimit")
        self._publisher = node.create_publisher(self._type, "~/nav2_speed_limit", LATCHED)

    def publish(self, header: Header, verdict: Verdict, settings: MonitorSettings) -> None:
        limit = verdict.speed_limit
        # Some controllers take the limit as their speed, even above the robot's own maximum.
        capped = max(min(limit, settings.cruise_speed or math.inf), _NAV2_STOP)
        speed = _NAV2_NO_LIMIT if math.isinf(limit) else float(capped)
        self._publisher.publish(self._type(header=header, percentage=False, speed_limit=speed))


def limit_outputs(node: Node, parameters: dict[str, Any]) -> list[LimitOutput]:
    """Those that were asked for. Raises UnavailableError if a type is not installed."""
    makers: dict[str, Callable[[Node], LimitOutput]] = {
        "publish.velocity_limit": AutowareLimit,
        "publish.nav2_speed_limit": Nav2Limit,
    }
    return [make(node) for name, make in makers.items() if parameters[name]]
