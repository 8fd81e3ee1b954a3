"""The monitor for Python callers: plain values in and out, around the engine that the node runs."""

from __future__ import annotations

import logging
import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from stlres_ros.driving.scene import BodyState
from stlres_ros.errors import InputError
from stlres_ros.monitor.engine import MonitorEngine
from stlres_ros.monitor.inputs.python_values import read_number, read_objects, read_poses
from stlres_ros.monitor.settings import MonitorSettings
from stlres_ros.monitor.verdict import Reason, Verdict
from stlres_ros.wording import quoted

if TYPE_CHECKING:
    from numpy.typing import ArrayLike


@dataclass(frozen=True)
class MonitorVerdict:
    """The monitor's answer at one instant. docs/monitor.md explains the levels and the reasons.

    The margins and `speed_limit` (m/s) are 0.0 when nothing could be certified, and the fields
    after `notes` are then None. `critical_time` (s) is on the clock of the inputs.
    """

    margin: float
    contact_margin: float
    speed_limit: float
    level: str
    reason: str
    message: str
    notes: tuple[str, ...]
    critical_vehicle: str | None = None
    critical_time: float | None = None
    observed_disturbance: float | None = None


class Monitor:
    """The online monitor, with no need of ROS. All times are seconds on one clock.

    `parameters` has the node's names, and wins over the `preset`. Bad ones raise InputError.
    No method raises: bad input gives a margin of 0.0 with a reason, until it is replaced.
    """

    def __init__(
        self, preset: str | None = None, parameters: Mapping[str, Any] | None = None
    ) -> None:
        given = {} if parameters is None else parameters
        if not isinstance(given, Mapping) or not all(isinstance(name, str) for name in given):
            raise InputError(f"parameters: give a dictionary by name, not {quoted(given)}")
        if preset is not None:
            given = {"preset": preset, **given}
        self._engine = MonitorEngine(MonitorSettings.from_parameters(given))

    def set_plan(
        self, stamp: float, t: ArrayLike, x: ArrayLike, y: ArrayLike, yaw: ArrayLike
    ) -> None:
        """The ego's poses (N,) at the absolute times `t`, as planned at `stamp`."""
        with self._reading("plan"):
            stamp = read_number("stamp", stamp)
            self._engine.set_plan(read_poses(stamp, (t, x, y, yaw)), stamp)

    def set_objects(self, stamp: float, objects: Sequence[Mapping[str, Any]]) -> None:
        """All the other road users; [] is an empty road.

        Each has an "id", a list of "paths" with the keys "t", "x", "y" and "yaw", and a shape:
        "size" [length, width], "radius", or "polygon" [[x, y], ...] in its own frame.
        """
        with self._reading("predictions"):
            stamp = read_number("stamp", stamp)
            self._engine.set_predictions(stamp, read_objects(stamp, objects))

    def set_state(self, stamp: float, x: float, y: float, yaw: float, speed: float) -> None:
        """The ego's measured pose, and its speed along its yaw (negative when reversing)."""
        with self._reading("odom"):
            state = map(read_number, ("x", "y", "yaw", "speed"), (x, y, yaw, speed))
            self._engine.set_state(read_number("stamp", stamp), BodyState(*state))

    def update(self, now: float) -> MonitorVerdict:
        """The verdict on the newest inputs."""
        try:
            now = read_number("now", now)
        except InputError as error:
            return _plain(Verdict.withheld(Reason.UNUSABLE_INPUT, str(error)))
        try:
            return _plain(self._engine.update(now))
        except Exception as error:  # A bug of ours must read as unsafe, not end the caller's loop.
            self._engine.forget()
            return _plain(Verdict.withheld(Reason.INTERNAL_ERROR, _logged(error)))

    def reset(self) -> None:
        """Start the formula's windows, `t` and `progress` afresh. The inputs are kept."""
        self._engine.reset()

    @contextmanager
    def _reading(self, topic: str) -> Iterator[None]:
        try:
            with np.errstate(all="ignore"):
                yield
        except InputError as error:
            self._engine.reject(topic, math.nan, str(error))
        except Exception as error:
            self._engine.reject(topic, math.nan, _logged(error))


def _logged(error: Exception) -> str:
    logging.getLogger("stlres_ros").error("the monitor met an internal error", exc_info=error)
    return f"internal error: {error!r}"


def _plain(verdict: Verdict) -> MonitorVerdict:
    bounds = verdict.bounds
    return MonitorVerdict(
        margin=verdict.margin,
        contact_margin=verdict.contact_margin,
        speed_limit=verdict.speed_limit,
        level=verdict.level.name,
        reason=verdict.reason.value,
        message=verdict.message,
        notes=verdict.notes,
        critical_vehicle=bounds.critical_vehicle if bounds else None,
        critical_time=bounds.critical_time if bounds else None,
        observed_disturbance=bounds.observed_disturbance if bounds else None,
    )
