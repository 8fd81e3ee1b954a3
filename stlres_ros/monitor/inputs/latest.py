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
    """The message that counts on one input: `held` is the last to arrive, but for a straggler.

    A straggler is stamped up to `patience` (s) before the one held, which soon goes stale anyway.
    """

    def __init__(self) -> None:
        self.held: Received[T] | None = None
        self.straggler: Received[T] | None = None
        self._stamp_misleads = False

    def put(self, message: Received[T], patience: float = 0.0) -> None:
        if self._straggles(message, patience):
            self.straggler = message
        else:
            self.held, self.straggler, self._stamp_misleads = message, None, False

    def trust_arrival_order(self) -> None:
        """For when stamps mislead: the clock went back, or the held stamp lies in the future.

        The messages of a restart can overtake its clock, and have then been set aside.
        """
        self.held, self.straggler, self._stamp_misleads = self.straggler or self.held, None, True

    def _straggles(self, message: Received[T], patience: float) -> bool:
        held = self.held
        if held is None or held.fault or message.fault or self._stamp_misleads:
            return False
        # Stamps that advance again from an earlier time are those of a sender that went back.
        if self.straggler and self.straggler.stamp < message.stamp:
            return False
        return held.stamp - patience <= message.stamp < held.stamp
