"""From a planner's message to the plan of the body's centre that the certificate needs."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from stlres_ros.arrays import Array, running_total
from stlres_ros.driving.checks import check_motion, check_poses
from stlres_ros.driving.scene import Plan, moved_forward
from stlres_ros.errors import InputError

_SAME_PLACE = 1e-3
# Headings are taken over this distance (m) either way, which evens out a grid planner's steps.
_HEADING_REACH = 0.25


@dataclass(frozen=True, eq=False)
class ReceivedPlan:
    """A checked plan. If it is not `timed`, `poses.t` holds the distance along it (m)."""

    poses: Plan
    timed: bool = True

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
        """From poses whose times may be all equal, and whose yaws may never have been set."""
        if len(path.t) < 2:
            raise InputError("it has fewer than two poses")
        check_poses(path)
        distance = running_total(np.hypot(np.diff(path.x), np.diff(path.y)))
        # A grid planner sets no orientation but the goal's.
        if not path.yaw[:-1].any() and distance[-1] > _SAME_PLACE:
            path = replace(path, yaw=_headings(distance, path))
        if np.any(path.t != path.t[0]):
            return ReceivedPlan.of_plan(path)
        _, keep = np.unique(np.floor(distance / _SAME_PLACE), return_index=True)
        if len(keep) < 2:
            raise InputError("it has no length and no timing")
        return ReceivedPlan(
            Plan(distance[keep], path.x[keep], path.y[keep], path.yaw[keep]), timed=False
        )

    def same_as(self, other: ReceivedPlan) -> bool:
        ours, theirs = vars(self.poses).values(), vars(other.poses).values()
        return self.timed == other.timed and all(map(np.array_equal, ours, theirs))

    def centre_plan(self, time: float, cruise_speed: float, centre_offset: float) -> Plan:
        """A plan that has begun at `time`, moved `centre_offset` (m) forward along its yaw."""
        plan = self.poses
        if not self.timed:
            plan = replace(plan, t=time + plan.t / cruise_speed)
        elif time < plan.t[0]:
            plan = plan.extended(start=time)
        return moved_forward(plan, centre_offset)


def _headings(distance: Array, path: Plan) -> Array:
    ends = np.array([distance - _HEADING_REACH, distance + _HEADING_REACH])
    x, y = np.interp(ends, distance, path.x), np.interp(ends, distance, path.y)
    return np.arctan2(y[1] - y[0], x[1] - x[0])
