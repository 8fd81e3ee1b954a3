"""Keeps the monitor's sizes equal to CARLA's boxes, which no standard message can carry."""

from __future__ import annotations

import time
from collections.abc import Mapping
from typing import Any, NamedTuple

from rclpy.node import Node

from stlres_ros.errors import InputError
from stlres_ros.nodes.feeding.remote_monitor import (
    monitor_name,
    parameter_client,
    parameter_request,
)
from stlres_ros.sim.carla.observer import ObservedBody

# Seconds of wall time. A reply is lost if the monitor has not yet discovered this node.
_ASK_AGAIN_AFTER, _COMPLAIN_AFTER = 1.0, 10.0


class _PendingCall(NamedTuple):
    """A request to set parameters, and the future of its reply."""

    values: dict[str, Any]
    reply: Any
    sent_at: float


class BoxSender:
    """A client that sets the monitor's sizes to CARLA's boxes.

    The node must be spun between calls, and must publish `predictions`.
    """

    def __init__(self, node: Node, monitor: str) -> None:
        self._monitor = monitor_name(node, monitor)
        self._node = node
        self._topic = node.resolve_topic_name("predictions")
        self._client = parameter_client(node, self._monitor)
        self._known: dict[str, Any] = {}
        self._request: _PendingCall | None = None
        self._readers: set[bytes] = set()
        self._last_known_at = time.monotonic()

    def are_known(self, ego: ObservedBody, others: Mapping[str, ObservedBody]) -> bool:
        """Whether the monitor has confirmed these bodies' sizes. If not, they are on their way."""
        self._notice_restart()
        self._read_reply()
        wanted = _parameters(ego, others)
        if all(self._known.get(name) == value for name, value in wanted.items()):
            self._last_known_at = time.monotonic()
            return True
        if self._request is None and self._client.service_is_ready():
            self._ask(wanted)
        if time.monotonic() - self._last_known_at > _COMPLAIN_AFTER:
            self._node.get_logger().warning(
                f"the monitor {self._monitor} has not taken CARLA's boxes, so no poses are "
                "published. Start it, or set configure_monitor to false",
                throttle_duration_sec=_COMPLAIN_AFTER,
            )
        return False

    def _notice_restart(self) -> None:
        """A new reader of the poses may be a restarted monitor, which has its default sizes."""
        readers = self._node.get_subscriptions_info_by_topic(self._topic)
        now = {bytes(reader.endpoint_gid) for reader in readers}
        if not now <= self._readers:
            self._known = dict.fromkeys(self._known)
            self._drop_request()
        self._readers = now

    def _read_reply(self) -> None:
        if self._request is None:
            return
        values, reply, sent_at = self._request
        if reply.done():
            if not (result := reply.result().result).successful:
                raise InputError(f"{self._monitor} refused CARLA's boxes: {result.reason}")
            self._known, self._request = values, None
        elif time.monotonic() - sent_at > _ASK_AGAIN_AFTER:
            self._drop_request()

    def _ask(self, wanted: dict[str, Any]) -> None:
        # None deletes a parameter: traffic comes and goes for hours.
        gone = {name: None for name in self._known if name.startswith("others.")}
        request = parameter_request(gone | wanted)
        self._known = {
            name: value for name, value in wanted.items() if self._known.get(name) == value
        }
        self._request = _PendingCall(wanted, self._client.call_async(request), time.monotonic())

    def _drop_request(self) -> None:
        if self._request is not None:
            self._client.remove_pending_request(self._request.reply)
            self._request = None


def _parameters(ego: ObservedBody, others: Mapping[str, ObservedBody]) -> dict[str, Any]:
    """Our poses are of the boxes' centres."""
    values: dict[str, Any] = {"ego.centre_offset": 0.0}
    for prefix, body in {"ego": ego, **{f"others.{n}": b for n, b in others.items()}}.items():
        values[f"{prefix}.size"] = [body.footprint.length, body.footprint.width]
    return values
