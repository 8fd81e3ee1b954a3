"""What the loop asks of a planner, and which plans it refuses."""

from __future__ import annotations

import math
from typing import Protocol

import numpy as np

from stlres_ros.driving.checks import check_motion
from stlres_ros.driving.geometry.path import Path
from stlres_ros.driving.scene import BodyState, Plan, Scene
from stlres_ros.errors import InputError
from stlres_ros.limits import PLAN_POSES
from stlres_ros.sim.closed_loop.link import Step
from stlres_ros.sim.handover import place_on

_LATEST_START, _FURTHEST_TIME = 0.5, 1e6  # s from now
# How much further than the last plan a new one may be from the ego: m, and rad.
_LARGEST_JUMP, _LARGEST_TURN = 10.0, math.pi / 2
_LARGEST_MISFIT = 0.5  # m by which the hand-over may move the ego


class PlannerError(InputError):
    """The user's planner raised, hung, crashed or gave no usable plan."""


class Planner(Protocol):
    """A user's planner. Its methods raise PlannerError."""

    def begin(self, scene: Scene) -> None:
        """A run of the scene, with these real bodies, is about to start."""

    def plan(self, step: Step) -> Plan:
        """The new plan, on the step's clock. The step still holds the last one."""


def checked_plan(plan: Plan, step: Step) -> Plan:
    """The plan, in force at the step's time. Raises InputError if the ego cannot follow it."""
    if not 2 <= len(plan.t) <= PLAN_POSES:
        raise InputError(
            f"it has {len(plan.t)} poses; give from 2 to {PLAN_POSES:,}, and to stand still, "
            "repeat one at a later time"
        )
    check_motion(plan)
    first, last = plan.t[0] - step.time, plan.t[-1] - step.time
    if not -_FURTHEST_TIME < first <= _LATEST_START or not 0 <= last < _FURTHEST_TIME:
        raise InputError(
            f"it runs from {plan.t[0]:g} to {plan.t[-1]:g} s; make t absolute, from now or "
            "earlier to a later time"
        )
    plan = plan.extended(start=step.time) if first > 0 else plan
    _check_place(plan, step)
    return plan


def _check_place(plan: Plan, step: Step) -> None:
    """A disturbance may take the ego any way off a plan, so only a jump is the planner's fault."""
    ego = step.observation.ego
    distance, turn, misfit = _offsets(plan, step.time, ego)
    if distance <= _LARGEST_JUMP and turn <= _LARGEST_TURN and misfit <= _LARGEST_MISFIT:
        return
    old_distance, old_turn, old_misfit = _offsets(step.plan, step.time, ego)
    if distance > old_distance + _LARGEST_JUMP:
        raise InputError(f"it is {distance:.3g} m from the ego; give x and y in the scene's frame")
    if turn > old_turn + _LARGEST_TURN or misfit > old_misfit + _LARGEST_MISFIT:
        raise InputError("its yaw does not fit the ego's pose; give the body's heading in radians")


def _offsets(plan: Plan, time: float, ego: BodyState) -> tuple[float, float, float]:
    """The ego's distance from the plan, its heading error, and how ill its coordinates fit."""
    path = Path(plan)
    progress, lateral, heading = place_on(path, time, ego)
    within = min(max(progress, 0.0), path.length)
    x, y, _ = path.poses(np.array([within, progress]), np.array([0.0, lateral]))
    distance, misfit = np.hypot(x - ego.x, y - ego.y).tolist()
    return distance, abs(heading), misfit
