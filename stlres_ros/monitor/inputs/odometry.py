"""The ego's measured motion."""

from __future__ import annotations

import cmath
import math
from dataclasses import dataclass, replace

import numpy as np

from stlres_ros.driving.checks import check_poses, check_state
from stlres_ros.driving.scene import BodyState, Footprint
from stlres_ros.errors import InputError
from stlres_ros.monitor.inputs.transforms import FrameChange

_NOISE, _SIDEWAYS_NOISE = 0.25, 0.1  # m/s
_SLIP = 0.15  # of the speed


@dataclass(frozen=True)
class Odometry:
    """A measured state, the speed across its yaw (m/s), its rate of turn (rad/s), and its z."""

    state: BodyState
    sideways_speed: float = 0.0
    yaw_rate: float = 0.0
    height: float = 0.0

    def checked(self, twist_in_parent_frame: bool) -> Odometry:
        """With its twist along and across the body. Raises InputError."""
        state, sideways = self.state, self.sideways_speed
        if twist_in_parent_frame and math.isfinite(state.yaw + state.speed + sideways):
            twist = complex(state.speed, sideways) * cmath.exp(-1j * state.yaw)
            state, sideways = replace(state, speed=twist.real), twist.imag
        check_state(state, sideways)
        if not math.isfinite(self.yaw_rate):
            raise InputError("the rate of turn is not a finite number")
        return replace(self, state=state, sideways_speed=sideways)

    def moved(self, change: FrameChange) -> Odometry:
        state = self.state
        x, y, yaw = map(float, change.poses(*np.array([state.x, state.y, state.yaw, self.height])))
        check_poses(state := BodyState(x, y, yaw, state.speed))
        return replace(self, state=state)

    def crabs(self, body: Footprint) -> bool:
        """Whether it moves sideways by more than noise, slip and its turning explain."""
        swing = abs(self.yaw_rate) * (body.length / 2 + body.radius)
        return abs(self.sideways_speed) > _SIDEWAYS_NOISE + _SLIP * abs(self.state.speed) + swing

    def over_ground(self) -> BodyState:
        """The state with the whole of its speed, none of which a stop may leave out."""
        speed = self.state.speed
        whole = math.hypot(speed, self.sideways_speed)
        # At rest, noise across the body is no motion along it.
        return replace(self.state, speed=math.copysign(whole, speed) if whole > _NOISE else speed)
