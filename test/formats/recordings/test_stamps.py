"""Times that are too coarse, or that jitter."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support.bags import EPOCH, make, odometry, write_bag

from stlres_ros import InputError
from stlres_ros.formats.recordings.to_scenario import read_recording

T = np.arange(0.3, 4, 0.1)


def speeds(plan):
    return np.hypot(np.diff(plan.x), np.diff(plan.y)) / np.diff(plan.t)


def drive(stamp, pace=1.0):
    """At 5 m/s but for one reading of 9, received on another clock."""
    return [
        ("/odom", 500 + pace * t, odometry(stamp(t), 5 * t, speed=9 if k == 13 else 5))
        for k, t in enumerate(T.tolist())
    ]


@pytest.mark.parametrize(
    "stamp",
    [
        lambda t: EPOCH + math.floor(t + 1e-9),
        lambda t: EPOCH + math.floor(5 * t + 1e-9) / 5,
        lambda t: EPOCH,
        lambda t: 0,
        lambda t: EPOCH + (1.6 if 1.55 < t < 1.75 else t),
    ],
    ids=["seconds", "fifths", "stuck", "unset", "one tie"],
)
def test_a_peak_under_a_shared_stamp_is_judged(stlres, tmp_path, stamp):
    bag = write_bag(tmp_path / "bag", drive(stamp))
    result = stlres("robustness", bag, "--spec", "always (speed <= 6)", "--json").json
    assert (result["robustness"], result["samples"]) == (-3, len(T))
    assert result["end"] == pytest.approx(T[-1] - T[0], abs=1e-5)


def test_odometry_in_whole_seconds_is_timed_by_its_recording(stlres, tmp_path):
    bag = write_bag(tmp_path / "bag", drive(lambda t: EPOCH + math.floor(t + 1e-9)))
    recording = read_recording(bag)
    assert_allclose(recording.vehicles[0].plan.t - EPOCH, T, atol=1e-5)
    assert "The stamps of /odom are too coarse" in recording.notes[0]
    timeline = stlres("timeline", bag, "--spec", "always (speed <= 20)", "--json").json
    assert timeline["updates"] == len(T) - 1


def test_coarse_stamps_at_another_pace_than_the_recording_are_refused(tmp_path):
    bag = write_bag(tmp_path / "bag", drive(lambda t: math.floor(t) + 7, pace=3))
    with pytest.raises(InputError, match=r"/odom: many of its messages share a stamp"):
        read_recording(bag)


def test_a_message_that_is_only_repeated_keeps_its_stamp(tmp_path):
    messages = [("/odom", t, odometry(EPOCH + math.floor(t), 5 * math.floor(t))) for t in T]
    (vehicle,) = read_recording(write_bag(tmp_path / "bag", messages)).vehicles
    assert_allclose(vehicle.plan.t - EPOCH, [0, 1, 2, 3])


def test_a_violation_before_every_signal_has_begun_fails_a_requirement(stlres, tmp_path):
    rows = [("/a", 1, 9), ("/a", 2, 0), ("/b", 3, 0), ("/a", 4, 0)]
    bag = write_bag(tmp_path / "bag", [(*row, make("std_msgs/Float64", v)) for *row, v in rows])
    for limit, status in ((5, 1), (10, 0)):
        outcome = stlres("robustness", bag, "--spec", f"always (a + b <= {limit})", "--require", 0)
        assert (outcome.status, "the formula is violated" in outcome.out) == (status, bool(status))


def table(save, stamps, x):
    rows = "".join(f"a,{t},{place},0,0,4,2\n" for t, place in zip(stamps, x, strict=True))
    return read_recording(save("t.csv", f"id,t,x,y,yaw,length,width\n{rows}"))


@pytest.mark.parametrize("seed", range(5))
def test_jitter_in_the_times_does_not_become_speed(save, seed):
    t = np.arange(0, 6, 0.02)
    stamps = t + np.random.default_rng(seed).uniform(-0.006, 0.006, len(t))
    recording = table(save, stamps, 4 * t + t**2 / 2)
    # As written, the speeds are out by several m/s.
    error = speeds(recording.vehicles[0].plan) - 4 - (stamps[1:] + stamps[:-1]) / 2
    assert np.abs(error[30:-30]).max() < 0.15 and np.abs(error).max() < 0.5
    assert "The times of a jitter" in recording.notes[0]


def test_uneven_times_that_are_true_and_jumps_are_left_as_recorded(save):
    t = np.cumsum(np.random.default_rng(0).uniform(0.01, 0.1, 60))
    x = 30 * t - 4 * t**2
    recording = table(save, t, x)
    assert (recording.vehicles[0].plan.x.tolist(), recording.notes) == (x.tolist(), ())
    crash = np.minimum(30 * t, 50)
    assert table(save, t, crash).vehicles[0].plan.x.tolist() == crash.tolist()
    recording = table(save, t, x := t + 5 * (t > 2))
    assert recording.vehicles[0].plan.x.tolist() == x.tolist() and "a jumps" in recording.notes[0]
