"""A robot that turns on the spot, which a car's model cannot follow."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

from stlres_ros.driving.scene import Ego, Footprint

MAX_HEADING_ERROR = math.radians(60)
"""Facing further from its plan than this, an ego does not follow it as a car would."""

_MAX_SPEED, _NEAR_THE_GOAL = 1.0, 0.5  # m/s and m
_MIN_YAW_RATE = 0.1  # rad/s: less is noise


@dataclass(frozen=True, eq=False)
class SpotTurn:
    """The `ego` as a disc that holds its body at every yaw.

    Its corners are `reach` (m) from its centre. It may have to turn `at_goal`.
    """

    ego: Ego
    reach: float
    at_goal: bool

    @staticmethod
    def of(ego: Ego, centre_offset: float, at_goal: bool) -> SpotTurn:
        """It turns about its odometry's point, so its centre moves by up to twice the offset.

        Padding adds no more than its diagonal to the distance of a corner.
        """
        reach, padding = ego.footprint.enclosing_radius, math.hypot(*ego.padding)
        radius = reach + 2 * abs(centre_offset)
        disc = replace(ego, footprint=Footprint(radius=radius), padding=(padding, padding))
        return SpotTurn(replace(disc, side_slip=False), reach, at_goal)

    def is_under_way(
        self, speed: float, yaw_rate: float, heading_error: float, left: float
    ) -> bool:
        """Whether a slow ego turns about a point within its reach, or will have to.

        `left` (m) is the rest of its path.
        """
        pivots = abs(yaw_rate) > max(_MIN_YAW_RATE, abs(speed) / (self.reach or 1))
        must = abs(heading_error) > MAX_HEADING_ERROR or (self.at_goal and left <= _NEAR_THE_GOAL)
        return abs(speed) <= _MAX_SPEED and (pivots or must)


def is_at_the_goal(speed: float, left: float) -> bool:
    """A robot stops within a tolerance of its goal, so it may never reach its path's end."""
    return abs(speed) <= _MAX_SPEED and left <= _NEAR_THE_GOAL
