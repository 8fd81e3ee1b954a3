"""Obeying the monitor's speed limit."""

from __future__ import annotations

import math

import numpy as np

from stlres_ros.arrays import running_total
from stlres_ros.driving.geometry.path import Path
from stlres_ros.driving.scene import BodyState, Plan
from stlres_ros.monitor.inputs.predictions import SAME_STAMP, distinct
from stlres_ros.sim.handover import place_on

_ACCELERATION = 0.5  # m/s^2


class SpeedCap:
    """A cap on the speed of each plan. It falls at `braking` (m/s^2), and rises gently."""

    def __init__(self, braking: float) -> None:
        self.limit = self._cap = math.inf
        self._braking = braking
        self._time: float | None = None

    def capped(self, plan: Plan, time: float, ego: BodyState) -> Plan:
        """The plan's path from where the ego is at `time`, no faster than the cap."""
        if plan.t[-1] <= time + SAME_STAMP:
            plan = plan.extended(end=time + 1.0)  # The ego goes on past the end, so the cap must.
        path = Path(plan)
        if self._time is not None:
            step = time - self._time
            lowest = min(self._cap, float(path.speed_at(time))) - self._braking * step
            self._cap = min(max(self.limit, lowest), self._cap + _ACCELERATION * step)
        self._time = time
        t = np.append(time, plan.t[plan.t > time + SAME_STAMP])
        driven = np.minimum(np.diff(path.progress_at(t)), self._cap * np.diff(t))
        progress = place_on(path, time, ego)[0] + running_total(driven)
        # The path's own corners are kept, at the times at which they are now reached.
        corners = np.zeros(0) if path.is_straight else path.line.knots
        times = distinct(np.union1d(t, np.interp(corners, progress, t)))
        return Plan(times, *path.poses(np.interp(times, t, progress)))
