"""The speed limit of both models: its value, what it promises, and an ego that obeys it."""

import math

import numpy as np
import pytest
from support.road_hazards import LENGTH, parked
from support.road_judge import BRAKING, TICK, Other, straight_on
from support.road_loop import (
    DEFAULTS,
    ROAD,
    EgoState,
    Road,
    RoadScene,
    Run,
    cruising,
    monitor_with,
    timetable,
)

from stlres_ros import Monitor

both_models = pytest.mark.parametrize("parameters", [DEFAULTS, ROAD], ids=["defaults", "road"])
REACTION, PADDING, WARN_BELOW, LEAD_BRAKING = 0.5, 0.5, 0.5, 3.0
BEND = Road(0.005)


def verdict_for(parameters, speed, others, planned=None, road=Road(), seconds=12.0):  # noqa: B008
    planner = cruising(speed if planned is None else planned, seconds)
    scene = RoadScene(EgoState(0, speed), planner, others=others, road=road)
    return Run(scene, 0.0).verdict(monitor_with(parameters), 0.0)


def assert_just_under(limit, exact):
    assert exact - 0.02 * exact - 0.06 <= limit <= exact + 1e-6


@pytest.mark.parametrize("speed", [0.0, 8.0, 35.0])
@pytest.mark.parametrize(("gap", "lead"), [(3.0, 0.0), (60.0, 0.0), (15.0, 10.0)])
def test_the_stopping_model_s_closed_form(speed, gap, lead):
    """The gap closes by w T + w^2 / 2b, where w is the disturbed speed less the lead's."""
    closing = math.sqrt((BRAKING * REACTION) ** 2 + 2 * BRAKING * (gap - PADDING))
    exact = lead + closing - BRAKING * REACTION - WARN_BELOW
    steady = {**ROAD, "others.braking": 0.0}
    assert_just_under(verdict_for(steady, speed, parked(gap, lead)).speed_limit, exact)


def test_the_closed_form_behind_a_lead_that_may_brake():
    """At T the gap closes at w, after w T - c T^2 / 2. It then closes by w^2 / 2 (b - c)."""
    gap, lead = 15.0, 20.0
    squared, lost = 1 / (2 * (BRAKING - LEAD_BRAKING)), LEAD_BRAKING * REACTION**2 / 2
    closing = np.roots([squared, REACTION, PADDING - gap - lost]).max()
    exact = lead + closing - LEAD_BRAKING * REACTION - WARN_BELOW
    assert_just_under(verdict_for(ROAD, lead, parked(gap, lead)).speed_limit, exact)


@pytest.mark.parametrize("speed", [1.0, 8.0, 35.0])
@pytest.mark.parametrize(("gap", "lead"), [(60.0, 0.0), (33.0, 10.0)])
def test_the_default_model_s_closed_form(speed, gap, lead):
    """Over the 10 s horizon, a disturbance of 1 m/s must leave 3 m."""
    exact = lead + (gap - 3.0) / 10.0 - 1.0
    assert_just_under(verdict_for(DEFAULTS, speed, parked(gap, lead)).speed_limit, exact)


@both_models
@pytest.mark.parametrize(
    ("others", "road", "seconds"),
    [
        (parked(50.0), Road(), 12.0),
        (parked(30.0, 8.0), Road(), 12.0),
        ([BEND.vehicle("car", 55.0, lateral=1.0)], BEND, 12.0),
        ([Other("crossing", straight_on(30.0, 0.0, math.pi / 2, 8.0, at=3.0))], Road(), 12.0),
    ],
    ids=["standing", "leading", "bend", "crossing"],
)
def test_the_status_is_ok_just_under_the_limit_and_not_a_little_above(
    parameters, others, road, seconds
):
    def level(speed):
        return verdict_for(parameters, speed, others, None, road, seconds).level.name

    limit = verdict_for(parameters, 2.0, others, None, road, seconds).speed_limit
    assert 1 < limit < 30
    assert [level(share * limit) for share in (0.9, 0.97, 0.999)] == ["OK"] * 3
    assert level(1.03 * limit + 0.1) != "OK"


def test_the_limit_follows_a_bend_beyond_a_short_plan():
    others = [BEND.vehicle("car", 55.0)]
    covered = verdict_for(ROAD, 10.0, others, road=BEND).speed_limit
    short = verdict_for(ROAD, 10.0, others, road=BEND, seconds=1.0).speed_limit
    assert short == pytest.approx(covered, rel=0.03)


