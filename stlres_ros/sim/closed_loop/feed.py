"""A scene as a monitor is told of it."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial

from stlres_ros.driving.geometry.path import Path
from stlres_ros.driving.scene import Plan, Scene
from stlres_ros.monitor.inputs.predictions import SAME_STAMP, Predictions
from stlres_ros.sim.closed_loop.link import Step
from stlres_ros.sim.measurement.bodies import clearance
from stlres_ros.sim.protocol import Observation


class Feed:
    """A maker of steps from one run's observations. The run begins at `start` on the clock.

    The plan lasts `duration` at least, and predictions reach `look_ahead` (all in seconds).
    """

    def __init__(self, scene: Scene, start: float, duration: float, look_ahead: float) -> None:
        self._scene, self._start, self._look_ahead = scene, start, look_ahead
        plan = _lasting(scene.ego.plan, duration)
        self.plan = replace(plan, t=plan.t + start)

    def on_run_clock(self, plan: Plan) -> Plan:
        return replace(plan, t=plan.t - self._start)

    def step(self, observation: Observation) -> Step:
        """With the scene's own plan."""
        return Step(
            time=round(self._start + observation.time, 9),
            plan=self.plan,
            predictions=self._predictions(observation),
            observation=observation,
            disturbance=self._signed_level(observation),
            find_clearance=partial(self._clearance, observation),
        )

    def _predictions(self, observation: Observation) -> Predictions:
        present = [v for v in self._scene.others if v.name in observation.others]
        ahead = Predictions.from_plans(present, observation.time, self._look_ahead)
        return ahead.delayed(self._start)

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
    path = Path(plan)
    velocity = path.line.slopes[-1] * path.timetable.slopes[-1]
    end = max(duration, plan.t[-1] + SAME_STAMP)
    return plan.extended(end=end, velocity=(velocity.real, velocity.imag))
