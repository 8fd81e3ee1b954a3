"""Contact between bodies, judged by shapely, and how early an alarm must come to avoid it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from shapely.geometry import Polygon

CAR, PERSON = (4.8, 2.2), (0.5, 0.5)
TICK = 0.1
"""Seconds between two verdicts."""
BRAKING, DELAY = 6.0, 0.5 - TICK
"""The road preset's stop. Its reaction time includes the wait for the next verdict."""


@dataclass(frozen=True)
class Other:
    """`poses` maps times (N,) to x, y and yaw. The monitor is told the size only if `sized`."""

    name: str
    poses: Callable
    size: tuple[float, float] = CAR
    sized: bool = True

    def predicted(self, now, seconds=12.0):
        t = now + np.arange(0.0, seconds + 0.1, 0.25)
        path = dict(zip(("t", "x", "y", "yaw"), (t, *self.poses(t)), strict=True))
        return {"id": self.name, "paths": [path]} | ({"size": self.size} if self.sized else {})


def straight_on(x, y, yaw=0.0, speed=0.0, at=0.0):
    """The poses of a body that passes (x, y) at the time `at`."""

    def poses(t):
        driven = speed * (t - at)
        return x + driven * np.cos(yaw), y + driven * np.sin(yaw), yaw + 0 * t

    return poses


def outline(size, x, y, yaw):
    corners = np.array([1, 1, -1, -1]) * size[0] / 2 + 1j * np.array([1, -1, -1, 1]) * size[1] / 2
    points = complex(x, y) + corners * np.exp(1j * yaw)
    return Polygon(np.column_stack([points.real, points.imag]))


def first_contact(times, poses, others, size=CAR):
    """The first of the times (N,) at which a body in these poses (3, N) touches another."""
    found = (next(_contacts(times, poses, other, size, False), None) for other in others)
    return min((time for time in found if time is not None), default=None)


def touches(times, poses, others, size=CAR):
    return any(True for other in others for _ in _contacts(times, poses, other, size, True))


def _contacts(times, poses, other, size, nearest_first):
    ours, theirs = np.array(poses), np.array(other.poses(times))
    offset = (theirs[0] - ours[0] + 1j * (theirs[1] - ours[1])) * np.exp(-1j * ours[2])
    # Shapely is slow, so it gets only the poses at which the other's bounding box touches.
    cos, sin = np.abs([np.cos(theirs[2] - ours[2]), np.sin(theirs[2] - ours[2])])
    near = np.flatnonzero(
        (2 * abs(offset.real) <= size[0] + other.size[0] * cos + other.size[1] * sin + 1e-6)
        & (2 * abs(offset.imag) <= size[1] + other.size[0] * sin + other.size[1] * cos + 1e-6)
    )
    for k in near[abs(offset[near]).argsort()] if nearest_first else near:
        if outline(size, *ours[:, k]).intersects(outline(other.size, *theirs[:, k])):
            yield float(times[k])


def alarm_start(levels):
    """From when the level was never OK again, given the levels by time; None if the last is OK."""
    start = None
    for time in sorted(levels, reverse=True):
        if levels[time] == "OK":
            break
        start = time
    return start
