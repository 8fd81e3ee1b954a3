"""The checks that a pose or a motion must pass, whether it comes from a file or a message."""

from __future__ import annotations

import math

import numpy as np

from stlres_ros.driving.scene import BodyState, Footprint, Plan, PlanBundle
from stlres_ros.errors import InputError
from stlres_ros.limits import COORDINATE_METRES, SIZE_METRES, SPEED

# How far (m/s) noise may put the sideways speed above the forward one.
_MAX_SLIP = 0.5


def check_poses(poses: BodyState | Plan | PlanBundle) -> None:
    if not all(np.all(np.abs(values) <= COORDINATE_METRES) for values in (poses.x, poses.y)):
        raise InputError(f"a position is NaN or over {COORDINATE_METRES:g} m from the origin")
    if not np.all(np.isfinite(poses.yaw)):
        raise InputError("an orientation is NaN or a zero quaternion; give a yaw or a unit one")
    if not np.all(np.abs(poses.yaw) <= COORDINATE_METRES):
        raise InputError(f"a yaw is past the limit of {COORDINATE_METRES:g} rad")


def check_motion(motion: Plan | PlanBundle) -> None:
    """Every plan of a bundle must have a sample."""
    check_poses(motion)
    if not np.all(np.isfinite(motion.t)):
        raise InputError("a time is not a finite number")
    steps = np.diff(motion.t)
    if isinstance(motion, PlanBundle):
        # From one plan's end to the next one's start is no motion.
        steps[motion.last[:-1]] = math.inf
    if not np.all(steps > 0):
        raise InputError("the times do not increase from each pose to the next")
    too_fast = np.sqrt(np.diff(motion.x) ** 2 + np.diff(motion.y) ** 2) > SPEED * steps
    if too_fast.any():
        raise InputError(
            f"after the time {motion.t[too_fast.argmax()]:.15g} it moves faster than the limit of "
            f"{SPEED:g} m/s; check that the units are seconds and metres"
        )


def check_state(state: BodyState, sideways_speed: float) -> None:
    check_poses(state)
    if not (abs(state.speed) <= SPEED and math.isfinite(sideways_speed)):
        raise InputError(f"the speed is NaN or over {SPEED:g} m/s")
    if abs(sideways_speed) > abs(state.speed) + _MAX_SLIP:
        raise InputError("the ego moves sideways; give the twist in the child frame, x forward")


def check_footprint(body: Footprint) -> None:
    if not all(0 <= size <= SIZE_METRES for size in (body.length, body.width, body.radius)):
        raise InputError(f"a size is NaN, negative or over {SIZE_METRES:g} m")
