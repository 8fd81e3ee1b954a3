"""Plans and bundles of them, against one plan at a time in plain numpy."""

import math
from dataclasses import astuple, replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from stlres_ros.driving.checks import check_motion
from stlres_ros.driving.scene import BodyState, Plan, PlanBundle, moved_forward
from stlres_ros.errors import InputError

TURN = Plan(*np.array([[0, 1, 3], [0, 2, 2], [0, 0, -6], [0, 0, 3]], dtype=float))


def random_plans(rng, fewest=1):
    return [
        Plan(rng.uniform(-3, 3) + rng.uniform(0.1, 1, n).cumsum(), *rng.uniform(-9, 9, (3, n)))
        for n in rng.integers(fewest, 6, rng.integers(1, 8))
    ]


def test_a_plan_goes_on_at_the_velocity_of_its_nearest_segment():
    longer = TURN.extended(-2, 4)
    expected = [[-2, 0, 1, 3, 4], [-4, 0, 2, 2, 2], [0, 0, 0, -6, -9], [0, 0, 0, 3, 3]]
    assert_allclose(astuple(longer), expected)
    assert_allclose(astuple(TURN.extended(0, 2)), astuple(TURN))
    assert_allclose(TURN.extended(end=5, velocity=(1, 0)).poses_at(5.0), (4, -6, 3))


def test_a_single_pose_stands_still():
    pose = Plan(*np.array([[1.0], [2.0], [3.0], [0.5]]))
    assert_allclose(astuple(pose.extended(0, 2)), [[0, 1, 2], [2] * 3, [3] * 3, [0.5] * 3])
    assert pose.state_at(1.0) == BodyState(2, 3, 0.5, 0)


@pytest.mark.parametrize("seed", range(20))
def test_the_plans_of_a_bundle_do_not_affect_each_other(seed):
    rng = np.random.default_rng(seed)
    plans, times = random_plans(rng), np.linspace(-1, 2, 13)
    bundle = PlanBundle.of(plans).extended(-1, 2)
    check_motion(bundle)
    for ours, plan, *poses in zip(bundle, plans, *bundle.poses_at(times), strict=True):
        assert_allclose(astuple(ours), astuple(plan.extended(-1, 2)))
        x, y, yaw = ours.poses_at(times)
        assert_allclose([poses[0], poses[1], np.exp(1j * poses[2])], [x, y, np.exp(1j * yaw)])


@pytest.mark.parametrize("seed", range(10))
def test_a_fault_in_any_plan_of_a_bundle_is_found(seed):
    bundle = PlanBundle.of(random_plans(np.random.default_rng(seed), fewest=2))
    for k in [*bundle.first, *bundle.last]:
        with pytest.raises(InputError, match="faster than the limit"):
            check_motion(replace(bundle, x=bundle.x + 2000 * (np.arange(len(bundle.x)) == k)))


def test_the_state_on_a_plan():
    assert TURN.state_at(0.5) == BodyState(1, 0, 0, 2)
    assert TURN.state_at(1.0) == BodyState(2, 0, 0, -3)
    assert TURN.state_at(3.0) == BodyState(2, -6, 3, -3)
    westwards = Plan(*np.array([[0, 1], [0, -5], [0, 0], [3.1, -3.1]]))
    assert astuple(westwards.state_at(0.5)) == pytest.approx((-2.5, 0, math.pi, 5))


def test_poses_move_forward_along_their_yaw():
    state = moved_forward(BodyState(1, 2, math.pi / 2, 7), 3)
    assert astuple(state) == pytest.approx((1, 5, math.pi / 2, 7))
    assert_allclose(moved_forward(TURN, 1).x, [1, 3, 2 + math.cos(3)])
