"""The Jacobians of the single-track model with its tracker, along a motion."""

from __future__ import annotations

import numpy as np

from stlres_ros.arrays import Array
from stlres_ros.driving.models.single_track.model import LEAST_TURN_ROOM, Motion, SingleTrack


def jacobians(model: SingleTrack, motion: Motion) -> tuple[Array, Array]:
    """A (N, 4, 4) and E (N, 4, 3) at the motion's times, where no limit of the model is reached.

    States are in the order of PathState, and disturbances in that of CHANNELS.
    """
    wheelbase, bandwidth = model.ego.wheelbase, model.bandwidth
    curvature = model.curvatures[model.path.line.segment(motion.progress)]
    speed, gear, lateral, heading = motion.speed, motion.gear, motion.lateral, motion.heading_error
    travel = np.where(gear * speed < 0, -1.0, 1.0)
    room = np.maximum(1 - curvature * lateral, LEAST_TURN_ROOM)
    advance = np.cos(heading) / room
    command = wheelbase * (
        curvature * advance - bandwidth * (bandwidth * lateral + 2 * travel * heading)
    )
    tangent = np.tan(motion.steering)
    # Each of these is by the lateral error, then by the heading error.
    advance_slopes = np.array([advance * curvature, -np.sin(heading)]) / room
    feedback_slopes = np.array([np.full_like(speed, bandwidth**2), 2 * bandwidth * travel])
    follow_slopes = curvature * advance_slopes
    turn_slopes = (1 + tangent**2) / (1 + command**2) * (follow_slopes - feedback_slopes)

    A, E = np.zeros((len(speed), 4, 4)), np.zeros((len(speed), 4, 3))
    A[:, 0, 1:3] = (speed * advance_slopes).T
    A[:, 1, 2] = gear * speed * np.cos(heading)
    A[:, 2, 1:3] = (gear * speed * (turn_slopes - follow_slopes)).T
    by_speed = [advance, gear * np.sin(heading), gear * (tangent / wheelbase - curvature * advance)]
    A[:, :3, 3] = E[:, :3, 0] = np.transpose(by_speed)
    E[:, 3, 1] = 1.0
    E[:, 2, 2] = gear * speed * (1 + tangent**2) / wheelbase
    return A, E
