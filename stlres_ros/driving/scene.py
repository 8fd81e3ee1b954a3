"""Vehicles, their plans, and the disturbances on the ego. SI units, x forward, y left."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

import numpy as np

from stlres_ros.arrays import Array, Indices

CHANNELS = ("speed", "acceleration", "steering")
"""The columns of every driving disturbance: m/s, m/s^2 and rad."""

ALL_OTHERS = "others"
"""The name in `clearance(others)`, which no vehicle may have."""

LONGEST_STOP = 20.0
"""The monitor's stopping model looks this far (s) ahead, unless the horizon is longer."""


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

    def state_at(self, time: float) -> BodyState:
        """The state at a time within the plan. A sample has the speed of the segment after it."""
        k = max(min(int(self.t.searchsorted(time, "right")), len(self.t) - 1) - 1, 0)
        t, x, y, yaw = (values[k : k + 2] for values in (self.t, self.x, self.y, self.yaw))
        yaw = np.unwrap(yaw)
        dx, dy, facing = x[-1] - x[0], y[-1] - y[0], yaw.mean()
        speed = float(math.hypot(dx, dy) / (t[-1] - t[0])) if len(t) > 1 else 0.0
        reversing = dx * math.cos(facing) + dy * math.sin(facing) < 0
        pose = [float(np.interp(time, t, values)) for values in (x, y, yaw)]
        return BodyState(pose[0], pose[1], pose[2], -speed if reversing else speed)

    def extended(
        self,
        start: float = math.inf,
        end: float = -math.inf,
        velocity: tuple[float, float] = (math.nan, math.nan),
    ) -> Plan:
        """The plan over [start, end] at least, as by `PlanBundle.extended`."""
        (plan,) = PlanBundle.of([self]).extended(start, end, np.array([velocity]))
        return plan


@dataclass(frozen=True, eq=False)
class PlanBundle:
    """Many plans, end to end in flat arrays (S,), so that work on all of them needs no loop.

    Plan j has `counts[j]` samples, on a time grid of its own.
    """

    counts: Indices
    t: Array
    x: Array
    y: Array
    yaw: Array

    @staticmethod
    def of(plans: Sequence[Plan]) -> PlanBundle:
        counts = np.array([len(plan.t) for plan in plans], dtype=np.intp)
        columns = zip([np.zeros(0)] * 4, *((p.t, p.x, p.y, p.yaw) for p in plans), strict=True)
        return PlanBundle(counts, *map(np.concatenate, columns))

    @staticmethod
    def on_grid(t: Array, x: Array, y: Array, yaw: Array) -> PlanBundle:
        """Plans that share the times `t` (N,), with poses (P, N)."""
        counts = np.full(len(x), len(t), dtype=np.intp)
        columns = (np.tile(t, len(x)), x, y, yaw)
        return PlanBundle(counts, *(np.asarray(values, float).ravel() for values in columns))

    @cached_property
    def last(self) -> Indices:
        """The index of each plan's last sample."""
        return self.counts.cumsum() - 1

    @cached_property
    def first(self) -> Indices:
        return self.last + 1 - self.counts

    def __iter__(self) -> Iterator[Plan]:
        for own in map(slice, self.first, self.last + 1):
            yield Plan(self.t[own], self.x[own], self.y[own], self.yaw[own])

    def take(self, plans: Sequence[int]) -> PlanBundle:
        """Only these plans, whose indices increase."""
        kept = np.zeros(len(self.counts), dtype=bool)
        kept[list(plans)] = True
        samples = kept.repeat(self.counts)
        columns = (values[samples] for values in (self.t, self.x, self.y, self.yaw))
        return PlanBundle(self.counts[kept], *columns)

    def joined(self, more: PlanBundle) -> PlanBundle:
        pairs = zip(*((b.counts, b.t, b.x, b.y, b.yaw) for b in (self, more)), strict=True)
        return PlanBundle(*map(np.concatenate, pairs))

    def extended(
        self,
        start: Array | float = math.inf,
        end: Array | float = -math.inf,
        velocity: Array | None = None,
    ) -> PlanBundle:
        """Each plan over [start, end] at least, at constant velocity and yaw beyond its samples.

        The velocity is the plan's row of `velocity` (P, 2), unless that is NaN: then it is that of
        the nearest segment, and a plan of one sample stands still.
        """
        first, last, inward = self.first, self.last, np.minimum(self.counts - 1, 1)
        late, early = np.flatnonzero(self.t[last] < end), np.flatnonzero(self.t[first] > start)
        plans = np.concatenate([late, early])
        edge = np.concatenate([last[late], first[early]])
        inner = edge + np.concatenate([-inward[late], inward[early]])
        t = np.concatenate([np.full(len(last), end)[late], np.full(len(first), start)[early]])
        step = np.where(inner == edge, 1.0, self.t[edge] - self.t[inner])
        rates = np.array([v[edge] - v[inner] for v in (self.x, self.y)]) / step
        if velocity is not None:
            rates = np.where(np.isnan(velocity[plans].T), rates, velocity[plans].T)
        dx, dy = rates * (t - self.t[edge])
        added = (t, self.x[edge] + dx, self.y[edge] + dy, self.yaw[edge])
        # np.insert keeps the order of ties, so one plan's end precedes the next one's start.
        places = np.concatenate([last[late] + 1, first[early]])
        old = (self.t, self.x, self.y, self.yaw)
        columns = [np.insert(ours, places, new) for ours, new in zip(old, added, strict=True)]
        return PlanBundle(self.counts + np.bincount(plans, minlength=len(last)), *columns)

    def poses_at(self, times: Array) -> tuple[Array, Array, Array]:
        """x, y and yaw (P, N) at `times` (N,). Each plan spans them, in two samples or more."""
        plans = np.arange(len(self.counts))
        # Complex numbers sort by their real part first, so one search serves all the plans.
        keys = np.repeat(plans, self.counts) + 1j * self.t
        after = keys.searchsorted(plans[:, None] + 1j * times, "right")
        after = after.clip(self.first[:, None] + 1, self.last[:, None])
        ends = np.array([after - 1, after])
        t = self.t[ends]
        share = (times - t[0]) / (t[1] - t[0])
        pairs = (self.x[ends], self.y[ends], np.unwrap(self.yaw[ends], axis=0))
        x, y, yaw = (low + share * (high - low) for low, high in pairs)
        return x, y, yaw


