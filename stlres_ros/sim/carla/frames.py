"""Every conversion between CARLA's frame and ours.

CARLA is left-handed (y to the right) and in degrees. We follow REP-103: y to the left, radians. On
our side a pose is a 4 x 4 matrix that takes the body's coordinates to the world's.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from stlres_ros.arrays import Array
from stlres_ros.errors import UnavailableError
from stlres_ros.sim.carla.types import Pose, Vector

try:
    from transforms3d import affines, euler
except AttributeError as error:  # before 0.4.2 it uses names that numpy has since removed
    raise UnavailableError(
        f"the installed transforms3d is too old for numpy {np.__version__} "
        f"({str(error).splitlines()[0]}). Ubuntu's package clashes with a numpy from pip, such as "
        "ScenarioRunner's. Run: pip install 'transforms3d>=0.4.2'"
    ) from None


def placed(
    x: float, y: float, z: float = 0.0, yaw: float = 0.0, pitch: float = 0.0, roll: float = 0.0
) -> Array:
    """The matrix of a pose in our frame, where a positive pitch is nose down."""
    return affines.compose([x, y, z], euler.euler2mat(roll, pitch, yaw), np.ones(3))


def planar(matrix: Array) -> Array:
    """x, y and yaw (3,) of a pose as seen from above."""
    return np.array([matrix[0, 3], matrix[1, 3], math.atan2(matrix[1, 0], matrix[0, 0])])


def from_carla(pose: Pose) -> Array:
    pitch, yaw, roll = map(math.radians, (pose.pitch, pose.yaw, pose.roll))
    return placed(pose.x, -pose.y, pose.z, yaw=-yaw, pitch=-pitch, roll=roll)


def to_carla(matrix: Array) -> Pose:
    roll, pitch, yaw = map(math.degrees, euler.mat2euler(matrix))
    return Pose(*vector_to_carla(matrix[:3, 3]), pitch=-pitch, yaw=-yaw, roll=roll)


def tracks_from_carla(poses: Sequence[Pose]) -> tuple[Array, Array]:
    """The positions (N, 3) and yaws (N,) of many poses."""
    x, y, z, _, yaw, _ = np.array(poses).T
    return np.column_stack([x, -y, z]), -np.radians(yaw)


def vector_from_carla(vector: Sequence[float]) -> Array:
    """A position or a velocity."""
    return np.array([vector[0], -vector[1], vector[2]])


def vector_to_carla(vector: Array) -> Vector:
    return float(vector[0]), -float(vector[1]), float(vector[2])


def yaw_rate_to_carla(yaw_rate: float) -> Vector:
    """The angular velocity of a turn about the vertical, from rad/s."""
    return 0.0, 0.0, -math.degrees(yaw_rate)


def turned(vector: Array, yaw: float) -> Array:
    """A vector (3,) turned about z. It serves for (x, y, yaw) rates too."""
    return euler.euler2mat(0.0, 0.0, yaw) @ vector
