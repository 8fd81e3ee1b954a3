"""The monitor without ROS. test/nodes/test_monitor_stack.py has the same over real topics."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from support.monitor_scene import (
    CONTACT_MARGIN,
    GAP,
    LENGTH,
    MARGIN,
    SPEED,
    assert_certifies,
    cars,
    ego_at,
    straight_plan,
)

from stlres_ros.driving.scene import Footprint, Plan, Vehicle
from stlres_ros.errors import InputError
from stlres_ros.monitor.engine import MonitorEngine
from stlres_ros.monitor.inputs.predictions import PredictedObject, Predictions
from stlres_ros.monitor.settings import MonitorSettings
from stlres_ros.monitor.verdict import Reason, Severity

CAR = Footprint(LENGTH, 2.2)


def fed(time=0.0, plan=None, predictions=None, state=None, **settings):
    monitor = MonitorEngine(MonitorSettings(**({"footprints": {"lead": CAR}} | settings)))
    monitor.set_plan(plan or straight_plan(time), time)
    monitor.set_predictions(time, predictions or cars(time))
    monitor.set_state(time, state or ego_at())
    return monitor


def drive_to(monitor, time, gaps=None):
    monitor.set_predictions(time, cars(time, gaps, SPEED * time))
    monitor.set_state(time, ego_at(SPEED * time))
    return monitor.update(time)


def assert_withheld(verdict, reason, words=""):
    assert (verdict.reason, verdict.margin, verdict.contact_margin) == (reason, 0.0, 0.0)
    assert verdict.level >= Severity.ERROR
    assert words in verdict.message


@pytest.mark.parametrize("time", [0.0, 1.8e9])
@pytest.mark.parametrize("x", [0.0, 5e6])
def test_the_margin_at_any_epoch_and_map_origin(time, x):
    verdict = fed(time, straight_plan(time, x), cars(time, x=x), ego_at(x)).update(time)
    assert_certifies(verdict.margin, MARGIN)
    assert_certifies(verdict.contact_margin, CONTACT_MARGIN)


@pytest.mark.parametrize(
    ("gap", "level", "reason"),
    [
        (14, Severity.OK, Reason.OK),
        (12, Severity.WARN, Reason.LOW_MARGIN),
        (7, Severity.ERROR, Reason.LOW_MARGIN),
        (2, Severity.ERROR, Reason.NO_MARGIN),
    ],
)
def test_levels(gap, level, reason):
    verdict = fed(predictions=cars(0, {"lead": gap})).update(0)
    assert (verdict.level, verdict.reason) == (level, reason)
    assert_certifies(verdict.contact_margin, gap / 10)


def test_it_waits_for_every_input_in_any_order():
    inputs = {
        "plan": lambda monitor: monitor.set_plan(straight_plan(0)),
        "predictions": lambda monitor: monitor.set_predictions(0, cars(0)),
        "odom": lambda monitor: monitor.set_state(0, ego_at()),
    }
    for order in itertools.permutations(inputs):
        monitor = MonitorEngine(MonitorSettings())
        for name in order:
            assert_withheld(monitor.update(0), Reason.MISSING_INPUT, name)
            inputs[name](monitor)
        assert_certifies(monitor.update(0).margin, MARGIN)


def test_a_plan_outlives_the_timeout_but_odom_does_not():
    monitor = fed()
    assert_certifies(drive_to(monitor, 5.0).margin, MARGIN)
    assert monitor.update(5.49).margin > 0
    assert_withheld(monitor.update(5.51), Reason.STALE_INPUT)


def test_only_a_steady_clock_shows_a_frozen_one():
    monitor = fed()
    assert monitor.update(0, steady=50.0).margin > 0
    assert monitor.update(0, steady=50.4).margin > 0
    assert_withheld(monitor.update(0, steady=50.6), Reason.CLOCK_FROZEN)
    assert monitor.update(0.1, steady=50.7).margin > 0


def test_a_restart_whose_messages_overtake_its_clock():
    monitor = fed(100.0, predictions=cars(100, {"lead": 1}))
    assert monitor.update(100).reason is Reason.NO_MARGIN
    monitor.set_plan(straight_plan(0))
    assert drive_to(monitor, 0.0).reason is Reason.OK


def test_a_restarts_plan_replaces_one_with_a_slightly_later_stamp():
    monitor = fed(0.3, plan=straight_plan(0.3, speed=0))
    monitor.update(5.0)
    monitor.set_clock(0.0)
    monitor.set_plan(straight_plan(0))
    assert_certifies(drive_to(monitor, 0.0).margin, MARGIN)


def test_a_plan_shorter_than_the_horizon_is_noted():
    verdict = fed(plan=straight_plan(0, duration=4)).update(0)
    assert_certifies(verdict.margin, (16**2 + 8 * (GAP - 3)) ** 0.5 - 16)  # with its braking tail
    assert verdict.notes == ("the plan covers only the next 4.0 s",)
    assert fed().update(0).notes == ()


def test_a_disturbance_beyond_the_margin_is_noted():
    verdict = fed(state=ego_at(speed=SPEED + 4)).update(0)
    assert verdict.notes == ("a larger disturbance, 4, has been seen",)


def test_a_plan_that_begins_later():
    soon = fed(plan=straight_plan(0.2, x=0.2 * SPEED)).update(0)
    assert_certifies(soon.margin, MARGIN)
    assert_withheld(fed(plan=straight_plan(5.0)).update(0), Reason.PLAN_NOT_BEGUN)


def test_a_named_vehicle_that_is_absent_is_noted():
    verdict = fed(spec="always (clearance(bus) >= 3)").update(0)
    assert "'bus' is not predicted" in verdict.notes
    assert_certifies(verdict.contact_margin, CONTACT_MARGIN)


def test_a_threshold_changes_the_level_and_keeps_the_certificate():
    monitor = fed()
    monitor.update(0)
    path = monitor.snapshot.path
    monitor.configure(replace(monitor.settings, warn_below=5.0))
    assert monitor.update(0).level is Severity.WARN
    assert monitor.snapshot.path is path


def test_bounds_are_reused_until_anything_changes_even_under_the_same_stamp():
    monitor = fed()
    assert monitor.update(0).bounds is monitor.update(0.1).bounds
    monitor.set_state(0, ego_at(x=10.0))
    assert_certifies(monitor.update(0.1).margin, MARGIN - 1)
    monitor.set_predictions(0, cars(0, speed=SPEED + 2))
    assert_certifies(monitor.update(0.1).margin, MARGIN + 1)
    monitor.set_plan(straight_plan(0, speed=SPEED - 1))
    assert_certifies(monitor.update(0.1).margin, MARGIN + 2)
    monitor.configure(replace(monitor.settings, footprints={"lead": Footprint(24.8, 2.2)}))
    assert_certifies(monitor.update(0.1).margin, MARGIN + 1)


def test_a_grid_planners_path_gets_headings_and_timing():
    """Northwards, with repeated poses, no stamps and no orientations."""
    y = np.repeat(np.arange(0, 200, 0.5), 2)
    lead = cars(0)
    east = lead.paths
    lead = replace(lead, paths=replace(east, x=east.y, y=east.x, yaw=east.yaw + math.pi / 2))
    monitor = fed(predictions=lead, state=ego_at(yaw=math.pi / 2), cruise_speed=SPEED)
    monitor.set_path(Plan(0 * y, 0 * y, y, 0 * y), stamp=0.0)
    assert_certifies(monitor.update(0).margin, MARGIN)


def test_an_untimed_path_waits_for_a_slow_ego():
    monitor = fed(cruise_speed=SPEED)
    monitor.set_path(replace(straight_plan(0), t=np.zeros(31)), stamp=0.0)
    for time in (0.0, 50.0, 500.0):
        monitor.set_predictions(time, cars(time))
        monitor.set_state(time, ego_at())
        assert_certifies(monitor.update(time).margin, MARGIN)


def test_recorded_vehicles_become_predictions_that_keep_going():
    car = Footprint(4.8, 2.2)
    vehicles = [
        Vehicle("ending", car, straight_plan(0, x=5, duration=2)),
        Vehicle("later", car, straight_plan(3)),
    ]
    predictions = Predictions.from_plans(vehicles, 1.0, 3.0)
    assert predictions.ids == ("ending",)
    x, _, _ = predictions.paths.poses_at(np.array([1.0, 2.0, 4.0]))
    np.testing.assert_allclose(x, [[15, 25, 45]])
    assert predictions.span == (1, 4)


def lead(*paths, footprint=None):
    return Predictions.of([PredictedObject("lead", paths, footprint)])


@pytest.mark.parametrize("order", [1, -1])
def test_the_margin_holds_against_every_path_of_an_object(order):
    steady = straight_plan(0, GAP + LENGTH)
    slower = straight_plan(-1, GAP + LENGTH - 9, speed=9, duration=5, count=3)
    verdict = fed(predictions=lead(*[steady, slower][::order])).update(0)
    assert_certifies(verdict.margin, MARGIN - 1)
    assert verdict.bounds.critical_vehicle == "lead"
    assert verdict.notes == ("predictions extended by 6.0 s at constant velocity",)


def test_an_objects_own_shape_wins_over_the_settings():
    path, bus = straight_plan(0, GAP + LENGTH), Footprint(LENGTH + 20, 2.2)
    far = PredictedObject("far", [straight_plan(0, 500)] * 2)
    objects = Predictions.of([far, PredictedObject("lead", [path], bus)])
    verdict = fed(predictions=objects, footprints={"lead": Footprint(1, 1)}).update(0)
    assert_certifies(verdict.margin, MARGIN - 1)


@pytest.mark.parametrize(
    ("inputs", "words"),
    [
        ({"predictions": lead()}, "no poses"),
        ({"predictions": lead(straight_plan(0), straight_plan(0, count=1))}, "velocities"),
        ({"predictions": lead(straight_plan(0), footprint=Footprint(math.nan))}, "a size"),
        ({"predictions": replace(cars(0, {"a": 9, "b": 20}), ids=("a", "a"))}, "two vehicles"),
        ({"predictions": cars(0, {"others": GAP})}, "rename"),
        ({"predictions": cars(0, offsets=[])}, "no poses"),
        ({"predictions": cars(0, offsets=[0])}, "velocities"),
        ({"predictions": cars(0, offsets=[0, 2, 1])}, "do not increase"),
        ({"predictions": cars(0, speed=5000)}, "units"),
        ({"plan": straight_plan(0, count=1)}, "fewer than two"),
        ({"plan": straight_plan(0, duration=0)}, "do not increase"),
        ({"state": ego_at(x=1e300)}, "from the origin"),
    ],
)
def test_unusable_inputs(inputs, words):
    assert_withheld(fed(**inputs).update(0), Reason.UNUSABLE_INPUT, words)


def test_a_twist_in_the_wrong_frame():
    monitor = fed()
    monitor.set_state(0, ego_at(speed=0.0), sideways_speed=SPEED)
    assert_withheld(monitor.update(0), Reason.UNUSABLE_INPUT, "child frame")


def test_one_bad_number_anywhere_gives_zero_and_the_next_good_message_mends_it():
    rng = np.random.default_rng(0)
    monitor = fed()
    for step in range(1, 150):
        time, bad = 0.01 * step, rng.choice([math.nan, math.inf, -math.inf])
        plan, predictions, state = straight_plan(time), cars(time), ego_at()
        if (target := rng.integers(3)) == 2:
            state = replace(state, **{rng.choice(list(vars(state))): bad})
        else:
            values = getattr((plan, predictions.paths)[target], rng.choice(["t", "x", "y", "yaw"]))
            values.flat[rng.integers(values.size)] = bad
        for inputs in [(plan, predictions, state), (straight_plan(time), cars(time), ego_at())]:
            monitor.set_plan(inputs[0], time)
            monitor.set_predictions(time, inputs[1])
            monitor.set_state(time, inputs[2])
            if inputs[0] is plan:
                assert_withheld(monitor.update(time), Reason.UNUSABLE_INPUT)
        assert_certifies(monitor.update(time).margin, MARGIN)


@pytest.mark.parametrize("state", [ego_at(y=9.0), ego_at(x=SPEED + GAP, y=2.1)])
def test_it_recovers_under_the_same_plan_from_a_spell_off_it(state):
    monitor = fed()
    drive_to(monitor, 0.9)
    monitor.set_state(1.0, state)
    assert_withheld(monitor.update(1.0), Reason.OFF_PLAN)
    assert_certifies(drive_to(monitor, 1.1).margin, MARGIN)


def test_it_recovers_under_the_same_plan_once_a_violation_is_over():
    monitor = fed()
    assert drive_to(monitor, 1.0, {"lead": 1}).reason is Reason.NO_MARGIN
    assert_certifies(drive_to(monitor, 1.1).margin, MARGIN)


def fire_truck_run(disturbance, until):
    """The verdicts by time, as the ego drives too fast towards the paper's junction."""
    truck = Vehicle("truck", Footprint(8.5, 2.9), Plan.straight((0, -70), math.pi / 2, 11, 10))
    monitor = MonitorEngine(MonitorSettings(footprints={"truck": truck.footprint}, error_below=1.0))
    monitor.set_plan(Plan.straight((-70, 0), 0, 7, 10))
    for time in np.arange(0, until, 0.1).tolist():
        monitor.set_predictions(time, Predictions.from_plans([truck], time, 10.0))
        monitor.set_state(time, ego_at(-70 + (7 + disturbance) * time, speed=7 + disturbance))
        yield time, monitor.update(time)


