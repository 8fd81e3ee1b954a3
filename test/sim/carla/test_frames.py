"""Our conversions against the real client's own geometry."""

import math

import numpy as np
import pytest
from support.carla_server import needs_carla

from stlres_ros.sim.carla import frames
from stlres_ros.sim.carla.types import Pose

MIRROR = np.diag([1.0, -1.0, 1.0, 1.0])
FORWARD, LEFT, UP = np.eye(3)


def random_poses():
    limits = [500, 500, 50, 89, 180, 180]
    return [Pose(*row) for row in np.random.default_rng(0).uniform(-1, 1, (50, 6)) * limits]


@pytest.mark.parametrize(
    ("theirs", "position"),
    [(Pose(x=1), [1, 0, 0]), (Pose(y=1), [0, -1, 0]), (Pose(z=1), [0, 0, 1])],
)
def test_only_y_changes_sign(theirs, position):
    assert frames.from_carla(theirs)[:3, 3] == pytest.approx(position)
    assert frames.vector_from_carla(theirs[:3]) == pytest.approx(position)
    assert frames.vector_to_carla(np.array(position)) == pytest.approx(theirs[:3])


@pytest.mark.parametrize(
    ("theirs", "axis", "points"),
    [
        pytest.param(Pose(yaw=90), FORWARD, -LEFT, id="yaw turns right"),
        pytest.param(Pose(pitch=90), FORWARD, UP, id="pitch lifts the nose"),
        pytest.param(Pose(roll=90), LEFT, UP, id="roll lifts the left side"),
        pytest.param(Pose(pitch=360), FORWARD, FORWARD, id="angles need not be normalised"),
    ],
)
def test_each_rotation(theirs, axis, points):
    assert frames.from_carla(theirs)[:3, :3] @ axis == pytest.approx(points, abs=1e-12)


@needs_carla
@pytest.mark.parametrize("pose", [*(Pose(*30 * row) for row in np.eye(6)), *random_poses()[:5]])
def test_a_pose_is_the_mirror_image_of_the_clients(pose):
    from stlres_ros.sim.carla.client.connection import pose_of, transform_of

    transform = transform_of(pose)
    theirs = np.array(transform.get_matrix())
    assert frames.from_carla(pose) == pytest.approx(MIRROR @ theirs @ MIRROR, abs=1e-4)
    assert pose_of(transform) == pytest.approx(pose, abs=1e-4)


def test_the_way_back_and_the_way_for_many_agree():
    poses = random_poses()
    for pose, position, yaw in zip(poses, *frames.tracks_from_carla(poses), strict=True):
        ours = frames.from_carla(pose)
        assert frames.to_carla(ours) == pytest.approx(pose)
        assert frames.planar(ours) == pytest.approx([*position[:2], yaw])


def test_a_left_turn_is_a_negative_rate_in_degrees():
    assert frames.yaw_rate_to_carla(math.pi / 2) == pytest.approx((0, 0, -90))
