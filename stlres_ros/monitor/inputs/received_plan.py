"""From a planner's message to the plan of the body's centre that the certificate needs."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from enum import Enum, auto

import numpy as np

from stlres_ros.arrays import Array, running_total
from stlres_ros.driving.checks import check_motion, check_poses
from stlres_ros.driving.scene import Plan, moved_forward
from stlres_ros.errors import InputError
from stlres_ros.monitor.inputs.speed_profile import SAME_PLACE, SpeedPlan, timed_by_speeds, waiting
from stlres_ros.monitor.inputs.transforms import FrameChange

# Stamps that mostly imply more than this speed (m/s) say when the poses were written.
_NO_TIMING = 100.0
# A last step that turns by more (rad), and more sharply (1/m), is a turn on the spot.
_GOAL_TURN, _MAX_CURVATURE = 0.2, 2.0
# Headings are taken over this distance (m) either way, which evens out a grid planner's steps.
_HEADING_REACH = 0.25


class Timing(Enum):
    """What a plan's `t` holds: times, seconds from its first pose, or metres from there."""

    STAMPS = auto()
    SPEEDS = auto()
    CRUISE = auto()


@dataclass(frozen=True, eq=False)
class ReceivedPlan:
    """A checked plan. With `turns_at_goal`, it leaves out a last turn on the spot."""

    poses: Plan
    timing: Timing = Timing.STAMPS
    turns_at_goal: bool = False

    @staticmethod
    def of_plan(plan: Plan) -> ReceivedPlan:
        if len(plan.t) < 2:
            raise InputError(
                "it has fewer than two poses; to stand still, repeat one at a later time"
            )
        check_motion(plan)
        return ReceivedPlan(plan)

    @staticmethod
    def of_path(path: Plan) -> ReceivedPlan:
        """From poses whose times may say nothing, and whose yaws may never have been set."""
        if not len(path.t):
            raise InputError("it has no poses")
        check_poses(path)
        distance = running_total(np.hypot(np.diff(path.x), np.diff(path.y)))
        goal_yaw = float(path.yaw[-1])
        # A grid planner sets no orientation but the goal's.
        if not path.yaw[:-1].any() and distance[-1] > SAME_PLACE:
            path = replace(path, yaw=_headings(distance, path))
        if _has_timing(path.t, distance):
            return ReceivedPlan.of_plan(path)
        _, keep = np.unique(np.floor(distance / SAME_PLACE), return_index=True)
        poses = Plan(distance[keep], path.x[keep], path.y[keep], path.yaw[keep])
        if len(keep) == 1:
            return ReceivedPlan(waiting(poses), Timing.CRUISE)
        # The last pose has the goal's yaw, whichever way the path comes in.
        turn = abs(math.remainder(goal_yaw - poses.yaw[-2], math.tau))
        turns = bool(turn > max(_GOAL_TURN, _MAX_CURVATURE * (poses.t[-1] - poses.t[-2])))
        if turns:
            poses.yaw[-1] = poses.yaw[-2]
        return ReceivedPlan(poses, Timing.CRUISE, turns)

    @staticmethod
    def of_speeds(plan: SpeedPlan) -> ReceivedPlan:
        return ReceivedPlan(timed_by_speeds(plan), Timing.SPEEDS)

    @property
    def timed(self) -> bool:
        """Whether the plan says when. If not, the ego is never early or late on it."""
        return self.timing is Timing.STAMPS

    def moved(self, change: FrameChange) -> ReceivedPlan:
        plan = self.poses
        return replace(self, poses=Plan(plan.t, *change.poses(plan.x, plan.y, plan.yaw)))

    def same_as(self, other: ReceivedPlan) -> bool:
        ours, theirs = vars(self.poses).values(), vars(other.poses).values()
        alike = (self.timing, self.turns_at_goal) == (other.timing, other.turns_at_goal)
        return alike and all(map(np.array_equal, ours, theirs))

    def centre_plan(self, time: float, cruise_speed: float, centre_offset: float) -> Plan:
        """Moved `centre_offset` (m) forward along its yaw. If timed, it has begun at `time`."""
        plan = self.poses
        if self.timing is Timing.CRUISE:
            plan = replace(plan, t=plan.t / cruise_speed)
        elif self.timed and time < plan.t[0]:
            plan = plan.extended(start=time)
        return moved_forward(plan, centre_offset)


def _has_timing(t: Array, distance: Array) -> bool:
    """Not if the stamps are equal, microseconds apart, or one for each leg."""
    seconds, metres = np.abs(np.diff(t)), np.diff(distance)
    if (moves := metres > 0).any():
        return bool(np.mean(metres[moves] > _NO_TIMING * seconds[moves]) <= 0.5)
    return bool(len(seconds) and np.median(seconds) > 1e-3)


def _headings(distance: Array, path: Plan) -> Array:
    ends = np.array([distance - _HEADING_REACH, distance + _HEADING_REACH])
    x, y = np.interp(ends, distance, path.x), np.interp(ends, distance, path.y)
    return np.arctan2(y[1] - y[0], x[1] - x[0])