def test_the_margin_never_falls_below_a_disturbance_that_the_first_one_covered():
    margins = [verdict.margin for _, verdict in fire_truck_run(0.95 * 2.0888, until=10)]
    assert_certifies(margins[0], 2.0888)
    assert min(margins) >= 0.95 * 2.0888


def test_the_error_comes_two_seconds_before_the_collision():
    contact = (70 - 4.8 / 2 - 2.9 / 2) / 10
    levels = [verdict.level for time, verdict in fire_truck_run(3, contact) if time > contact - 2.1]
    assert set(levels) == {Severity.ERROR}


def test_uncertainty_covers_every_truth_within_its_bounds():
    rng = np.random.default_rng(1)
    errors = {"position_error": 0.8, "heading_error": 0.05, "prediction_error": 1.0}
    claimed = fed(**errors, prediction_drift=0.2).update(0).margin
    assert claimed > 0.8 * (GAP - 3 - 0.8 - 1.0 - 2.0) / 10
    for _ in range(30):
        ego, lead = np.exp(1j * rng.normal(size=2) * rng.choice([0, 2]))
        state = ego_at(0.8 * ego.real, 0.8 * ego.imag, rng.choice([-0.05, 0.05]))
        believed = cars(0).paths
        error = -lead * (1.0 + 0.2 * believed.t)
        truth = replace(believed, x=believed.x + error.real, y=believed.y + error.imag)
        assert (
            claimed
            <= 1.02 * fed(predictions=replace(cars(0), paths=truth), state=state).update(0).margin
        )


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"spec": "always ("}, "spec:"),
        ({"spec": "always[0,1e6] (speed <= 3)"}, "shorten"),
        ({"horizon": 0.0}, "horizon:"),
        ({"input_timeout": math.inf}, "input_timeout:"),
        ({"error_below": math.nan}, "error_below:"),
        ({"position_error": -1.0}, "uncertainty.position:"),
        ({"footprints": {"bus": Footprint(math.nan, 2.0)}}, "others.bus.size:"),
    ],
)
def test_unusable_settings_name_their_parameter(settings, words):
    with pytest.raises(InputError, match=words):
        MonitorSettings(**settings)