@pytest.mark.parametrize("preset", [None, "road"])
@pytest.mark.parametrize(
    "spoil",
    [
        lambda monitor: monitor.set_state(0.1, math.nan, 0, 0, 10),
        lambda monitor: monitor.set_state(0.1, 0, 5, 0, 10),
        lambda monitor: monitor.set_state(9.0, 0, 0, 0, 10),
        lambda monitor: monitor.set_plan(0.1, [0.1], [0], [0], [0]),
        lambda monitor: monitor.set_plan(0.1, [0, 0.05], [0, 0.5], [0, 0], [0, 0]),
        lambda monitor: monitor.set_objects(0.1, [{"id": "no paths"}]),
    ],
    ids=["nan", "off the plan", "from the future", "one pose", "plan over", "bad object"],
)
def test_unusable_input_gives_a_limit_of_zero(preset, spoil):
    monitor = Monitor(preset)
    assert monitor.update(0.0).speed_limit == 0
    monitor.set_plan(0.0, [0, 12], [0, 120], [0, 0], [0, 0])
    monitor.set_objects(0.0, [])
    monitor.set_state(0.0, 0, 0, 0, 10)
    assert monitor.update(0.0).speed_limit == math.inf
    spoil(monitor)
    assert monitor.update(0.1).speed_limit == 0


@both_models
@pytest.mark.parametrize("planned", [0.0, 10.0])
def test_a_stopped_car_may_start_on_a_free_road(parameters, planned):
    assert verdict_for(parameters, 0.0, [], planned).speed_limit == math.inf


def test_a_stopped_car_may_start_from_a_tight_parking_place():
    assert verdict_for(ROAD, 0.0, parked(-2 * LENGTH - 0.3), 10.0).speed_limit >= 30


class Obedient:
    """It plans at the limit last heard, and follows with a lag and with limited braking."""

    CRUISE, LAG, MOST_BRAKING, MOST_ACCELERATION = 15.0, 0.3, 6.0, 2.0

    def __init__(self, limit=math.inf):
        self.limit = limit

    def planner(self, now, ego):
        return timetable(now, ego.s, min(self.CRUISE, self.limit), 12.0)

    def driver(self, moment):
        self.limit, speed = moment.limit, moment.ego.speed
        wanted = (min(self.CRUISE, self.limit) - speed) / self.LAG
        return speed + TICK * float(np.clip(wanted, -self.MOST_BRAKING, self.MOST_ACCELERATION))


@both_models
def test_an_obedient_car_drives_off_from_one_that_is_parked_behind_it(parameters):
    ego = Obedient(limit=0.0)
    scene = RoadScene(EgoState(0, 0), ego.planner, ego.driver, parked(-2 * LENGTH - 3.5))
    last = Run(scene, 1.5, obeyed=monitor_with(parameters)).moments[-1]
    assert last.ego.speed == pytest.approx(1.5 * ego.MOST_ACCELERATION)
    assert last.limit >= ego.CRUISE


@pytest.mark.parametrize(
    ("parameters", "gap", "lead", "seconds"),
    [
        (ROAD, 29.0, 0.0, 4.0),
        (ROAD, 10.0, 8.0, 3.0),
        (DEFAULTS, 60.0, 0.0, 3.0),
        (DEFAULTS, 40.0, 8.0, 3.0),
    ],
    ids=["road, standing", "road, lead", "defaults, standing", "defaults, lead"],
)
def test_an_obeyed_limit_falls_without_chatter_and_keeps_the_ego_clear(
    parameters, gap, lead, seconds
):
    ego = Obedient()
    scene = RoadScene(EgoState(0, 15.0), ego.planner, ego.driver, parked(gap, lead))
    run = Run(scene, seconds, obeyed=monitor_with(parameters))
    limits = np.array([moment.limit for moment in run.moments])
    assert run.contact is None
    assert limits[-1] < 0.75 * ego.CRUISE
    assert limits.min() >= lead - 1.5
    rises = np.maximum(np.diff(limits), 0.0)
    assert rises.max() <= 0.15
    assert rises.sum() <= 1.0
    assert run.moments[-1].ego.speed == pytest.approx(limits[-1], abs=0.3)


def test_a_limit_that_is_obeyed_late_settles_behind_a_lead():
    lead, heard = 10.0, [math.inf] * round(0.3 / TICK)

    def driver(moment):
        heard.append(moment.limit)
        speed = moment.ego.speed
        return speed + float(np.clip(min(heard.pop(0), 15.0) - speed, -BRAKING * TICK, 2 * TICK))

    def planner(now, ego):
        return timetable(now, ego.s, ego.speed, 5.0)

    scene = RoadScene(EgoState(0, 15.0), planner, driver, parked(12.0, lead))
    moments = Run(scene, 6.0, obeyed=monitor_with(ROAD)).moments
    assert min(m.limit for m in moments) >= lead - 0.3
    assert moments[-1].limit == pytest.approx(lead, abs=0.3)
    assert min(12.0 + lead * m.time - m.ego.s for m in moments) > 1.5
