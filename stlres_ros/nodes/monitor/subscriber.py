"""Hearing a topic whatever its publishers' type and quality of service."""

from __future__ import annotations

from collections.abc import Callable, Collection
from functools import partial
from typing import NamedTuple

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.subscription import Subscription

from stlres_ros.errors import UnavailableError
from stlres_ros.nodes.monitor.message_types import message_type
from stlres_ros.wording import listed


class _Delivery(NamedTuple):
    """The parts of a quality of service that a subscription must match."""

    reliable: bool
    latched: bool

    @staticmethod
    def of(profile: QoSProfile) -> _Delivery:
        return _Delivery(
            profile.reliability == ReliabilityPolicy.RELIABLE,
            profile.durability == DurabilityPolicy.TRANSIENT_LOCAL,
        )

    def profile(self, depth: int) -> QoSProfile:
        profile = QoSProfile(depth=depth)
        if not self.reliable:
            profile.reliability = ReliabilityPolicy.BEST_EFFORT
        if self.latched:
            profile.durability = DurabilityPolicy.TRANSIENT_LOCAL
        return profile


class Listener:
    """A subscriber to a topic's raw bytes, with one subscription per kind of publisher.

    No single subscription will do: one that every publisher accepts is best-effort and volatile,
    and so loses large messages and misses a plan that was latched before it came.
    The publishers also choose among the `types`. Until there is one, the `expected` type is heard.
    `on_message` gets the type and the bytes, and `on_fault` says why the topic cannot be heard.
    """

    def __init__(
        self,
        node: Node,
        topic: str,
        types: Collection[str],
        on_message: Callable[[str, bytes], None],
        on_fault: Callable[[str], None],
        expected: str | None = None,
        depth: int = 1,
    ) -> None:
        self._node, self._topic, self._types, self._depth = node, topic, types, depth
        self._on_message, self._on_fault = on_message, on_fault
        self._subscriptions: dict[tuple[str, _Delivery], Subscription] = {}
        self._complaint = ""
        if expected:
            self._subscribe(expected, {_Delivery(reliable=True, latched=False)})

    def follow_publishers(self) -> None:
        """Call this several times a second."""
        name = self._node.resolve_topic_name(self._topic)
        publishers = self._node.get_publishers_info_by_topic(name)
        ours = [p for p in publishers if p.topic_type in self._types]
        kinds = sorted({publisher.topic_type for publisher in ours})
        if len(kinds) > 1:
            self._fail(f"{name} carries both {kinds[0]} and {kinds[1]}; give each its own topic")
        elif kinds:
            try:
                self._subscribe(kinds[0], {_Delivery.of(p.qos_profile) for p in ours})
            except UnavailableError as error:
                self._fail(f"{name}: {error}")
        elif publishers:
            self._keep_only({key for key in self._subscriptions if key[0] in self._types})
            found, wanted = publishers[0].topic_type, listed(self._types)
            self._complain(f"{name} carries {found}, but `{self._topic}` reads only {wanted}")

    def _subscribe(self, kind: str, deliveries: set[_Delivery]) -> None:
        # In one process a topic has one type, so those of another must go first.
        self._keep_only({key for key in self._subscriptions if key[0] == kind})
        wanted = {(kind, delivery) for delivery in deliveries}
        for key in wanted - self._subscriptions.keys():
            profile, hear = key[1].profile(self._depth), partial(self._on_message, kind)
            self._subscriptions[key] = self._node.create_subscription(
                message_type(kind), self._topic, hear, profile, raw=True
            )
        self._keep_only(wanted)

    def _keep_only(self, wanted: set[tuple[str, _Delivery]]) -> None:
        for key in self._subscriptions.keys() - wanted:
            self._node.destroy_subscription(self._subscriptions.pop(key))

    def _fail(self, text: str) -> None:
        self._keep_only(set())
        self._complain(text)
        self._on_fault(text)

    def _complain(self, text: str) -> None:
        if text != self._complaint:
            self._complaint = text
            self._node.get_logger().warning(text)
