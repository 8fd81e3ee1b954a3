"""The monitor, time-to-collision and RSS's longitudinal rule, each as an alarm at an Instant.

All three get the ego's planned path and the same predictions.
"""

from dataclasses import dataclass

import numpy as np
from _recorded_traffic import first_touch, is_ahead

from stlres_ros.driving.scene import Plan
from stlres_ros.formats.scenario.driving_form import WHEELBASE_PER_LENGTH
from stlres_ros.monitor.engine import MonitorEngine
from stlres_ros.monitor.inputs.predictions import PredictedObject, Predictions
from stlres_ros.monitor.settings import MonitorSettings

_PREDICTED = np.array([0.0, 20.0])  # s
_TIME_STEP, _DISTANCE_STEP = 0.05, 0.25  # s and m


class RoadMonitor:
    """The road preset under further `parameters`, with the size of each instant's ego."""

    def __init__(self, parameters):
        self._parameters, self._settings = parameters, {}

    def verdicts(self, instants):
        """Of one drive. Unlike `Monitor`, the engine finds no speed limit until it is asked to."""
        engine = None
        for instant in instants:
            engine = engine or MonitorEngine(self._settings_for(instant.footprint))
            yield self._verdict(engine, instant)

    def _verdict(self, engine, instant):
        now = instant.time
        t, objects = now + _PREDICTED, []
        for other in instant.others:
            path = Plan(t, *other.poses(_PREDICTED))
            objects.append(PredictedObject(other.name, [path], other.footprint))
        engine.set_plan(instant.plan)
        engine.set_predictions(now, Predictions.of(objects))
        engine.set_state(now, instant.state)
        return engine.update(now)

    def _settings_for(self, body):
        if body not in self._settings:
            self._settings[body] = MonitorSettings.from_parameters(
                {
                    "preset": "road",
                    "ego.size": [body.length, body.width],
                    "ego.radius": body.radius,
                    "ego.wheelbase": WHEELBASE_PER_LENGTH * body.length,
                    **self._parameters,
                }
            )
        return self._settings[body]


@dataclass(frozen=True)
class TimeToCollision:
    """At its present speed along its path, the ego touches a body ahead within `threshold` (s)."""

    threshold: float

    def __call__(self, instant):
        t = np.arange(0.0, self.threshold + _TIME_STEP / 2, _TIME_STEP)
        poses = instant.along_path(abs(instant.state.speed) * t)
        return any(
            first_touch(instant.footprint, poses, other.footprint, other.poses(t)) is not None
            for other in _ahead(instant)
        )


@dataclass(frozen=True)
class Rss:
    """A body on the ego's path is nearer than the safe distance for driving the same way.

    The ego may speed up at `acceleration` for `response` (s), and then brakes at `least_braking`.
    The other may brake at `most_braking`. One that does not go the ego's way counts as standing.
    """

    response: float
    acceleration: float
    least_braking: float
    most_braking: float

    def __call__(self, instant):
        speed = abs(instant.state.speed)
        fastest = speed + self.response * self.acceleration
        stop = (speed + fastest) / 2 * self.response + fastest**2 / (2 * self.least_braking)
        gaps = np.append(np.arange(0.0, stop, _DISTANCE_STEP), stop)
        poses = instant.along_path(gaps)
        for other in _ahead(instant):
            k = first_touch(instant.footprint, poses, other.footprint, other.poses(0 * gaps))
            if k is not None:
                along = max((other.velocity * np.exp(-1j * poses[2][k])).real, 0.0)
                if gaps[k] <= stop - along**2 / (2 * self.most_braking):
                    return True
        return False


def _ahead(instant):
    ego = instant.state
    return [other for other in instant.others if is_ahead(ego.x, ego.y, ego.yaw, other.place)]
