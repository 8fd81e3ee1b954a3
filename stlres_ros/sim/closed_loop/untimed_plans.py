"""Putting on the clock a plan that says where, and perhaps how fast, but not when."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from stlres_ros.driving.geometry.path import Path
from stlres_ros.driving.scene import BodyState, Plan
from stlres_ros.errors import InputError
from stlres_ros.monitor.inputs.received_plan import ReceivedPlan, Timing
from stlres_ros.monitor.inputs.speed_profile import waiting


def timed_from(received: ReceivedPlan, time: float, ego: BodyState, cruise_speed: float) -> Plan:
    """It passes the ego's place at `time`. A bare path is driven at `cruise_speed` (m/s)."""
    if received.timed:
        return received.poses
    plan = received.poses
    if received.timing is Timing.CRUISE:
        if not cruise_speed > 0:
            raise InputError(
                "its poses have no times, and the scenario's plan has no speed to drive them at; "
                "stamp each pose with the time at which it is reached"
            )
        plan = waiting(replace(plan, t=plan.t / cruise_speed))
    path = Path(plan)
    progress = path.locate(ego.x, ego.y, ego.yaw, None, ego.speed)[0]
    passing = float(np.interp(progress, path.progress_at(plan.t), plan.t))
    plan = replace(plan, t=plan.t - passing + time)
    # An ego that has reached the end stays there.
    return plan if plan.t[-1] > time else waiting(plan)
