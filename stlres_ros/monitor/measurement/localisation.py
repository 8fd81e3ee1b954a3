"""Following a measured ego along its path, which may pass the same place more than once."""

from __future__ import annotations

import math
from typing import NamedTuple

from stlres_ros.driving.geometry.path import Path
from stlres_ros.driving.models.base import PathState
from stlres_ros.driving.scene import BodyState

_ON_PATH = 1e-8  # m and rad: smaller errors are round-off, which every body is padded for
_SAME_PLACE = 1e-3  # m
# These two choose which state is certified, where a pose fits the path twice.
_LEEWAY = 3.0  # m between updates
_FITS_AS_WELL = 2.0  # m, or rad


class Projection(NamedTuple):
    """Path coordinates, which are `residual` metres from the measured position."""

    state: PathState
    residual: float

    @property
    def error(self) -> float:
        return math.hypot(self.state.lateral, self.state.heading_error, self.residual)


class Locator:
    """Projects one measured state after another onto a path."""

    def __init__(self, path: Path, timed: bool) -> None:
        self._path, self._timed = path, timed
        self._has_cusps = bool((path.gears != path.gears[0]).any())
        self._time = math.nan
        self._projections: list[Projection] = []

    def projections(self, time: float, body: BodyState) -> list[Projection]:
        """Where the ego is: the likeliest place, and maybe a second.

        Near a cusp, an ego that has turned back early cannot be told from one that a disturbance
        pushes back along the leg that it came by. On a loop, a first state may fit another lap
        better than the one that the plan is on. Then both count.
        """
        path, tracked = self._path, bool(self._projections)
        planned, speed = 0.0, body.speed
        advance = abs(speed) * (time - self._time)
        if self._timed:
            planned = float(path.progress_at(time))
            advance = planned - float(path.progress_at(self._time))
            # While the plan waits, neither direction of travel is the likelier.
            speed = speed if path.speed_at(time) > 0 else 0.0
        expected = [last.state.progress + advance for last in self._projections] or [planned]
        best = project(path, body, expected[0], speed, _LEEWAY if tracked else math.inf)
        projections, near = [best], expected[-1]
        if self._has_cusps or abs(best.state.progress - near) > _LEEWAY:
            if tracked and path.gear_at(near) == path.gear_at(self._projections[-1].state.progress):
                last = self._projections[-1].state.progress
                near = last + float(path.gear_at(last)) * body.speed * (time - self._time)
            steady = project(path, body, near, 0.0, 0.0)
            differs = abs(steady.state.progress - best.state.progress) > _SAME_PLACE
            if differs and steady.error < best.error + _FITS_AS_WELL:
                projections.append(steady)
        self._time, self._projections = time, projections
        return projections


def project(
    path: Path, body: BodyState, near: float, speed: float = 0.0, leeway: float = _LEEWAY
) -> Projection:
    """The arguments are as for `Path.locate`."""
    progress, lateral, heading = path.locate(body.x, body.y, body.yaw, near, speed, leeway)
    if max(abs(lateral), abs(heading)) < _ON_PATH:
        lateral = heading = 0.0
    x, y, _ = path.poses(progress, lateral)
    return Projection(PathState(progress, lateral, heading), math.hypot(x - body.x, y - body.y))
