"""A warning for what the stopping model does not judge: being hit after the stop.

A slow ego can always stop at once, so its margin stays high while it drives into a lane that a
crossing vehicle is about to sweep. This check samples two undisturbed runs, and certifies nothing.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from stlres_ros.arrays import Array
from stlres_ros.driving.certificate.collision.distances import gap_at
from stlres_ros.driving.models.single_track.timetable import ends_at_rest, with_braking_tail
from stlres_ros.driving.problem import DrivingProblem
from stlres_ros.driving.scene import ALL_OTHERS
from stlres_ros.driving.signals import DistanceSignal

_STEP = 0.1  # s
_TIMES = np.arange(0.0, 5.0 + _STEP / 2, _STEP)  # a prediction of more is too often wrong
_MAX_ALIGNMENT = np.cos(np.radians(45))


def in_the_way_of(problem: DrivingProblem, speed: float) -> str | None:
    """A crossing vehicle that hits the ego both if it stops and if it goes on with its plan.

    `speed` (m/s) is signed along the path.
    """
    ego, timetable = problem.model.ego, problem.model.path.timetable
    if not (len(problem.traffic.names) and speed > 0.1):
        return None
    braked = np.clip(_TIMES - ego.reaction_time, 0.0, speed / ego.braking)
    stopping = (
        speed * (np.minimum(_TIMES, ego.reaction_time) + braked) - ego.braking / 2 * braked**2
    )
    hit = _hit_by(problem, stopping)
    if not hit:
        return None
    timetable = with_braking_tail(timetable, ego.braking) if ends_at_rest(timetable) else timetable
    planned = np.diff(timetable(problem.plan_time + _TIMES))
    going_on = np.maximum(planned + (speed * _STEP - planned[0]), 0.0) * (planned > 0)
    return min(
        hit & _hit_by(replace(problem, padded=False), np.append(0, going_on.cumsum())), default=None
    )


def _hit_by(problem: DrivingProblem, driven: Array) -> set[str]:
    traffic, times = problem.traffic, problem.time + _TIMES
    x, y, yaw = problem.model.path.poses(problem.state.progress + driven)
    gaps, nearest = gap_at(problem, DistanceSignal(ALL_OTHERS, True), times, x + 1j * y, yaw)
    touching = np.flatnonzero(gaps <= 0)
    vehicle, now = nearest[touching], times[touching]
    before = np.maximum(now - _STEP, traffic.first[vehicle])
    moved = traffic.poses(vehicle, now)[0] - traffic.poses(vehicle, before)[0]
    crosses = (moved * np.exp(-1j * yaw[touching])).real < _MAX_ALIGNMENT * np.abs(moved)
    return {traffic.names[k] for k in vehicle[crosses]}