@dataclass(frozen=True)
class Footprint:
    """A rectangle about the body's centre, grown by `radius`. A disc has only a radius."""

    length: float = 0.0
    width: float = 0.0
    radius: float = 0.0

    @property
    def enclosing_radius(self) -> float:
        """Of the disc about its centre that holds it at any yaw."""
        return math.hypot(self.length, self.width) / 2 + self.radius


@dataclass(frozen=True, eq=False)
class Vehicle:
    """Another road user. It exists only from its plan's first sample to its last."""

    name: str
    footprint: Footprint
    plan: Plan


@dataclass(frozen=True, eq=False)
class Ego:
    """The disturbed vehicle. Beyond its plan it goes straight on at its last speed.

    With a `reaction_time` (s), it instead brakes after that time at `braking` (m/s^2). A formula
    sees its body grown by `padding` (m) at each end and at each side. With `side_slip`, the bounds
    also cover a body that points outside its turn, as a real car's does.
    """

    footprint: Footprint
    wheelbase: float
    plan: Plan
    reaction_time: float = 0.0
    braking: float = 4.0
    padding: tuple[float, float] = (0.0, 0.0)
    side_slip: bool = False


@dataclass(frozen=True)
class Weights:
    """The disturbances' relative sizes: at level eps, each lies within eps times its weight."""

    speed: float = 0.0
    acceleration: float = 0.0
    steering: float = 0.0

    def as_array(self) -> Array:
        """The weights in the order of CHANNELS."""
        return np.array([self.speed, self.acceleration, self.steering], dtype=float)


@dataclass(frozen=True, eq=False)
class Scene:
    """The ego among other vehicles. Its plan starts at t = 0, the formula's time zero.

    With `ignore_followers`, vehicles that follow the ego in its lane do not count. Vehicles ahead
    may also brake at `others_braking` (m/s^2), unless that is 0. `lanes` are outlines (N, 2) of
    the road, for pictures alone.
    """

    ego: Ego
    others: tuple[Vehicle, ...]
    weights: Weights
    ignore_followers: bool = False
    others_braking: float = 0.0
    lanes: tuple[Array, ...] = ()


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


_Posed = TypeVar("_Posed", Plan, BodyState)


def moved_forward(poses: _Posed, distance: float) -> _Posed:
    """The poses `distance` (m) further along their yaw, as from a rear axle to a body's centre."""
    x, y = poses.x + distance * np.cos(poses.yaw), poses.y + distance * np.sin(poses.yaw)
    return replace(poses, x=x, y=y)
