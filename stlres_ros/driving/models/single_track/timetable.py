"""A plan's timetable as the monitor uses it: under a speed limit, and braking beyond its end."""

from __future__ import annotations

import math

import numpy as np

from stlres_ros.arrays import running_total
from stlres_ros.driving.geometry.polyline import Polyline

# These define the model: how finely the tail is timed (s), and which end speed (m/s) is rest.
_TAIL_STEP, _MAX_TAIL_STEPS = 0.1, 100
_AT_REST = 0.1


def ends_at_rest(timetable: Polyline) -> bool:
    """A sampled stop still has a mean speed in its last segment, so the trend of two decides."""
    last = float(timetable.slopes[-1])
    if last <= _AT_REST or len(timetable.slopes) < 2:
        return last <= _AT_REST
    before, final = np.diff(timetable.knots[-3:])
    at_end = last + (last - timetable.slopes[-2]) * final / (before + final)
    return bool(at_end <= max(_AT_REST, last / 2))


def with_braking_tail(timetable: Polyline, braking: float) -> Polyline:
    """Beyond its end it brakes at `braking` (m/s^2), and stands from its last knot but one."""
    speed = float(timetable.slopes[-1])
    duration = speed / braking
    steps = min(math.ceil(duration / _TAIL_STEP), _MAX_TAIL_STEPS) if duration > 1e-3 else 0
    t = np.append(duration * np.arange(1, steps + 1) / max(steps, 1), duration + 1.0)
    braked = np.minimum(t, duration) if steps else 0 * t
    distance = braked * (speed - braking / 2 * braked)
    return Polyline(
        np.append(timetable.knots, timetable.knots[-1] + t),
        np.append(timetable.values, timetable.values[-1] + distance),
    )


def top_speed(timetable: Polyline, start: float) -> float:
    return float(timetable.slopes[timetable.segment(start) :].max())


def under_limit(timetable: Polyline, start: float, limit: float) -> Polyline:
    """No faster than `limit` (m/s). A limit above all speeds from `start` on raises them alike."""
    raised = max(limit - top_speed(timetable, start), 0.0)
    speeds = np.minimum(timetable.slopes, limit) + raised
    return Polyline(timetable.knots, running_total(speeds * np.diff(timetable.knots)))
