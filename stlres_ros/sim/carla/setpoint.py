"""Where the disturbed model puts the ego, and what the ego really did instead."""

from __future__ import annotations

import math

import numpy as np

from stlres_ros.arrays import Array
from stlres_ros.driving.models.base import ACCELERATION, SPEED, STEERING, Motion
from stlres_ros.driving.models.registry import ego_model
from stlres_ros.driving.scene import Plan, Scene
from stlres_ros.resilience.held_signal import HeldSignal
from stlres_ros.sim.carla.frames import turned
from stlres_ros.sim.carla.tracking import difference
from stlres_ros.sim.handover import handed_over
from stlres_ros.sim.measurement.acceleration import WindowedAcceleration
from stlres_ros.sim.profiles import mean_of

# Slower than this (m/s), a yaw rate says nothing about the steering.
_MIN_SPEED_FOR_STEERING = 0.5


class Setpoint:
    """The disturbed model's motion, which the ego's actor is made to follow.

    It holds the last step; at first, a step before the start.
    """

    def __init__(self, scene: Scene, step: float) -> None:
        self._model = ego_model(scene.ego)
        self._step = step
        self._speed_is_free = scene.weights.speed > 0 or scene.weights.acceleration == 0
        self._motion = self._model.simulate(HeldSignal.constant(np.zeros(3)), np.zeros(2))
        self._state = self._motion.state(1)
        self._injected = np.zeros(3)
        self._excess_speed = 0.0
        self._acceleration = WindowedAcceleration(step)

    @property
    def pose(self) -> Array:
        """x, y and yaw at the end of the step."""
        return _pose(self._motion, 1)

    @property
    def speed(self) -> float:
        """The ego's speed along its yaw: the model's, and what was measured beyond it."""
        return self._motion.body(1).speed + self._excess_speed

    def follow(self, plan: Plan) -> None:
        """The setpoint goes on from its own pose, so that the actor's target never jumps."""
        time, body = float(self._motion.t[1]), self._motion.body(1)
        self._model, self._state = handed_over(
            self._model.ego, plan, time, body, self._state.speed_error
        )

    def advance(self, disturbance: HeldSignal, to_time: float) -> None:
        times = np.array([self._motion.t[1], to_time])
        self._motion = self._model.simulate(disturbance, times, self._state)
        self._state = self._motion.state(1)
        self._injected = mean_of(disturbance, *times)

    def measure(self, before: Array, after: Array) -> Array:
        """The disturbance (3,) under which the model makes the move that the ego made.

        An error of speed could be either of two channels. It goes to `acceleration` only in a
        scene that has that disturbance and not `speed`.
        """
        start, end = _pose(self._motion, 0), _pose(self._motion, 1)
        moved, modelled = difference(after, before), difference(end, start)
        heading = start[2] + modelled[2] / 2
        speed, _, yaw_rate = turned(moved, -heading) / self._step
        model_speed, _, model_yaw_rate = turned(modelled, -heading) / self._step

        achieved, gear = self._injected.copy(), self._motion.gear[1]
        excess = float(speed - model_speed)
        if self._speed_is_free:
            achieved[SPEED] += gear * excess
        else:
            achieved[ACCELERATION] += gear * self._acceleration.after(excess)
        self._excess_speed = excess
        if min(abs(speed), abs(model_speed)) > _MIN_SPEED_FOR_STEERING:
            _, lateral, heading_error = turned(difference(before, start), -heading)
            travel = math.copysign(1.0, speed)
            achieved[STEERING] += self._angle(yaw_rate, speed) - self._angle(
                model_yaw_rate, model_speed
            )
            achieved[STEERING] -= self._model.steering(lateral, heading_error, 0.0, travel, 0.0)
        return achieved

    def _angle(self, yaw_rate: float, speed: float) -> float:
        return math.atan(self._model.ego.wheelbase * yaw_rate / speed)


def _pose(motion: Motion, sample: int) -> Array:
    return np.array([motion.x[sample], motion.y[sample], motion.yaw[sample]])
