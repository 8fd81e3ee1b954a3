"""What the certificate, the witness search and the simulators need of a model of the ego."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from stlres_ros.arrays import Array
from stlres_ros.driving.geometry.path import Path
from stlres_ros.driving.scene import CHANNELS, BodyState, Ego
from stlres_ros.driving.signals import EGO_SIGNALS, EgoSignal, PathSamples
from stlres_ros.resilience.held_signal import HeldSignal

if TYPE_CHECKING:
    from stlres_ros.driving.models.reachable_set import ReachableSet
    from stlres_ros.driving.models.single_track.side_slip import SideSlip
    from stlres_ros.driving.problem import DrivingProblem

SPEED, ACCELERATION, STEERING = map(CHANNELS.index, ("speed", "acceleration", "steering"))
"""The columns of a disturbance."""


class PathState(NamedTuple):
    """The ego's state in path (Frenet) coordinates: m, m, rad and m/s."""

    progress: float = 0.0
    lateral: float = 0.0
    heading_error: float = 0.0
    speed_error: float = 0.0


@dataclass(frozen=True, eq=False)
class Motion:
    """The ego at the times `t` (N,). `speed` is along the path, disturbance included."""

    t: Array
    x: Array
    y: Array
    yaw: Array
    speed: Array
    progress: Array
    lateral: Array
    heading_error: Array
    speed_error: Array
    steering: Array
    gear: Array

    @property
    def samples(self) -> PathSamples:
        return PathSamples(self.t, self.progress, self.lateral, self.heading_error, self.speed)

    def state(self, k: int) -> PathState:
        columns = (self.progress, self.lateral, self.heading_error, self.speed_error)
        return PathState(*(float(column[k]) for column in columns))

    def body(self, k: int) -> BodyState:
        speed = float(self.gear[k] * self.speed[k])
        return BodyState(float(self.x[k]), float(self.y[k]), float(self.yaw[k]), speed)


class EgoModel(ABC):
    """A model of how the disturbed ego moves along `path`.

    `channels` name the columns of its disturbance, and `signals` are what a formula may ask of it.
    `side_slip` is None unless the bounds are to allow for it.
    """

    channels: tuple[str, ...] = CHANNELS
    signals: dict[str, EgoSignal] = EGO_SIGNALS
    ego: Ego
    path: Path
    side_slip: SideSlip | None = None
    never_reverses = False

    @abstractmethod
    def simulate(
        self, disturbance: HeldSignal, times: Array, start: PathState | None = None
    ) -> Motion:
        """The nonlinear model from `start` at `times[0]`; by default, from on the plan."""

    @abstractmethod
    def jacobians(self, motion: Motion) -> tuple[Array, Array]:
        """A (N, 4, 4) by the PathState and E (N, 4, 3) by the channels, at the motion's times."""

    @abstractmethod
    def reach(self, problem: DrivingProblem, times: Array, level: float) -> ReachableSet:
        """Bounds on every run from the problem's state whose disturbance is within `level`."""

    @property
    def switch_times(self) -> Array:
        """The times (s) at which the dynamics change, whatever the plan."""
        return np.zeros(0)

    def judged_until(self, disturbance: HeldSignal) -> float:
        """The time (s) after which every predicate counts as true, in a run from on the plan."""
        return math.inf

    def measure(self, samples: PathSamples) -> dict[str, Array]:
        """The value (N,) of each signal."""
        return {name: signal.measure(samples) for name, signal in self.signals.items()}
