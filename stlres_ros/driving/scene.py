"""Vehicles, their plans, and the disturbances on the ego. SI units, x forward, y left."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from stlres_ros.arrays import Array

CHANNELS = ("speed", "acceleration", "steering")
"""The columns of every driving disturbance: m/s, m/s^2 and rad."""

ALL_OTHERS = "others"
"""The name in `clearance(others)`, which no vehicle may have."""


@dataclass(frozen=True, eq=False)
class Plan:
    """Timed poses (N,) of a body's centre, linear between samples, turning the short way round.

    All values are finite, `t` strictly increases, and the ego's plan has two samples or more.
    """

    t: Array
    x: Array
    y: Array
    yaw: Array

    @staticmethod
    def straight(start: tuple[float, float], yaw: float, speed: float, duration: float) -> Plan:
        t = np.array([0.0, duration])
        x = start[0] + speed * math.cos(yaw) * t
        y = start[1] + speed * math.sin(yaw) * t
        return Plan(t, x, y, np.full(2, float(yaw)))

    def poses_at(self, times: Array) -> tuple[Array, Array, Array]:
        """x, y and yaw at `times`; outside the plan, its nearest end."""
        return (
            np.interp(times, self.t, self.x),
            np.interp(times, self.t, self.y),
            np.interp(times, self.t, np.unwrap(self.yaw)),
        )


@dataclass(frozen=True)
class Footprint:
    """A rectangle about the body's centre, grown by `radius`. A disc has only a radius."""

    length: float = 0.0
    width: float = 0.0
    radius: float = 0.0


@dataclass(frozen=True, eq=False)
class Vehicle:
    """Another road user. It exists only from its plan's first sample to its last."""

    name: str
    footprint: Footprint
    plan: Plan


@dataclass(frozen=True, eq=False)
class Ego:
    """The disturbed vehicle. Beyond its plan it goes straight on at its last speed."""

    footprint: Footprint
    wheelbase: float
    plan: Plan


@dataclass(frozen=True)
class Weights:
    """At level eps, each disturbance lies within eps times its weight."""

    speed: float = 0.0
    acceleration: float = 0.0
    steering: float = 0.0

    def as_array(self) -> Array:
        """The weights in the order of CHANNELS."""
        return np.array([self.speed, self.acceleration, self.steering], dtype=float)


@dataclass(frozen=True, eq=False)
class Scene:
    """The ego's plan starts at t = 0, which is the formula's time zero."""

    ego: Ego
    others: tuple[Vehicle, ...]
    weights: Weights


@dataclass(frozen=True)
class BodyState:
    """A body's centre pose, and its speed along its yaw (negative when reversing)."""

    x: float
    y: float
    yaw: float
    speed: float


@dataclass(frozen=True)
class Uncertainty:
    """Bounds on the errors of the monitor's inputs, which hold over the whole horizon.

    The ego is within `position` (m) and `heading` (rad) of where it is believed to be. Another
    body is within `prediction` (m), plus `prediction_drift` (m/s) times the look-ahead.
    """

    position: float = 0.0
    heading: float = 0.0
    prediction: float = 0.0
    prediction_drift: float = 0.0
