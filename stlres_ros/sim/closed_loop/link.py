"""What passes between a simulator and a monitor."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

from stlres_ros.driving.scene import Plan
from stlres_ros.monitor.inputs.predictions import Predictions
from stlres_ros.monitor.settings import MonitorSettings
from stlres_ros.monitor.verdict import Severity
from stlres_ros.sim.protocol import Observation


@dataclass(frozen=True, eq=False)
class Step:
    """One instant. `time`, `plan` and `predictions` are on the clock, which runs on across runs.

    `disturbance` is the signed level that acted over the last step. In a run that `replans`, the
    formula's windows run on from its start, whatever the plans do.
    """

    time: float
    plan: Plan
    predictions: Predictions
    observation: Observation
    disturbance: float
    find_clearance: Callable[[], float]
    obeys_limit: bool = False
    replans: bool = False

    @cached_property
    def clearance(self) -> float:
        """The gap (m) to the nearest body: 0 on contact, and infinite on an empty road."""
        return self.find_clearance()

    @property
    def begins_run(self) -> bool:
        return not self.observation.time


@dataclass(frozen=True)
class Answer:
    """The monitor's verdict on a step. `speed_limit` (m/s) is None if nobody wants it."""

    margin: float
    contact_margin: float
    level: Severity
    speed_limit: float | None = None


class Link(Protocol):
    """A connection to a monitor, over ROS or in this process."""

    def configure(self, settings: MonitorSettings) -> None:
        """Give the monitor the scene's formula, bodies and weights, before the first step."""

    def exchange(self, step: Step) -> Answer | None:
        """Send a step. None means that no verdict was waited for and none has come."""
