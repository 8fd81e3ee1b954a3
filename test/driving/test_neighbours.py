"""Followers, and vehicles ahead that may brake."""

import math
from dataclasses import replace

import numpy as np
import pytest
from support.scenes import CAR, driven, replay

from stlres_ros import parse
from stlres_ros.driving.bracket import driving_margin
from stlres_ros.driving.neighbours import counted_vehicles
from stlres_ros.driving.scene import Ego, Footprint, Plan, Scene, Vehicle, Weights
from stlres_ros.resilience.held_signal import HeldSignal

FORMULA = parse("always[0,10] (clearance(others) > 0)")
FORWARDS = Plan.straight((0, 0), 0, 10, 10)


def car(x, y=0.0, degrees=0.0, speed=10.0, body=CAR):
    return Vehicle("car", body, Plan.straight((x, y), math.radians(degrees), speed, 10))


def counted(*others, plan=FORWARDS, **model):
    return counted_vehicles(Scene(Ego(CAR, 2.9, plan), others, Weights(1), **model), FORMULA)


@pytest.mark.parametrize(
    ("other", "follows"),
    [
        (car(-10), True),
        (car(10), False),
        (car(-10, degrees=44), True),
        (car(-10, degrees=-46), False),
        (car(-10, degrees=180), False),
        (car(-10, 3.2), True),
        (car(-10, -3.3), False),
        (car(-2.5, 2.3), True),
        (car(-2.3, 2.3), False),
        (car(-7, 2.6, body=Footprint(16.5, 2.6)), False),
        (replace(car(-10), plan=replace(car(-10).plan, t=np.array([1.0, 10.0]))), False),
    ],
)
def test_who_is_a_follower(other, follows):
    assert counted(other, ignore_followers=True) == (() if follows else (other,))


def test_a_vehicle_must_follow_on_all_its_paths():
    assert len(counted(car(-10), car(-10, degrees=90), ignore_followers=True)) == 2


def test_nothing_is_ignored_by_an_ego_that_will_reverse():
    t = np.linspace(0, 10, 101)
    assert len(counted(car(-10), plan=driven(t, 5 - t, 0.1), ignore_followers=True)) == 1
    assert not counted(car(-10), plan=driven(t, 5, 0.1), ignore_followers=True)


@pytest.mark.parametrize(
    ("other", "brakes"),
    [
        (car(20), True),
        (car(20, 3.5, 30), True),
        (car(-20), False),
        (car(20, degrees=90), False),
        (car(20, degrees=180), False),
        (car(20, speed=0), False),
    ],
)
def test_who_may_brake(other, brakes):
    assert len(counted(other, others_braking=4)) == 1 + brakes


@pytest.mark.parametrize("speed", [1e-6, 0.3, 12, 60])
def test_a_braking_path_keeps_to_the_bend_and_is_never_ahead_of_the_truth(speed):
    radius, t = 400, np.linspace(0, 10, 201)
    own = driven(t, speed, 1 / radius, start=20 + 0j)
    _, braking = counted(Vehicle("car", CAR, own), others_braking=4)
    x, y, yaw = braking.plan.poses_at(t)
    moving = np.minimum(t, speed / 4)
    exact = speed * moving - 2 * moving**2
    assert braking.plan.t[[0, -1]].tolist() == [0, 10]
    assert np.all(np.diff(braking.plan.t) > 0)
    assert np.all(radius * yaw <= exact + 1e-9)
    assert np.all(radius * yaw >= exact - 1e-3 * exact[-1] - 1e-9)
    np.testing.assert_allclose(np.hypot(x - 20, y - radius), radius, atol=5e-3)


@pytest.mark.parametrize("signal", ["clearance(others)", "clearance(car)", "distance(car) - 4.8"])
def test_the_bracket_and_the_replay_agree_on_who_counts(signal):
    """The lead stops 12.5 m on, so after 4 s the gap of 35.5 m has shrunk to 8 m."""
    follower = replace(car(-8, speed=12), name="tail")
    scene = Scene(Ego(CAR, 2.9, FORWARDS), (car(40.3), follower), Weights(1), True, 4.0)
    formula = parse(f"always[0,4] ({signal} >= 2)")
    margin = driving_margin(scene, formula, None)
    assert margin.lower <= 1.5 + 1e-9
    assert (margin.lower, margin.upper) == pytest.approx((1.5, 1.5), rel=0.01)
    for level in (1.48, 1.52):
        run = replay(scene, formula, HeldSignal.constant(np.array([level, 0, 0])))
        assert (run.satisfied, run.collided) == (level < 1.5, False)
