"""Paths that a stop may take besides the plan's own. The least margin on any of them counts."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from stlres_ros.arrays import Array
from stlres_ros.driving.geometry.path import Path
from stlres_ros.driving.models.base import PathState
from stlres_ros.driving.models.single_track.model import SingleTrack
from stlres_ros.driving.models.stopping.legs import Legs
from stlres_ros.driving.models.stopping.model import StoppingModel
from stlres_ros.driving.models.stopping.reaction import CREEPING_SPEED, STANDING_SPEED
from stlres_ros.driving.problem import DrivingProblem, SpeedRecord
from stlres_ros.driving.scene import BodyState, Plan
from stlres_ros.limits import DRIVING_SECONDS

_RESERVE = 1.0  # s of driving, for a disturbed stop
_NEGLIGIBLE = 0.02  # m between the two paths
# A plan's curvature is read over its last metres. One that is too short says nothing of it.
_MIN_BASELINE, _MAX_BASELINE = 3.0, 10.0
_MAX_LENGTH, _MAX_TURN, _STEPS = 150.0, math.pi / 2, 48
_MIN_SPEED = 1e-3  # m/s: a plan's poses need times, even if it ends at rest


class Bend:
    """The stopping model's `problem` on the plan's last leg, with the `whole` path bent onwards.

    It is for a stop that outlasts the plan.
    `measured` (1/m) is the curvature on which the ego has been driving. Its centre is `offset` (m)
    ahead of the point that moves along its yaw, and so heads into the bend.
    """

    def __init__(
        self, problem: DrivingProblem, whole: Path, measured: float, offset: float
    ) -> None:
        self._straight, self._whole, self._offset = problem, whole, offset
        leg = problem.model.path
        self._gear, self._left = float(leg.gears[-1]), leg.length - problem.state.progress
        if leg.length >= _MIN_BASELINE:
            baseline = min(leg.length, _MAX_BASELINE)
            yaw = leg.poses(leg.length - np.array([baseline, 0.0]))[2]
            measured = float(yaw[1] - yaw[0]) / (self._gear * baseline)
        tightest = 1 / problem.model.ego.wheelbase
        self._curvature = min(max(measured, -tightest), tightest)

    def matters_at(self, speed: float) -> bool:
        """`speed` (m/s) is signed along the path."""
        ego = self._straight.model.ego
        beyond = speed * (ego.reaction_time + _RESERVE + speed / (2 * ego.braking)) - self._left
        return min(speed, beyond) > 0 and abs(self._curvature) * beyond**2 / 2 > _NEGLIGIBLE

    @cached_property
    def problem(self) -> DrivingProblem:
        straight, state = self._straight, self._straight.state
        ego = straight.model.ego
        legs = Legs(Path(self._continued(ego.plan)))
        model = StoppingModel(ego, legs, legs.last)
        if self._left < 0:
            x, y, yaw = map(float, straight.model.path.poses(state.progress, state.lateral))
            place = model.path.locate(x, y, yaw + state.heading_error, state.progress)
            state = PathState(*place, speed_error=state.speed_error)
        return replace(straight, model=model, state=state)

    def _continued(self, plan: Plan) -> Plan:
        length = min(_MAX_LENGTH, _MAX_TURN / abs(self._curvature))
        driven = length * np.arange(1, _STEPS + 1) / _STEPS
        yaw = plan.yaw[-1] + self._curvature * self._gear * driven
        moved = (np.exp(1j * yaw) - np.exp(1j * plan.yaw[-1])) / (1j * self._curvature)
        moved *= np.exp(1j * math.asin(min(max(self._curvature * self._offset, -1.0), 1.0)))
        speed = max(float(self._whole.timetable.slopes[-1]), _MIN_SPEED)
        return Plan(
            np.append(plan.t, plan.t[-1] + driven / speed),
            np.append(plan.x, plan.x[-1] + moved.real),
            np.append(plan.y, plan.y[-1] + moved.imag),
            np.append(plan.yaw, yaw),
        )


class OwnCourse:
    """The stopping model's `problem` for an ego that does not steer as its plans say.

    It goes on from its `state` on the `curvature` (1/m) that was measured.
    """

    def __init__(self, problem: DrivingProblem, state: BodyState, curvature: float) -> None:
        length = min(_MAX_LENGTH, _MAX_TURN / max(abs(curvature), 1e-9))
        driven = math.copysign(length, state.speed) * np.arange(_STEPS + 1) / _STEPS
        plan = _arc(state, curvature, driven, problem.plan_time + driven / state.speed)
        model = StoppingModel(replace(problem.model.ego, plan=plan))
        origin = problem.origin + problem.state.progress
        self.problem = replace(problem, model=model, state=PathState(), origin=origin)

    def matters_at(self, speed: float) -> bool:
        return speed > 0


class OffThePath:
    """The `problem` for an ego that turns on the spot, and may leave along its present heading.

    With a `curvature` (1/m), it first makes half a turn on that.
    """

    def __init__(self, problem: DrivingProblem, state: BodyState, curvature: float = 0.0) -> None:
        ego, speed = problem.model.ego, abs(state.speed)
        # The stopping model would not judge an ego that plans to stand, but this one is moving.
        pace = max(speed, 2 * CREEPING_SPEED) if ego.reaction_time else speed
        way = -1.0 if state.speed < -STANDING_SPEED else 1.0
        plan = Plan.straight((state.x, state.y), state.yaw, way * pace, DRIVING_SECONDS)
        if curvature:
            driven = (
                way * min(_MAX_LENGTH, math.pi / abs(curvature)) * np.arange(_STEPS + 1) / _STEPS
            )
            plan = _arc(state, curvature, driven, np.abs(driven) / pace)
            plan = plan.extended(end=plan.t[-1] + DRIVING_SECONDS)
        self.problem = replace(
            problem,
            model=(StoppingModel if ego.reaction_time else SingleTrack)(replace(ego, plan=plan)),
            state=PathState(speed_error=speed - pace),
            plan_time=0.0,
            first_speed=problem.first_speed and SpeedRecord(0.0, 0.0),
            origin=problem.origin + problem.state.progress,
        )

    def matters_at(self, speed: float) -> bool:
        return True


def _arc(state: BodyState, curvature: float, driven: Array, t: Array) -> Plan:
    turn = curvature * driven
    moved = driven * np.sinc(turn / math.tau) * np.exp(1j * (state.yaw + turn / 2))
    return Plan(t, state.x + moved.real, state.y + moved.imag, state.yaw + turn)


OtherPath = Bend | OwnCourse | OffThePath
