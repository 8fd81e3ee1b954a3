"""Bringing the monitor's inputs into one frame, each at its own stamp."""

from __future__ import annotations

from typing import Any, TypeVar

from stlres_ros.errors import InputError
from stlres_ros.monitor.inputs.latest import Received
from stlres_ros.monitor.inputs.transforms import FrameTree
from stlres_ros.monitor.verdict import NoVerdictError, Reason

T = TypeVar("T")

_WORTH_A_NOTE = 0.1  # s


class OneFrame:
    """It moves each message once, so that the same message stays the same value."""

    def __init__(self) -> None:
        self.tree = FrameTree()
        self._moved: dict[str, tuple[Received[Any], str, Any, tuple[str, ...]]] = {}

    def target(self, plan: str, odometry: str) -> str:
        """The plan's frame if the odometry's hangs from it, as `odom` does from `map`.

        A plan lasts, so moved the other way it would miss every later correction of the pose.
        """
        return plan if plan in self.tree.ancestry(odometry) else odometry

    def value(
        self, message: Received[T], other: Received[Any], now: float, timeout: float
    ) -> tuple[T, tuple[str, ...]]:
        """The usable message's value in the frame of `other`, and notes."""
        value: Any = message.value
        if message.frame == (target := other.frame):
            return value, ()
        kept = self._moved.get(message.topic)
        if kept is None or kept[:2] != (message, target):
            frames = (
                f"{message.topic} is in frame {message.frame!r} and {other.topic} in {target!r}"
            )
            try:
                # To tf, a stamp of zero means the present.
                change = self.tree.change(message.frame, target, message.stamp or now, timeout)
            except InputError as error:
                raise NoVerdictError(Reason.FRAME_MISMATCH, f"{frames}, but {error}") from None
            note = f"the transform for {message.topic} is extrapolated by {change.carried:.1f} s"
            notes = (note,) if change.carried > _WORTH_A_NOTE else ()
            kept = self._moved[message.topic] = message, target, value.moved(change), notes
        return kept[2], kept[3]
