"""Plans, odometry and predictions that are a little odd, and must not hide a danger."""

import math

import numpy as np
import pytest

from stlres_ros import Monitor

T = np.linspace(0, 6, 61)


def car(x, y=0.0, yaw=0.0, t=T):
    path = {"t": t, "x": x + 0 * t, "y": y + 0 * t, "yaw": yaw + 0 * t}
    return {"id": "car", "size": [4.8, 2.2], "paths": [path]}


def verdict_on(x, objects, speed, preset="road", t=T, y=0.0, yaw=0.0, now=0.0, **parameters):
    monitor = Monitor(preset, parameters)
    monitor.set_plan(now, now + t, x, y + 0 * t, yaw + 0 * t)
    monitor.set_objects(now, objects)
    monitor.set_state(now, 0, 0, 0, speed)
    return monitor.update(now)


def top_speed(gap):
    """From which an ego that reacts in 0.5 s and brakes at 6 m/s^2 stops in this gap."""
    return math.sqrt(9 + 12 * gap) - 3


STOPPING = {"ego.reaction_time": 0.5, "ego.braking": 6.0, "warn_below": 0.5}
STOPPING |= {"spec": "always (clearance(others) > 0)", "preset": None}


@pytest.mark.parametrize("speed", [0.0, -0.02, -0.3])
def test_rolling_back_hides_nothing_ahead_of_a_plan_that_starts(speed):
    verdict = verdict_on(T**2, [car(6.8)], speed, **STOPPING)
    assert 0 < verdict.margin < top_speed(2)
    assert verdict.speed_limit == pytest.approx(top_speed(2) - 0.5, abs=0.1)


def test_noise_towards_a_car_behind_does_not_stop_a_start():
    verdict = verdict_on(T**2, [car(-5.4)], -0.02)
    assert (verdict.level, verdict.speed_limit) == ("OK", math.inf)


@pytest.mark.parametrize("wait", [0.0, 3.0])
def test_the_limit_is_for_the_way_that_the_plan_will_go(wait):
    x = np.minimum(T / 2, 0.05) - np.maximum(T - 0.1 - wait, 0)
    x -= 0.05 * (wait > 0) * (T > 0)
    verdict = verdict_on(x, [car(-6.8)], 0.0, **STOPPING)
    assert verdict.speed_limit == pytest.approx(top_speed(2) - 0.5, abs=0.1)


@pytest.mark.parametrize("back", [1e-6, 1e-3, 0.3])
def test_a_stitch_in_a_plan_is_no_cusp(back):
    def on_bend(s):
        return 160 * np.sin(s / 160), 160 * (1 - np.cos(s / 160)), s / 160

    x, y, yaw = on_bend(np.insert(25 * T, 11, 25 - back))
    t = np.insert(T, 11, 1.001)
    verdict = verdict_on(x, [car(*on_bend(84.8))], 25, t=t, y=y, yaw=yaw, **STOPPING)
    assert verdict.margin == pytest.approx(top_speed(80) - 25, abs=0.1)


@pytest.mark.parametrize("window", ["eventually[0,10]", "always[9,10]"])
def test_a_deadline_beyond_the_braking_tail_still_counts(window):
    def margin(goal):
        return verdict_on(5 * T, [], 5, None, spec=f"{window} (progress >= {goal})").margin

    assert margin(1000) == 0
    assert margin(36) == pytest.approx(1.4 if "event" in window else 1.0, rel=0.02)


def test_late_odometry_does_not_erase_a_missed_deadline():
    monitor = Monitor(None, {"spec": "always[0,1] (speed <= 6)", "restart_on_plan": False})
    monitor.set_plan(0, T, 5 * T, 0 * T, 0 * T)
    for now, stamp in [(0, 0), (0.5, 0.5), (2, 2), (2.05, 1.65), (2.1, 1.7), (2.2, 2.2)]:
        monitor.set_objects(now, [])
        monitor.set_state(stamp, 5 * stamp, 0, 0, 7 if stamp == 0.5 else 5)
        verdict = monitor.update(now)
    assert (verdict.reason, verdict.margin) == ("no_margin", 0)


def test_a_lead_that_is_predicted_to_drive_off_may_stay():
    lead = car(14.8 + 1.5 * np.maximum(T - 0.1, 0) ** 2)
    verdict = verdict_on(5 * T, [lead], 5, **STOPPING, **{"others.braking": 6.0})
    assert verdict.margin == pytest.approx(top_speed(10) - 5, rel=0.02)


def test_a_path_with_relative_times_is_refused():
    verdict = verdict_on(20 * T, [car(20 + T)], 20, now=1000.0)
    assert (verdict.reason, verdict.margin) == ("unusable_input", 0)
    assert "make t absolute" in verdict.message


@pytest.mark.parametrize("steers", [False, True])
def test_a_swerve_counts_only_if_the_ego_makes_it(steers):
    def swerve(x):
        share = np.clip(x / 35, 0, 1)
        return 1.75 * (1 - np.cos(np.pi * share)), np.arctan(np.pi / 20 * np.sin(np.pi * share))

    monitor, levels = Monitor("road"), []
    for now in np.arange(0, 1.55, 0.1):
        x = 20 * (now + T)
        y, yaw = swerve(x if steers else x - x[0])
        monitor.set_plan(now, now + T, x, y, yaw)
        monitor.set_objects(now, [car(74.8)])
        monitor.set_state(now, x[0], y[0], yaw[0], 20)
        levels.append(monitor.update(now).level)
    # At the end 40 m are left, of which braking takes 33.
    assert levels[-2:] == ["OK" if steers else "ERROR"] * 2


def test_a_plan_that_slows_just_as_the_ego_brakes_gains_nothing():
    t = np.array([0, 0.25, 0.5, 6])
    verdict = verdict_on(np.array([0, 5, 11, 66]), [car(74.8)], 20, t=t, **STOPPING)
    assert verdict.margin == pytest.approx(top_speed(71) - 24, rel=0.02)


@pytest.mark.parametrize(
    ("said", "reason"), [(0, "unusable_input"), (-15, "unusable_input"), (14, "ok")]
)
def test_a_speed_that_the_poses_belie_is_refused(said, reason):
    monitor = Monitor("road")
    for now in np.arange(0, 0.65, 0.1):
        monitor.set_plan(now, now + T, 15 * (now + T), 0 * T, 0 * T)
        monitor.set_objects(now, [])
        monitor.set_state(now, 15 * now, 0, 0, said)
        verdict = monitor.update(now)
    assert verdict.reason == reason


def test_the_limit_allows_for_a_speed_error_that_the_speed_disturbance_hides():
    def at(speed):
        return verdict_on(speed * T, [car(120)], speed, None, **{"disturbances.acceleration": 0.5})

    limit = at(20).speed_limit
    assert (at(limit).level, at(1.04 * limit).level) == ("OK", "WARN")
