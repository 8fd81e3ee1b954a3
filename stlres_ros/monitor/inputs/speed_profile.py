"""Timing a plan that gives a speed at each pose, as Autoware's does."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from stlres_ros.arrays import Array, Indices, running_total
from stlres_ros.driving.checks import check_poses
from stlres_ros.driving.scene import Plan
from stlres_ros.errors import InputError
from stlres_ros.limits import SPEED

SAME_PLACE = 1e-3
"""Poses this close (m) are one."""

# A stretch with no speed is timed at this one (m/s), which counts as standing. Cutting the plan at
# its stop would lose the road that an ego takes if it overshoots.
_CRAWL = 1e-3
# Zeros before the first motion are a start, and the ego may be on them: it moves off at this (m/s).
_MOVING_OFF = 0.25
# Poses are linear in time, so a segment is cut until its speed steps by no more than this (m/s).
_SPEED_STEP, _MAX_CUTS = 0.1, 32
_WRONG_WAY = 0.5  # m: a shorter way against the sign of the speed is a stitch


@dataclass(frozen=True, eq=False)
class SpeedPlan:
    """Poses (N,), and the `speed` (m/s) at each, which is negative in reverse gear."""

    x: Array
    y: Array
    yaw: Array
    speed: Array


def timed_by_speeds(given: SpeedPlan) -> Plan:
    """From t = 0, at constant acceleration from each pose to the next. Raises InputError.

    A plan whose last speed is zero ends with a wait.
    """
    if not len(given.speed):
        raise InputError("it has no poses")
    if not np.all(np.abs(given.speed) <= SPEED):
        raise InputError(f"a speed is NaN or over {SPEED:g} m/s")
    check_poses(Plan(given.speed, given.x, given.y, given.yaw))
    steps = np.diff(given.x + 1j * given.y)
    distance = running_total(np.abs(steps))
    moves = np.flatnonzero(np.diff(np.floor(distance / SAME_PLACE)) > 0)
    _check_gear(given, steps)
    speeds = np.abs(given.speed)
    if not len(moves):
        if speeds[-1] > _MOVING_OFF:
            raise InputError("it has a speed but no length")
        return waiting(Plan(np.zeros(1), given.x[-1:], given.y[-1:], given.yaw[-1:]))
    first, last = speeds[moves], speeds[moves + 1]
    stands = first + last < 2 * _CRAWL
    start = np.arange(len(moves)) < stands.argmin()
    first, last = (np.where(stands, np.where(start, _MOVING_OFF, _CRAWL), v) for v in (first, last))
    t, along = _timetable(np.append(0.0, distance[moves + 1]), first, last)
    kept = np.append(moves[0], moves + 1)
    columns = given.x, given.y, np.unwrap(given.yaw)
    at = np.append(0.0, distance[kept[1:]])
    plan = Plan(t, *(np.interp(along, at, values[kept]) for values in columns))
    return waiting(plan) if speeds[-1] < _CRAWL else plan


def waiting(plan: Plan) -> Plan:
    """The same plan, which then stays at its last pose."""
    poses = (np.append(values, values[-1]) for values in (plan.x, plan.y, plan.yaw))
    return Plan(np.append(plan.t, plan.t[-1] + 1.0), *poses)


def _check_gear(given: SpeedPlan, steps: Array) -> None:
    forwards = (steps * np.exp(-1j * given.yaw[:-1])).real
    one_gear = given.speed[:-1] * given.speed[1:] > 0
    against = np.maximum(-forwards * np.sign(given.speed[1:]), 0.0)
    if against[one_gear].sum() > _WRONG_WAY:
        raise InputError(
            "its poses go against the sign of its speeds; in reverse gear, give negative speeds "
            "and the yaw of the body"
        )


def _timetable(edges: Array, first: Array, last: Array) -> tuple[Array, Array]:
    """Times and distances, for segments between `edges` (N + 1,) with these end speeds (N,)."""
    lengths = np.diff(edges)
    durations = 2 * lengths / (first + last)
    # No cut is shorter than a hundredth of a second, which would only cost time.
    cuts: Indices = np.minimum(np.abs(last - first) / _SPEED_STEP, 100 * durations).astype(np.intp)
    cuts = np.minimum(cuts + 1, _MAX_CUTS)
    segment = np.arange(len(cuts)).repeat(cuts)
    share = (np.arange(len(segment)) + 1 - (cuts.cumsum() - cuts)[segment]) / cuts[segment]
    elapsed = share * durations[segment]
    driven = elapsed * (first[segment] + share * (last - first)[segment] / 2)
    t = running_total(durations)[segment] + elapsed
    return np.append(0.0, t), np.append(0.0, edges[segment] + driven)
