"""Hearing a topic whatever its publishers' quality of service."""

from __future__ import annotations

from collections.abc import Callable
from importlib import import_module
from typing import NamedTuple

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.subscription import Subscription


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

    def profile(self) -> QoSProfile:
        profile = QoSProfile(depth=1)
        if not self.reliable:
            profile.reliability = ReliabilityPolicy.BEST_EFFORT
        if self.latched:
            profile.durability = DurabilityPolicy.TRANSIENT_LOCAL
        return profile


class Listener:
    """A subscriber to a topic's raw bytes, with one subscription per kind of publisher.

    No single subscription will do: one that every publisher accepts is best-effort and volatile,
    and so loses large messages and misses a plan that was latched before it came.
    """

    def __init__(
        self, node: Node, type_name: str, topic: str, on_message: Callable[[bytes], None]
    ) -> None:
        self._node, self._type_name, self._topic = node, type_name, topic
        self._on_message = on_message
        module, _, name = type_name.replace("/", ".").rpartition(".")
        self._type = getattr(import_module(module), name)
        self._subscriptions: dict[_Delivery, Subscription] = {}
        self._complaint = ""
        self._subscribe({_Delivery(reliable=True, latched=False)})

    def follow_publishers(self) -> None:
        """Call this several times a second."""
        name = self._node.resolve_topic_name(self._topic)
        publishers = self._node.get_publishers_info_by_topic(name)
        ours = [p for p in publishers if p.topic_type == self._type_name]
        if ours:
            self._subscribe({_Delivery.of(publisher.qos_profile) for publisher in ours})
        elif publishers:
            self._complain(f"{name} carries {publishers[0].topic_type}, not {self._type_name}")

    def _subscribe(self, wanted: set[_Delivery]) -> None:
        for delivery in wanted - self._subscriptions.keys():
            self._subscriptions[delivery] = self._node.create_subscription(
                self._type, self._topic, self._on_message, delivery.profile(), raw=True
            )
        for delivery in self._subscriptions.keys() - wanted:
            self._node.destroy_subscription(self._subscriptions.pop(delivery))

    def _complain(self, text: str) -> None:
        if text != self._complaint:
            self._complaint = text
            self._node.get_logger().warning(f"{text}, so `{self._topic}` cannot read it")
