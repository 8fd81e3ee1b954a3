"""The road preset against a dynamic car. benchmarks/real_car.py has the wide sweep."""

from functools import cache

import pytest
from support.road_loop import DEFAULTS, ROAD, EgoState, Road, RoadScene, Run, cruising

from stlres_ros.monitor.grading import CHECKED_LATERAL_ACCELERATION, CHECKED_SPEED

pytest.importorskip("vehiclemodels")
from support.real_car import Manoeuvre, RealDrive

PLACES = 3
GRID = [
    ("Stanley", "turn", 5.0),
    ("Stanley", "lane change", 10.0),
    ("pure pursuit", "turn", 15.0),
    ("pure pursuit", "lane change", CHECKED_SPEED),
]


@cache
def drive_of(controller, kind, speed, acceleration=CHECKED_LATERAL_ACCELERATION):
    return RealDrive(Manoeuvre(kind, speed, acceleration), controller)


def missed(drive, parameters=None):
    grazed = list(drive.grazed(PLACES))
    assert len(grazed) >= PLACES
    return [other.name for other, _ in grazed if not drive.is_warned_in_time(other, parameters)]


@pytest.mark.parametrize("case", GRID, ids=str)
def test_whatever_the_body_touches_was_called_in_time(case):
    assert missed(drive_of(*case)) == []


@pytest.mark.parametrize("case", GRID, ids=str)
def test_obstacles_at_an_ordinary_distance_raise_no_alarm(case):
    assert drive_of(*case).false_alarms(PLACES, ticks=3) == []


def test_a_tight_turn_needs_the_allowance_for_side_slip():
    drive = drive_of("Stanley", "turn", 5.0, 4.0)
    grazed = (other for other, _ in drive.grazed(6))
    other = next(o for o in grazed if not drive.is_warned_in_time(o, {"ego.side_slip": False}))
    assert drive.is_warned_in_time(other)


def test_a_fast_lane_change_needs_the_allowance_for_leaving_the_path():
    drive = drive_of("pure pursuit", "lane change", 20.0, 4.0)
    assert missed(drive, {"ego.side_slip": False})
    assert missed(drive) == []


@pytest.mark.parametrize("parameters", [DEFAULTS, ROAD], ids=["defaults", "road"])
@pytest.mark.parametrize(
    ("of_speed", "of_acceleration", "noted"),
    [
        (0.99, 0.95, False),
        (0.2, -0.95, False),
        (1.01, 0, True),
        (0.5, 1.05, True),
        (0.2, -1.05, True),
    ],
)
def test_a_note_says_when_the_checked_range_is_left(parameters, of_speed, of_acceleration, noted):
    speed = of_speed * CHECKED_SPEED
    road = Road(of_acceleration * CHECKED_LATERAL_ACCELERATION / speed**2)
    run = Run(RoadScene(EgoState(0, speed), cruising(speed), road=road), 0.0)
    verdict = run.watched(parameters)[0.0]
    assert verdict.level.name == "OK"
    assert any("outside the range" in note for note in verdict.notes) == noted
