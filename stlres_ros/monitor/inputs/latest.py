"""Which of the messages received on one input counts."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Generic, TypeVar

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Received(Generic[T]):
    """One message: its `value`, or the `fault` that made it unusable."""

    topic: str
    stamp: float
    frame: str
    value: T | None
    fault: str = ""


class LatestMessage(Generic[T]):
    """The message that counts on one input.

    `held` is the newest by its stamp, but an unusable one always takes its place.
    """

    def __init__(self) -> None:
        self.held: Received[T] | None = None
        self._last_to_arrive: Received[T] | None = None
        self._stamp_misleads = False

    def put(self, message: Received[T]) -> None:
        self._last_to_arrive = message
        if not self._is_late(message):
            self.held, self._stamp_misleads = message, False

    def trust_arrival_order(self) -> None:
        """For when stamps mislead: the clock went back, or the held stamp lies in the future.

        The messages of a restart can overtake its clock, and have then been set aside as late.
        """
        self.held, self._stamp_misleads = self._last_to_arrive, True

    def _is_late(self, message: Received[T]) -> bool:
        held = self.held
        if held is None or held.fault or message.fault or held.topic != message.topic:
            return False
        return message.stamp < held.stamp and not self._stamp_misleads
