"""Following a measured ego along its path, which may pass the same place more than once."""

from __future__ import annotations

import math
from typing import NamedTuple

from stlres_ros.driving.model import PathState
from stlres_ros.driving.path import Path
from stlres_ros.driving.scene import BodyState

_ON_PATH = 1e-8  # m and rad: smaller errors are round-off, which every body is padded for
_SAME_PLACE = 1e-3  # m
_FITS_AS_WELL = 0.5  # m, or rad


class Place(NamedTuple):
    """Path coordinates, which are `misfit` metres from the measured position."""

    state: PathState
    misfit: float

    @property
    def error(self) -> float:
        return math.hypot(self.state.lateral, self.state.heading_error, self.misfit)


class Locator:
    def __init__(self, path: Path, timed: bool) -> None:
        self._path, self._timed = path, timed
        self._has_cusps = bool((path.gears != path.gears[0]).any())
        self._time = math.nan
        self._places: list[Place] = []

    def places(self, time: float, body: BodyState) -> list[Place]:
        """Where the ego is: the likeliest place, and maybe a second.

        Near a cusp, an ego that has turned back early cannot be told from one that a disturbance
        pushes back along the leg that it came by. Then both count.
        """
        path = self._path
        planned = float(path.progress_at(time))
        if not self._places:
            expected = [planned if self._timed else 0.0]
        else:
            advance = planned - float(path.progress_at(self._time))
            expected = [place.state.progress + advance for place in self._places]
        # While the plan waits, neither direction of travel is the likelier.
        speed = body.speed if path.speed_at(time) > 0 else 0.0
        places = [self._place(body, path.locate(body.x, body.y, body.yaw, expected[0], speed))]
        if self._has_cusps and self._places:
            last = self._places[-1].state.progress
            rolled = float(path.gear_at(last)) * body.speed * (time - self._time)
            # Carrying on over a cusp reverses the body, so there the plan is the better guide.
            crosses = path.gear_at(expected[-1]) != path.gear_at(last)
            near = expected[-1] if crosses else last + rolled
            steady = self._place(body, path.locate(body.x, body.y, body.yaw, near, firmly=True))
            differs = abs(steady.state.progress - places[0].state.progress) > _SAME_PLACE
            if differs and steady.error < places[0].error + _FITS_AS_WELL:
                places.append(steady)
        self._time, self._places = time, places
        return places

    def _place(self, body: BodyState, coordinates: tuple[float, float, float]) -> Place:
        progress, lateral, heading = coordinates
        if max(abs(lateral), abs(heading)) < _ON_PATH:
            lateral = heading = 0.0
        x, y, _ = self._path.poses(progress, lateral)
        return Place(PathState(progress, lateral, heading), math.hypot(x - body.x, y - body.y))
