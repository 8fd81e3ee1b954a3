"""Bringing the monitor's inputs into one frame, each at its own stamp."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

import numpy as np

from stlres_ros.errors import InputError
from stlres_ros.monitor.inputs.latest import Received
from stlres_ros.monitor.inputs.odometry import Odometry
from stlres_ros.monitor.inputs.predictions import Predictions
from stlres_ros.monitor.inputs.transforms import FrameChange, FrameTree
from stlres_ros.monitor.verdict import NoVerdictError, Reason

T = TypeVar("T")
Notes = tuple[str, ...]

_WORTH_A_NOTE = 0.1  # s
_JUMP, _AROUND = 0.05, 10.0  # m: by which a correction moves a point so far from the ego


class OneFrame:
    """It moves each message once, so that the same message stays the same value.

    `now` (s) stands for a stamp of zero, as in tf. A link's sample may be `timeout` (s) away.
    """

    def __init__(self) -> None:
        self.tree = FrameTree()
        self.now = self.timeout = 0.0
        self._moved: dict[str, tuple[object, tuple[Any, Notes]]] = {}

    def target(self, plan: str, odometry: str) -> str:
        """The plan's frame if the odometry's hangs from it, as `odom` does from `map`.

        A plan lasts, so moved the other way it would miss every later correction of the pose.
        """
        return plan if plan in self.tree.ancestry(odometry) else odometry

    def value(self, message: Received[T], anchor: Received[Any]) -> tuple[T, Notes]:
        """The usable message's value in the frame of `anchor`."""
        value: Any = message.value
        if message.frame == anchor.frame:
            return value, ()

        def move() -> tuple[T, Notes]:
            with _naming(message, anchor):
                change = self._change(message, anchor.frame)
                return value.moved(change), _notes(message, change)

        return self._once(message.topic, (message, anchor.frame), move)

    def objects(
        self, message: Received[Predictions], state: Received[Odometry], anchor: Received[Any]
    ) -> tuple[Predictions, Notes]:
        """As `value`, but a correction of the ego's pose since their stamp does not enter a gap.

        What the ego sees moves with it. In any other frame, an object may have moved or not.
        """
        seen, ego = message.value, state.value
        assert seen is not None and ego is not None
        if not seen.ids:  # An empty road needs no frame.
            return seen, ()
        if state.frame == anchor.frame:
            return self.value(message, anchor)

        def with_the_ego() -> FrameChange:
            return self._change(message, state.frame).then(self._change(state, anchor.frame))

        def move() -> tuple[Predictions, Notes]:
            if state.frame in self.tree.ancestry(message.frame):
                with _naming(message, anchor):
                    return seen.moved(change := with_the_ego()), _notes(message, change)
            fixed, notes = self.value(message, anchor)
            # If tf does not reach back to their stamp, it shows no correction since.
            with suppress(InputError):
                then, now = (self._change(state, anchor.frame, m.stamp) for m in (message, state))
                difference = now.matrix - then.matrix
                shift = math.hypot(*difference[:2] @ [ego.state.x, ego.state.y, ego.height, 1])
                if shift + _AROUND * float(np.abs(difference[:2, :2]).max()) > _JUMP:
                    return fixed.or_else(seen.moved(with_the_ego())), notes
            return fixed, notes

        return self._once("objects", (message, state, anchor.frame), move)

    def _change(
        self, message: Received[Any], target: str, stamp: float | None = None
    ) -> FrameChange:
        stamp = message.stamp if stamp is None else stamp
        return self.tree.change(message.frame, target, stamp or self.now, self.timeout)

    def _once(
        self, name: str, source: object, move: Callable[[], tuple[T, Notes]]
    ) -> tuple[T, Notes]:
        if name not in self._moved or self._moved[name][0] != source:
            self._moved[name] = source, move()
        return self._moved[name][1]


@contextmanager
def _naming(message: Received[Any], anchor: Received[Any]) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        frames = (
            f"{message.topic} is in frame {message.frame!r} and {anchor.topic} in {anchor.frame!r}"
        )
        raise NoVerdictError(Reason.FRAME_MISMATCH, f"{frames}, but {error}") from None


def _notes(message: Received[Any], change: FrameChange) -> Notes:
    note = f"the transform for {message.topic} is extrapolated by {change.carried:.1f} s"
    return (note,) if change.carried > _WORTH_A_NOTE else ()
