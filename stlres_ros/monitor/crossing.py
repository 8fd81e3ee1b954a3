"""A warning for what the stopping model does not judge: being hit after the stop.

A slow ego can always stop at once, so its margin stays high while it drives into a lane that a
crossing vehicle is about to sweep. This check samples undisturbed runs, and certifies nothing.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from stlres_ros.arrays import Array, running_total
from stlres_ros.driving.certificate.collision.distances import gap_at
from stlres_ros.driving.models.single_track.timetable import ends_at_rest, with_braking_tail
from stlres_ros.driving.models.stopping.reaction import CREEPING_SPEED
from stlres_ros.driving.problem import DrivingProblem
from stlres_ros.driving.scene import ALL_OTHERS
from stlres_ros.driving.signals import DistanceSignal

_STEP = 0.1  # s
_TIMES = np.arange(0.0, 5.0 + _STEP / 2, _STEP)  # a prediction of more is too often wrong
_MAX_ALIGNMENT = np.cos(np.radians(45))
_SAME_PLACE = 0.05  # m


class Approach(NamedTuple):
    """The ego's measured `gain_of_speed` (m/s^2), and the vehicle that it was last `warned_of`."""

    gain_of_speed: float = 0.0
    warned_of: str | None = None


def in_the_way_of(problem: DrivingProblem, speed: float, approach: Approach) -> str | None:
    """A crossing vehicle that hits the ego both if it stops and if it goes on.

    `speed` (m/s) is signed along the path. Predictions often pass through an ego that waits, so one
    that stands is warned only of a vehicle in whose way it came to rest.
    """
    stands = abs(speed) <= CREEPING_SPEED
    if not len(problem.traffic.names) or (stands and approach.warned_of is None):
        return None
    direction, hit, last_stop = -1.0 if speed < -CREEPING_SPEED else 1.0, set(), None
    for speeds in _ways_on(problem, abs(speed), direction, approach.gain_of_speed):
        stop = _stopping(problem, speeds)
        if last_stop is None or np.abs(stop - last_stop).max() > _SAME_PLACE:
            last_stop, hit = stop, _hit_by(problem, direction * stop)
        if stands:
            hit &= {approach.warned_of}
        going_on = direction * running_total(speeds * _STEP)
        if hit and (both := hit & _hit_by(replace(problem, padded=False), going_on)):
            return approach.warned_of if approach.warned_of in both else min(both)
    return None


def _ways_on(problem: DrivingProblem, speed: float, direction: float, gain: float) -> list[Array]:
    """Speeds (N,) in each step: the ego holds its own, follows its plan, or keeps gaining."""
    ways = [np.full(len(_TIMES) - 1, speed)]
    if direction > 0:
        timetable, braking = problem.model.path.timetable, problem.model.ego.braking
        timetable = with_braking_tail(timetable, braking) if ends_at_rest(timetable) else timetable
        planned = np.diff(timetable(problem.plan_time + _TIMES)) / _STEP
        ways.append(np.maximum(planned + (speed - planned[0]), 0.0) * (planned > 0))
    if gain > 0:
        ways.append(speed + gain * (_TIMES[1:] - _STEP / 2))
    return ways


def _stopping(problem: DrivingProblem, speeds: Array) -> Array:
    """The distance by each time, if the ego keeps to these speeds until it brakes."""
    reaction, braking = problem.model.ego.reaction_time, problem.model.ego.braking
    reacting = np.interp(np.minimum(_TIMES, reaction), _TIMES, running_total(speeds * _STEP))
    speed = float(np.interp(reaction, _TIMES[1:] - _STEP / 2, speeds))
    braked = np.clip(_TIMES - reaction, 0.0, speed / braking)
    return reacting + braked * (speed - braking / 2 * braked)


def _hit_by(problem: DrivingProblem, driven: Array) -> set[str]:
    traffic, times = problem.traffic, problem.time + _TIMES
    x, y, yaw = problem.model.path.poses(problem.state.progress + driven)
    gaps, nearest = gap_at(
        problem, DistanceSignal(ALL_OTHERS, True), times, x + 1j * y, yaw, up_to=0.0
    )
    touching = np.flatnonzero(gaps <= 0)
    vehicle, now = nearest[touching], times[touching]
    before = np.maximum(now - _STEP, traffic.first[vehicle])
    moved = traffic.poses(vehicle, now)[0] - traffic.poses(vehicle, before)[0]
    crosses = (moved * np.exp(-1j * yaw[touching])).real < _MAX_ALIGNMENT * np.abs(moved)
    return {traffic.names[k] for k in vehicle[crosses]}
