"""Counting a disturbance once, under a planner that starts each plan at the measured speed."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from stlres_ros.driving.geometry.polyline import Polyline
from stlres_ros.driving.models.base import ACCELERATION, SPEED
from stlres_ros.driving.scene import CHANNELS, Plan
from stlres_ros.resilience.held_signal import HeldSignal
from stlres_ros.sim.profiles import mean_of
from stlres_ros.sim.protocol import Observation, Simulator

_RETURN_TIME = 2.0  # s


class SpeedError:
    """The ego's speed is its plan's plus an error. This keeps what new plans took over of that.

    Such a plan already holds the error, and adding it again at every step would make the ego run
    away. What came from the acceleration is taken over for good. What came from the speed comes
    back within about _RETURN_TIME, as a bias in a speed controller would.
    """

    def __init__(self, plan: Plan) -> None:
        self._planned = _speeds(plan)
        self._drift = self._offset = 0.0
        self._drift_taken = self._offset_taken = 0.0
        self._metres_given = self._metres_absorbed = 0.0

    @property
    def absorbed(self) -> float:
        """The share of the `speed` disturbance so far that was left out, as plans had taken it."""
        return self._metres_absorbed / self._metres_given if self._metres_given else 0.0

    def step(self, simulator: Simulator, disturbance: HeldSignal) -> Observation:
        """One step, with what was taken over left out of the speed."""
        begin = simulator.observe().time
        offset = float(disturbance.at(begin)[SPEED])
        offset_taken = _part_of(offset, self._offset_taken)
        taken = np.zeros(len(CHANNELS))
        taken[SPEED] = self._drift_taken + offset_taken
        seen = simulator.step(HeldSignal(disturbance.t, disturbance.values - taken))
        self._drift += float(mean_of(disturbance, begin, seen.time)[ACCELERATION]) * (
            seen.time - begin
        )
        self._metres_given += abs(offset) * (seen.time - begin)
        self._metres_absorbed += abs(offset_taken) * (seen.time - begin)
        self._offset = float(disturbance.at(seen.time)[SPEED])
        self._offset_taken = offset_taken * math.exp((begin - seen.time) / _RETURN_TIME)
        if seen.collided and not seen.achieved.any():
            return seen  # After a crash, a simulator with physics measures no disturbance.
        return replace(seen, achieved=seen.achieved + taken)

    def replan(self, plan: Plan, seen: Observation) -> None:
        old, self._planned = self._planned, _speeds(plan)
        before, after = (max(float(speeds(seen.time)), 0.0) for speeds in (old, self._planned))
        measured = abs(seen.ego.speed)
        if abs(measured - after) < abs(measured - before) / 2:
            drift = _part_of(self._drift - self._drift_taken, after - before)
            self._drift_taken += drift
            self._offset_taken = _part_of(self._offset, self._offset_taken + after - before - drift)


def _part_of(whole: float, part: float) -> float:
    """The value nearest to `part` from 0 to `whole`."""
    return min(max(part, min(whole, 0.0)), max(whole, 0.0))


def _speeds(plan: Plan) -> Polyline:
    """Linear between the middles of its segments, as a planner of a smooth motion meant them."""
    speeds = np.hypot(np.diff(plan.x), np.diff(plan.y)) / np.diff(plan.t)
    if len(speeds) == 1:
        return Polyline(plan.t, speeds.repeat(2))
    return Polyline((plan.t[1:] + plan.t[:-1]) / 2, speeds)
