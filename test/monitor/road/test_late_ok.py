"""Known ways to a foreseeable contact, on which the alarm must come while braking still helps."""

import math
from dataclasses import replace
from functools import cache

import pytest
from support.road_hazards import HAZARDS
from support.road_judge import DELAY, TICK, Other, alarm_start, straight_on
from support.road_loop import (
    DEFAULTS,
    ROAD,
    EgoState,
    Road,
    RoadScene,
    Run,
    alarms,
    cruising,
    levels,
)

both_models = pytest.mark.parametrize("parameters", [DEFAULTS, ROAD], ids=["defaults", "road"])
SPECS = {"beyond the window": {"spec": "always[0,10] (clearance(others) >= 3)"}}


@cache
def run_of(name):
    return Run(HAZARDS[name], 20.0)


@both_models
@pytest.mark.parametrize("name", [name for name in HAZARDS if name != "heading error"])
def test_the_alarm_is_on_from_the_last_chance_to_the_contact(name, parameters):
    run = run_of(name)
    assert run.contact is not None
    if "stamp" in name:
        # The monitor has to hold a plan with a good stamp first.
        verdicts = run.watched(parameters, since=1.0, every=6)
        assert alarm_start(levels(verdicts)) <= run.last_chance
    else:
        # The defaults must see every plan to add up what replanning hides.
        every = 1 if name == "failed brakes" else 3
        assert run.silences(parameters | SPECS.get(name, {}), every) == {}


@pytest.mark.parametrize("name", list(HAZARDS))
def test_the_road_preset_is_ok_while_the_danger_is_far(name):
    start = Run(HAZARDS[name], 0.0)
    assert levels(start.watched(ROAD)) == {0.0: "OK"}


def test_failed_brakes_show_as_a_disturbance():
    verdicts = run_of("failed brakes").watched(DEFAULTS | {"error_below": 0.0}, every=1, until=1.5)
    assert verdicts[0.0].level.name == "OK"
    assert (verdicts[1.5].level.name, verdicts[1.5].reason.value) == ("ERROR", "margin_exceeded")


def test_a_held_heading_error_is_called_while_steering_can_still_undo_it():
    """Braking does not stop a sideways drift. Steering at 3 m/s^2 does."""
    run, sideways = run_of("heading error"), 25 * math.sin(0.04)
    verdicts = run.watched(ROAD, since=0.6, every=2)
    assert run.contact - alarm_start(levels(verdicts)) >= DELAY + sideways / (2 * 3.0)
    # The default formula asks for 3 m, which the next lane never gives.
    assert set(levels(run.watched(DEFAULTS, every=7)).values()) == {"ERROR"}


@both_models
def test_a_lorry_of_unknown_size_is_noted_and_one_of_known_size_is_seen(parameters):
    lorry = Other("lorry", straight_on(60.0, 8.5, math.pi / 2), (16.5, 2.55), sized=False)
    scene = RoadScene(EgoState(0, 10), cruising(10), others=[lorry])
    unsized = Run(scene, 10.0).watched(parameters, every=10)
    assert alarms(unsized) == {}
    for verdict in unsized.values():
        assert any("default size" in note and "'lorry'" in note for note in verdict.notes)
    sized = Run(replace(scene, others=[replace(lorry, sized=True)]), 10.0)
    assert sized.silences(parameters, every=4) == {}


@pytest.mark.parametrize("planner", [cruising(20, 0.5), cruising(0)], ids=["short", "standing"])
@pytest.mark.parametrize("curvature", [0.007, -0.007])
def test_a_stop_that_outlasts_the_plan_follows_the_bend(planner, curvature):
    road = Road(curvature)
    scene = RoadScene(EgoState(0, 20), planner, others=[road.vehicle("car", 70.0)], road=road)
    assert Run(scene, 5.0).silences(ROAD, every=5) == {}


def test_a_stop_that_outlasts_the_plan_may_also_go_straight_on():
    road = Road(0.007)
    wall = Other("wall", straight_on(40.0, -1.0))
    scene = RoadScene(EgoState(0, 20), cruising(20, 0.1), others=[wall], road=road)
    assert Run(scene, 0.0).watched(ROAD)[0.0].margin == 0


@pytest.mark.parametrize(
    ("speed", "gain", "planned"), [(3, 0, 0), (-2, 0, 2), (-0.5, -1, 0), (2, 1, 2)]
)
def test_a_slow_ego_off_its_plan_is_warned_before_it_enters_a_crossing(speed, gain, planned):
    there = 4 * speed + 8 * gain
    scene = RoadScene(
        EgoState(0, speed),
        cruising(planned),
        lambda moment: moment.ego.speed + gain * TICK,
        [Other("bus", straight_on(there, 0.0, math.pi / 2, 10.0, at=4.7), (12.0, 2.6))],
    )
    assert Run(scene, 6.0).silences(ROAD, every=4) == {}


def test_a_prediction_through_an_ego_that_was_waiting_is_no_alarm():
    car = Other("car", straight_on(0.0, 0.0, math.pi / 2, 10.0, at=3.0))
    run = Run(RoadScene(EgoState(0, 0), cruising(0), others=[car]), 1.0)
    assert alarms(run.watched(ROAD, every=5)) == {}
