import csv
import math
import shutil
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

SAMPLES = Path(__file__).parents[1] / "formats" / "samples" / "format_1"
SIZES = ("--clearance", 3, "--size", "truck=8.5x2.9")
# At time t the gap of 10.5 m is cut to 0.5 m within a horizon of 2 s by 5 m/s.
FOLLOWING = "id,t,x,y,yaw,length,width\n" + "".join(
    f"{name},{100 + t / 2},{x + 5 * t},0,0,4,2\n"
    for name, x in {"=car": 0, "<b>": 14.5, "far": 200}.items()
    for t in range(13)
)


def junction_margin(t):
    """The least gain in speed from time t on at which the corners pass at 3 m."""
    speed = np.linspace(7, 30, 230_001)
    gap = ((66.15 - 7 * t) * 11 - (75.35 - 11 * t) * speed) / np.hypot(speed, 11)
    return speed[np.argmax(gap < 3)] - 7


def check_junction(result):
    early = [(t, margin) for t, margin in zip(result["t"], result["margin"], strict=True) if t <= 4]
    assert len(early) >= 5
    for t, margin in early:
        assert 0.97 * junction_margin(t) <= margin <= junction_margin(t)


def test_a_scenario_follows_the_closed_form(stlres):
    result = stlres("timeline", "fire_truck", "--rate", 1, "--json").json
    check_junction(result)
    assert (result["least_margin_time"], result["critical_vehicle"]) == (0, "fire_truck")
    assert (result["updates"], result["withheld"]) == (10, 0)


def test_parameters_reach_the_monitor(stlres, tmp_path):
    path = shutil.copytree(SAMPLES, tmp_path / "samples") / "driving.yaml"
    path.write_text(
        path.read_text().replace(", acceleration: 0.5, steering: 0.01", "") + "parameters: {top: 7}"
    )
    result = stlres("timeline", path, "--spec", "always (speed <= top)", "--rate", 1, "--json").json
    assert result["least_margin"] == pytest.approx(2, abs=0.04)


def test_tracks_are_ranked_and_saved(stlres, save, tmp_path):
    outputs = {
        flag: tmp_path / name
        for flag, name in [("--csv", "o.csv"), ("--plot", "o.png"), ("--report", "o.html")]
    }
    flags = [word for pair in outputs.items() for word in pair]
    result = stlres(
        "timeline", save("tracks.csv", FOLLOWING), "--horizon", 2, "--json", *flags
    ).json
    assert [row["ego"] for row in result["ranking"]][2] == "far"
    rows = [
        row
        for row in csv.DictReader(outputs["--csv"].read_text().splitlines())
        if row["ego"] == "'=car"
    ]
    table = np.array(
        [[float(row[key]) for key in ("t", "stamp", "margin", "critical_time")] for row in rows[:8]]
    )
    t = np.arange(8) / 2
    assert_allclose(table.T, [t, 100 + t, np.full(8, 5), t + 2], rtol=0.02)
    assert rows[0]["critical_vehicle"] == "<b>"
    assert outputs["--plot"].read_bytes().startswith(b"\x89PNG")
    assert "&lt;b&gt;" in outputs["--report"].read_text()


@pytest.mark.parametrize(("required", "status"), [(4.8, 0), (5.1, 1)])
def test_require(stlres, save, required, status):
    flags = ("--ego", "=car", "--horizon", 2, "--require", required)
    assert stlres("timeline", save("tracks.csv", FOLLOWING), *flags).status == status


def test_bad_input(stlres, save):
    path = save("tracks.csv", FOLLOWING)
    for arguments, cause in [
        ((path, "--csv", path), "is an input"),
        ((path, "--rate", 5000), "--rate"),
        ((path, "--topics", "/odom"), "is not a bag"),
        (("rooms",), "is for driving"),
        (("fire_truck", "--ego", 1), "--ego is for recorded traffic"),
    ]:
        result = stlres("timeline", *arguments)
        assert result.status == 2 and cause in result.err
    assert path.read_text() == FOLLOWING


@pytest.fixture
def replay(stlres, tmp_path):
    def run(messages, *flags):
        bag = tmp_path / "bag"
        return stlres(
            "timeline", bag if bag.exists() else bags.write_bag(bag, messages), "--json", *flags
        )

    pytest.importorskip("rosbags")
    from support import bags

    run.bags = bags
    return run


