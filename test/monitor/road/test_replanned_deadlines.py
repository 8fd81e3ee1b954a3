"""A deadline under a planner that sends a new plan at every tick."""

import pytest
from support.road_loop import (
    DEFAULTS,
    ROAD,
    EgoState,
    RoadScene,
    Run,
    alarms,
    cruising,
    monitor_with,
    timetable,
)

DEADLINE = {"spec": "eventually[0,10] (progress >= 60)"}
KEPT = {"restart_on_plan": False}
STUCK = RoadScene(EgoState(0, 0), cruising(10, 12.0))
HEALTHY = RoadScene(EgoState(0, 10), cruising(10, 12.0))


def test_a_stuck_ego_is_alarmed_by_the_time_that_its_first_deadline_falls_due():
    verdicts = Run(STUCK, 30.0).watched(DEFAULTS | DEADLINE, every=10)
    assert set(alarms(verdicts)) >= {time for time in verdicts if time > 10}
    assert any("restart_on_plan" in note for note in verdicts[1.0].notes)


def test_a_missed_deadline_is_a_warning_even_where_nothing_else_is_wrong():
    """These plans start from rest, so the ego that stays there is never far off their speed."""
    scene = RoadScene(EgoState(0, 0), lambda now, ego: timetable(now, 0.0, 0.0, 12.0, 2.0, 20.0))
    only_steering = {"disturbances.speed": 0.0, "disturbances.steering": 0.001}
    verdicts = Run(scene, 24.0).watched(DEADLINE | only_steering, every=20)
    reasons = {time: verdict.reason.value for time, verdict in verdicts.items()}
    assert {reasons[time] for time in reasons if time < 10} == {"ok"}
    assert {reasons[time] for time in reasons if time > 10} == {"deadline_restarted"}


@pytest.mark.parametrize("kept", [{}, KEPT], ids=["restarted", "kept"])
def test_the_stopping_model_never_calls_a_stuck_ego_ok_after_its_deadline(kept):
    verdicts = Run(STUCK, 24.0).watched(ROAD | DEADLINE | kept, every=20)
    assert set(alarms(verdicts)) >= {time for time in verdicts if time > 10}


@pytest.mark.parametrize("kept", [{}, KEPT], ids=["restarted", "kept"])
def test_a_healthy_ego_is_not_warned_about_its_deadline(kept):
    assert alarms(Run(HEALTHY, 25.0).watched(DEADLINE | kept, every=10)) == {}


def test_a_kept_deadline_draws_nearer_until_it_is_reset():
    """At 10 m/s for the 10 - t seconds left, 60 m allow a disturbance of 10 - 60 / (10 - t)."""
    monitor, run = monitor_with(DEADLINE | KEPT), Run(STUCK, 13.0)
    for time in (0, 1, 2, 3):
        margin = run.verdict(monitor, time).margin
        assert 0.97 * (exact := 10 - 60 / (10 - time)) <= margin <= exact + 1e-6
    assert [run.verdict(monitor, time).margin for time in (5, 11, 12)] == [0, 0, 0]
    monitor.reset()
    assert run.verdict(monitor, 13).margin == pytest.approx(4.0, rel=0.03)


def test_kept_progress_adds_up_across_plans():
    slow = RoadScene(EgoState(0, 7), cruising(7, 12.0))
    verdicts = Run(slow, 9.0).watched(DEADLINE | KEPT, every=30)
    for time in (0.0, 3.0, 6.0):
        assert verdicts[time].margin == pytest.approx(10 / (10 - time), rel=0.03)
    assert verdicts[9.0].margin > 100
