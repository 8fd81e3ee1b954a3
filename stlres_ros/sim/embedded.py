"""The default simulator: the nonlinear single-track model, with bodies measured by shapely."""

from __future__ import annotations

import math

import numpy as np

from stlres_ros.arrays import Array
from stlres_ros.driving.models.base import ACCELERATION, Motion, PathState
from stlres_ros.driving.models.registry import ego_model
from stlres_ros.driving.scene import CHANNELS, BodyState, Plan, Scene, Vehicle
from stlres_ros.errors import InputError
from stlres_ros.resilience.held_signal import HeldSignal
from stlres_ros.sim.embedded_ego import ModelledEgo
from stlres_ros.sim.handover import handed_over
from stlres_ros.sim.measurement.bodies import reach
from stlres_ros.sim.measurement.tracing import CLEARANCE, Tracer
from stlres_ros.sim.protocol import Observation

_CALM = HeldSignal.constant(np.zeros(len(CHANNELS)))


class EmbeddedSimulator:
    """A Simulator that follows the model exactly, and sees a touch between two steps."""

    def __init__(self, step: float = 0.05) -> None:
        if not (math.isfinite(step) and step >= 1e-6):
            raise InputError(f"the simulator's step is {step}: give a time such as 0.05 s")
        self._step = step

    def start(self, scene: Scene) -> Scene:
        self._scene = scene
        self._model = ego_model(scene.ego)
        self._others = [_Scripted(vehicle) for vehicle in scene.others]
        self._steps_taken = 0
        self._state = PathState()
        self._collided = False
        self._advance(_CALM, 0.0, 0.0)
        return scene

    def observe(self) -> Observation:
        return self._observation

    def step(self, disturbance: HeldSignal) -> Observation:
        self._steps_taken += 1
        # Rounded, so that the last step lands on the end of a plan and not just past it.
        self._advance(
            disturbance, self._observation.time, round(self._steps_taken * self._step, 12)
        )
        return self._observation

    def follow(self, plan: Plan) -> None:
        now = self._observation
        self._model, self._state = handed_over(
            self._scene.ego, plan, now.time, now.ego, self._state.speed_error
        )

    def show_margin(self, margin: float) -> None:
        """There is nothing to draw in."""

    def close(self) -> None:
        """There is nothing to release."""

    def _advance(self, disturbance: HeldSignal, begin: float, end: float) -> None:
        kinks = np.append(disturbance.t, self._model.ego.plan.t)
        times = np.union1d([begin, end], kinks[(kinks > begin) & (kinks < end)])
        motion = self._model.simulate(disturbance, times, self._state)
        held = disturbance.at(times[:-1])
        self._collided = self._collided or self._touches(disturbance, motion, held)
        self._state = motion.state(-1)
        self._observation = Observation(
            time=end,
            ego=motion.body(-1),
            others={o.vehicle.name: o.body(end) for o in self._others if o.exists(end, end)},
            collided=self._collided,
            achieved=(np.diff(times) / self._step) @ held,
        )

    def _touches(self, disturbance: HeldSignal, motion: Motion, held: Array) -> bool:
        begin, end, footprint = motion.t[0], motion.t[-1], self._scene.ego.footprint
        widths = np.diff(motion.t)
        # Twice the distance driven covers a plan that slides or swings the body about.
        driven = (np.abs(motion.speed[:-1]) + np.abs(held[:, ACCELERATION]) * widths) @ widths
        # A turn on the spot swings an ego that is off its path round to the other side.
        radius = reach(footprint) + 2 * driven + 2 * np.abs(motion.lateral).max()
        near = [
            other.vehicle
            for other in self._others
            if other.may_enter(motion.x[0], motion.y[0], radius, begin, end)
        ]
        if not near:
            return False
        ego = ModelledEgo(self._model, disturbance, begin, self._state)
        _, signals = Tracer(footprint, ego, near, ego.bends).trace(begin, end, [motion.t])
        return bool(signals[CLEARANCE].min() <= 0)


class _Scripted:
    """Another vehicle, which keeps to its plan."""

    def __init__(self, vehicle: Vehicle) -> None:
        self.vehicle = vehicle
        plan = vehicle.plan
        self._t = plan.t
        self._position = plan.x + 1j * plan.y
        self._yaw = np.unwrap(plan.yaw)
        moves = np.diff(self._position)
        self._odometer = np.append(0.0, np.cumsum(np.abs(moves)))
        velocities = moves / np.diff(plan.t)
        self._velocities = np.append(velocities, velocities[-1] if len(moves) else 0.0)

    def exists(self, begin: float, end: float) -> bool:
        return bool(self._t[0] <= end and begin <= self._t[-1])

    def body(self, time: float) -> BodyState:
        position = complex(np.interp(time, self._t, self._position))
        yaw = float(np.interp(time, self._t, self._yaw))
        velocity = complex(self._velocities[self._t.searchsorted(time, side="right") - 1])
        # A disc's yaw need not follow its motion, so the speed is not projected onto it.
        forwards = velocity.real * math.cos(yaw) + velocity.imag * math.sin(yaw)
        return BodyState(position.real, position.imag, yaw, math.copysign(abs(velocity), forwards))

    def may_enter(self, x: float, y: float, radius: float, begin: float, end: float) -> bool:
        """Whether its body could reach into that disc between the two times."""
        if not self.exists(begin, end):
            return False
        before, after = np.interp([begin, end], self._t, self._odometer)
        apart = abs(np.interp(begin, self._t, self._position) - complex(x, y))
        return bool(apart <= radius + reach(self.vehicle.footprint) + after - before)
