"""From a planner's message to the plan of the body's centre that the certificate needs."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from stlres_ros.arrays import Array, running_total
from stlres_ros.driving.scene import Plan
from stlres_ros.errors import InputError
from stlres_ros.monitor.inputs.predictions import check_plan, check_poses

_SAME_PLACE = 1e-3
# Headings are taken over this distance (m) either way, which evens out a grid planner's steps.
_HEADING_REACH = 0.25


@dataclass(frozen=True, eq=False)
class ReceivedPlan:
    """A checked plan. If it is not `timed`, `plan.t` holds the distance along it (m)."""

    plan: Plan
    timed: bool = True

    @staticmethod
    def of_plan(plan: Plan) -> ReceivedPlan:
        check_plan(plan)
        return ReceivedPlan(plan)

    @staticmethod
    def of_path(path: Plan) -> ReceivedPlan:
        """From poses whose times may be all equal, and whose yaws may never have been set."""
        if len(path.t) < 2:
            raise InputError("it has fewer than two poses")
        check_poses(path.x, path.y, path.yaw)
        distance = running_total(np.hypot(np.diff(path.x), np.diff(path.y)))
        # A grid planner sets no orientation but the goal's.
        if not path.yaw[:-1].any() and distance[-1] > _SAME_PLACE:
            path = replace(path, yaw=_headings(distance, path.x + 1j * path.y))
        if np.any(path.t != path.t[0]):
            return ReceivedPlan.of_plan(path)
        _, keep = np.unique(np.floor(distance / _SAME_PLACE), return_index=True)
        if len(keep) < 2:
            raise InputError("it has no length and no timing")
        return ReceivedPlan(
            Plan(distance[keep], path.x[keep], path.y[keep], path.yaw[keep]), timed=False
        )

    def same_as(self, other: ReceivedPlan) -> bool:
        ours, theirs = vars(self.plan).values(), vars(other.plan).values()
        return self.timed == other.timed and all(map(np.array_equal, ours, theirs))

    def centre_plan(self, time: float, cruise_speed: float, centre_offset: float) -> Plan:
        """A plan that has begun at `time`, moved `centre_offset` (m) forward along its yaw."""
        plan = self.plan
        if not self.timed:
            plan = replace(plan, t=time + plan.t / cruise_speed)
        elif time < plan.t[0]:
            plan = _begun_at(plan, time)
        x = plan.x + centre_offset * np.cos(plan.yaw)
        y = plan.y + centre_offset * np.sin(plan.yaw)
        return replace(plan, x=x, y=y)


def _headings(distance: Array, positions: Array) -> Array:
    ahead = np.interp(distance + _HEADING_REACH, distance, positions)
    behind = np.interp(distance - _HEADING_REACH, distance, positions)
    return np.angle(ahead - behind)


def _begun_at(plan: Plan, time: float) -> Plan:
    """The plan led in from an earlier `time`, at its first velocity."""
    back = (plan.t[0] - time) / (plan.t[1] - plan.t[0])
    return Plan(
        np.append(time, plan.t),
        np.append(plan.x[0] - back * (plan.x[1] - plan.x[0]), plan.x),
        np.append(plan.y[0] - back * (plan.y[1] - plan.y[0]), plan.y),
        np.append(plan.yaw[0], plan.yaw),
    )
