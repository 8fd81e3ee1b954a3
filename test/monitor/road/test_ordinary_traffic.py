"""Healthy driving, in which the monitor must stay quiet."""

import numpy as np
import pytest
from support.road_hazards import LENGTH, parked
from support.road_judge import TICK, Other
from support.road_loop import (
    ROAD,
    EgoState,
    Road,
    RoadScene,
    Run,
    alarms,
    cruising,
    follows_plan,
    stopping_at,
    timetable,
)

LANE = 3.5
CLOSE = {"horizon": 3.0, "spec": "always (clearance(others) >= 10)"}
roads = pytest.mark.parametrize("road", [Road(), Road(0.003)], ids=["straight", "bend"])


def assert_quiet(scene, seconds, every):
    run = Run(scene, seconds)
    assert run.contact is None
    assert alarms(run.watched(ROAD, every=every)) == {}
    return run


@roads
def test_an_oncoming_car_in_the_next_lane(road):
    others = [road.vehicle("oncoming", 120.0, -20.0, LANE)]
    assert_quiet(RoadScene(EgoState(0, 20), cruising(20), others=others, road=road), 3.5, 5)


@pytest.mark.parametrize(("speed", "gap"), [(0.0, 1.0), (1.0, 2.0), (3.0, 4.0)])
def test_a_queue(speed, gap):
    others = [
        Road().vehicle(f"{lane} {place}", place * (LENGTH + gap), speed, lane * LANE)
        for lane in (0, 1)
        for place in (-1, 0, 1, 2)
        if lane or place
    ]
    assert_quiet(RoadScene(EgoState(0, speed), cruising(speed), others=others), 1.5, 5)


@roads
@pytest.mark.parametrize("speed", [5.0, 15.0, 30.0])
def test_following_at_two_seconds_with_a_follower_close_behind(road, speed):
    others = [
        road.vehicle("lead", LENGTH + 2 * speed, speed),
        road.vehicle("follower", -LENGTH - 0.7 * speed, speed),
    ]
    assert_quiet(RoadScene(EgoState(0, speed), cruising(speed), others=others, road=road), 1.0, 5)


@roads
def test_passing_parked_cars(road):
    others = [road.vehicle(f"parked {k}", 20.0 + 6 * k, lateral=-2.2 - 0.5) for k in range(6)]
    assert_quiet(RoadScene(EgoState(0, 12), cruising(12), others=others, road=road), 4.0, 8)


@pytest.mark.parametrize(("speed", "deceleration"), [(14.0, 2.0), (6.0, 1.0)])
def test_a_gentle_stop_behind_a_car(speed, deceleration):
    stop = speed + speed**2 / (2 * deceleration)
    scene = RoadScene(
        EgoState(0, speed), stopping_at(stop, deceleration), follows_plan, parked(stop + 2.0)
    )
    last = assert_quiet(scene, speed / deceleration + 2, 3).moments[-1].ego
    assert last.speed < 0.02
    assert last.s == pytest.approx(stop, abs=0.1)


@pytest.mark.parametrize(
    ("parameters", "acceleration"), [(CLOSE, 0.0), (CLOSE, 1.0), (CLOSE, -1.5), (ROAD, -1.5)]
)
def test_noisy_odometry_under_replanning_is_no_disturbance(parameters, acceleration):
    """The margin under CLOSE is near 1.5 here, and noise that added up would pass it."""
    rng = np.random.default_rng(4)

    def odometry(ego):
        noise = rng.normal(0.0, [0.03, 0.1, 0.02, 0.002])
        return EgoState(*np.add(ego, noise).tolist())

    def speed(time):
        return 10.0 + acceleration * time

    def planner(now, ego):
        return timetable(now, ego.s, ego.speed, 3.0, acceleration, 30.0 * (acceleration > 0))

    def lead(t):
        return LENGTH + 15.0 + t * speed(t / 2), 0 * t, 0 * t

    others = [Other("lead", lead)]
    scene = RoadScene(
        EgoState(0, 10), planner, lambda now: speed(now.time + TICK), others, odometry=odometry
    )
    verdicts = Run(scene, 2.5).watched(parameters)
    assert alarms(verdicts) == {}
    assert max(verdict.bounds.measured_disturbance for verdict in verdicts.values()) < 0.45