@pytest.mark.parametrize("plan", [True, False])
@pytest.mark.parametrize("start", [0, 1_700_000_000.3])
def test_a_bag_follows_the_closed_form(replay, plan, start):
    result = replay(replay.bags.fire_truck(start=start, plan=plan), *SIZES, "--rate", 1).json
    check_junction(result)
    assert set(result["reason"][:-1]) == {"ok"}


def test_the_recorded_plan_counts_and_not_what_was_driven(replay):
    bags = replay.bags
    messages = [("/odom", t, bags.odometry(t, 5 * t, speed=5)) for t in range(1, 5)]
    for t, speed in [(1, 5), (3, 8)]:
        poses = {"ego": [(5 * t, 0, 0), (5 * t + 20 * speed, 0, 0)]}
        messages.append(("/plan", t + 0.1, bags.trajectory(t, [0, 20], poses)))
    margins = replay(messages, "--spec", "always (speed <= 10)").json["margin"]
    assert [m for m in margins if m] == pytest.approx([5, 5, 2, 2], rel=0.01)


def test_the_quantiles_of_tracking(replay):
    bags = replay.bags
    messages = [("/plan", 1, bags.trajectory(1, [0, 20], {"ego": [(5, 0, 0), (105, 0, 0)]}))]
    for k in range(5):
        state = bags.odometry(1 + k, 5 + 5 * k, y=-0.1 * k, yaw=0.01 * k, speed=5 + 0.2 * k)
        messages.append(("/odom", 1.1 + k, state))
    found = replay(messages, "--spec", "always (speed <= 10)").json["quantiles"]
    steps = {"observed_disturbance": 0.2, "lateral_error": 0.1, "heading_error": 0.01}
    for name, step in steps.items():
        assert (found[name]["p50"], found[name]["max"]) == pytest.approx((2 * step, 4 * step))


def test_constant_velocity_sets_a_bags_predictions_aside(replay):
    flags = (*SIZES, "--rate", 1, "--predict", "constant-velocity")
    result = replay(replay.bags.fire_truck(), *flags).json
    check_junction(result)
    assert not any("as predictions" in note for note in result["notes"])


def test_what_the_node_could_not_have_used_gives_zero(replay):
    def kept(topic, t):
        return not (2 < t < 3.6 if topic == "/odom" else 4 < t < 5.6)

    bags = replay.bags
    messages = [m for m in bags.fire_truck(7) if kept(m[0], m[1] - 500.1)]
    messages.append(("/odom", 506.1, bags.odometry(bags.EPOCH + 6.1, math.nan)))
    result = replay(messages, *SIZES, "--require", 1)
    zeros = {
        t: why
        for t, m, why in zip(*(result.json[k] for k in ("t", "margin", "reason")), strict=True)
        if m == 0
    }
    assert zeros == {
        **dict.fromkeys([2.55, 4.75, 5, 5.25, 5.5], "stale_input"),
        6.1: "unusable_input",
    }
    assert (result.status, result.json["withheld"]) == (1, 6)
    assert result.json["least_margin"] > 2


def test_a_nav2_path_needs_a_cruise_speed(replay):
    bags = replay.bags
    messages = [("/odom", 1 + t / 2, bags.odometry(1 + t / 2, t, speed=2)) for t in range(3)]
    messages.append(("/plan", 1, bags.untimed_path(1, [(x, 0, 0) for x in range(50)])))
    spec = ("--spec", "always (speed <= 3)")
    assert set(replay(messages, *spec).json["reason"]) == {"unusable_input"}
    assert replay(messages, *spec, "--cruise-speed", 2).json["margin"] == pytest.approx(
        [1] * 3, rel=0.01
    )


def test_other_odometry_is_traffic_and_the_centre_offset_is_applied_once(replay):
    bags = replay.bags
    messages = [
        (topic, 1 + t / 4, bags.odometry(1 + t / 4, x + sign * t / 4, yaw=yaw, speed=1))
        for topic, x, sign, yaw in [("/a/odom", 0, 1, 0), ("/b/odom", 30, -1, math.pi)]
        for t in range(13)
    ]
    flags = ("--ego", "a/odom", "--size", "4x2", "--centre-offset", 1, "--horizon", 2)
    # Fronts 24 m apart close by 4 m in the horizon, which leaves 19.5 m.
    assert replay(messages, *flags).json["margin"][0] == pytest.approx(19.5 / 2, rel=0.01)
