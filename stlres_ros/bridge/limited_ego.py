"""An ego whose planner obeys the monitor's speed limit."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from stlres_ros.arrays import running_total
from stlres_ros.driving.geometry.path import Path
from stlres_ros.driving.models.base import SPEED
from stlres_ros.driving.scene import Ego, Plan
from stlres_ros.resilience.held_signal import HeldSignal
from stlres_ros.sim.protocol import Observation, Simulator

_PLAN_STEP = 0.25  # s
_ACCELERATION = 0.5  # m/s^2


class LimitedEgo:
    """An ego that keeps to its plan's path, and caps the plan's speed.

    The cap falls at `ego.braking` and rises gently. The disturbance still acts on top. Each of its
    plans lasts `duration` (s).
    """

    def __init__(self, ego: Ego, duration: float) -> None:
        self._path, self._braking = Path(ego.plan), ego.braking
        self._offsets = np.linspace(0.0, duration, math.ceil(duration / _PLAN_STEP) + 1)
        self._limit = self._cap = math.inf
        self._time = self._step = self._progress = 0.0

    def obey(self, limit: float) -> None:
        self._limit = limit

    def step(self, simulator: Simulator, disturbance: HeldSignal) -> Observation:
        """The simulator follows the whole plan, so what the cap takes off goes in as a speed."""
        planned = float(self._path.speed_at(self._time))
        lowest = min(self._cap, planned) - self._braking * self._step
        self._cap = min(max(self._limit, lowest), self._cap + _ACCELERATION * self._step)
        slowed = np.zeros(disturbance.values.shape[1])
        slowed[SPEED] = min(self._cap - planned, 0.0)
        seen = simulator.step(HeldSignal(disturbance.t, disturbance.values + slowed))
        self._time, self._step = seen.time, seen.time - self._time
        body = seen.ego
        self._progress = self._path.locate(body.x, body.y, body.yaw, self._progress, body.speed)[0]
        return replace(seen, achieved=seen.achieved - slowed)

    def plan(self) -> Plan:
        """From where the ego is, on the run's clock."""
        t = self._time + self._offsets
        planned = np.diff(self._path.progress_at(t))
        driven = running_total(np.minimum(planned, self._cap * np.diff(t)))
        return Plan(t, *self._path.poses(self._progress + driven))
