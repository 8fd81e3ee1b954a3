"""A scene as a monitor is told of it."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from stlres_ros.bridge.link import Step
from stlres_ros.driving.geometry.path import Path
from stlres_ros.driving.scene import Plan, Scene
from stlres_ros.monitor.inputs.predictions import Predictions
from stlres_ros.sim.measurement.bodies import clearance
from stlres_ros.sim.protocol import Observation

# Stamps are whole nanoseconds, so times much closer than this (s) would merge on a topic.
_DISTINCT = 1e-6


class Feed:
    """Turns one run's observations into steps. The run begins at `start` on the clock.

    The plan lasts `duration` at least, and predictions reach `look_ahead` (all in seconds).
    """

    def __init__(self, scene: Scene, start: float, duration: float, look_ahead: float) -> None:
        self._scene, self._start, self._look_ahead = scene, start, look_ahead
        plan = _lasting(scene.ego.plan, duration)
        self.plan = replace(plan, t=plan.t + start)

    def step(self, observation: Observation) -> Step:
        return Step(
            time=round(self._start + observation.time, 9),
            plan=self.plan,
            predictions=self._predictions(observation),
            observation=observation,
            disturbance=self._signed_level(observation),
            clearance=self._clearance(observation),
        )

    def _predictions(self, observation: Observation) -> Predictions:
        """The plans of those on the road now, at their own samples, so that no turn is cut."""
        present = [v for v in self._scene.others if v.name in observation.others]
        first, last = observation.time, observation.time + self._look_ahead
        knots = np.unique(np.concatenate([[first], *(vehicle.plan.t for vehicle in present)]))
        knots = knots[np.append(False, np.diff(knots) > _DISTINCT)]
        inner = knots[(knots > first) & (knots < last - _DISTINCT)]
        predictions = Predictions.of(present, np.concatenate([[first], inner, [last]]))
        return replace(predictions, t=predictions.t + self._start)

    def _signed_level(self, observation: Observation) -> float:
        weights = self._scene.weights.as_array()
        shares = observation.achieved[weights > 0] / weights[weights > 0]
        return float(max(shares, key=abs, default=0.0))

    def _clearance(self, observation: Observation) -> float:
        gaps = [
            clearance(self._scene.ego.footprint, observation.ego, vehicle.footprint, body)
            for vehicle in self._scene.others
            if (body := observation.others.get(vehicle.name))
        ]
        return max(min(gaps, default=math.inf), 0.0)


def _lasting(plan: Plan, duration: float) -> Plan:
    """The plan, going straight on at its last speed as the ego itself does."""
    if plan.t[-1] >= duration - 1e-10:
        return plan
    end, path = max(duration, plan.t[-1] + _DISTINCT), Path(plan)
    ours = (plan.t, plan.x, plan.y, plan.yaw)
    return Plan(*map(np.append, ours, (end, *path.poses(path.progress_at(end)))))
