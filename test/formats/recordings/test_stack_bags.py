"""Bags of Autoware, the CARLA ROS bridge and Nav2, under `margin` and `timeline`."""

import math

import numpy as np
import pytest
from support import stack_messages as sent
from support.stack_messages import OBJECT_ARRAY, ODOMETRY, PATH, PREDICTED, TF, TRACKED, TRAJECTORY

from stlres_ros import InputError
from stlres_ros.driving.scene import Footprint
from stlres_ros.formats.recordings.recording import BagOptions
from stlres_ros.formats.recordings.to_scenario import read_recording
from stlres_ros.formats.vehicle_info import read_vehicle_info

T0, TIMES = 1000.0, (0.0, 0.5, 1.0)
STATE, OBJECTS = "/localization/kinematic_state", "/perception/object_recognition/objects"
BUS = """/**:
  ros__parameters:
    wheel_radius: 0.5
    wheel_base: 5.0
    wheel_tread: 2.0
    front_overhang: 2.0
    rear_overhang: 3.0
    left_overhang: 0.1
    right_overhang: 0.25
"""


def bag_of(tmp_path, at):
    """`at` gives the (topic, type, values) of each time since the start."""
    messages = [
        (topic, 5 + t + k / 1e3, *pair) for t in TIMES for k, (topic, *pair) in enumerate(at(t))
    ]
    return sent.write_stack_bag(tmp_path / "bag", messages)


def autoware(t, plan="/planning/trajectory"):
    """A lorry of 12 m stands with its rear at x = 50, and may also drive off."""
    routes = [(56, 0, 0), (66, 0, 0)], [(56, 0, 0)] * 2
    paths = [sent.predicted_path(*pair) for pair in zip(routes, (0.2, 0.8), strict=True)]
    lorry = sent.predicted(1, 56, paths=paths, shape=sent.box(12, 2.5))
    walker = sent.predicted(2, 0, 30, shape=sent.cylinder(1 + t), label=7)
    return [
        (plan, TRAJECTORY, sent.trajectory(T0 + t, 10 * t + np.arange(-5, 99, 4), 10)),
        ("/planning/lane_driving/trajectory", TRAJECTORY, sent.trajectory(T0 + t, [], 0)),
        (OBJECTS, PREDICTED, sent.objects(T0 + t, lorry, walker)),
        ("/perception/object_recognition/tracking/objects", TRACKED, sent.objects(T0 + t)),
        (STATE, ODOMETRY, sent.odometry(T0 + t, 10 * t, speed=10)),
    ]


def test_margin_reads_the_objects_with_their_sizes(tmp_path, stlres, save):
    bag = bag_of(tmp_path, autoware)
    recording = read_recording(bag)
    bodies = [vehicle.footprint for vehicle in recording.vehicles[1:]]
    assert bodies == [Footprint(12, 2.5), Footprint(radius=1)]
    assert recording.pedestrians == {sent.name_of(2)}
    assert f"vary in size, and take their largest throughout: {sent.name_of(2)}" in str(recording)
    info = ["--vehicle-info", save("bus.yaml", BUS)]
    result = stlres("margin", bag, "--ego", STATE, "--clearance", 0, *info, "--json").json
    assert result["lower"] <= 50 - 7 - 10 <= result["upper"] < 1.02 * result["lower"]


@pytest.mark.parametrize("plan", ["/planning/trajectory", "/planning/scenario_planning/trajectory"])
def test_the_preset_finds_autowares_topics(tmp_path, stlres, save, plan):
    def with_a_second_odometry(t):
        return [*autoware(t, plan), ("/ekf/odom", ODOMETRY, sent.odometry(T0 + t, 10 * t))]

    command = [
        "timeline",
        bag_of(tmp_path, with_a_second_odometry),
        "--preset",
        "autoware",
        "--json",
    ]
    for flags, front in [([], 3.79), (["--vehicle-info", save("bus.yaml", BUS)], 7)]:
        line = stlres(*command, *flags).json
        exact = [math.sqrt(25 + 10 * (50 - front - 10 * t)) - 15 for t in TIMES]
        assert line["contact_margin"] == pytest.approx(exact, rel=0.02)
        assert f"{plan} as plan" in " ".join(line["notes"])
        assert ("the preset's size" in " ".join(line["notes"])) == (not flags)


def test_the_bridges_ego_is_not_its_own_obstacle(tmp_path, stlres):
    def carla(t):
        cars = (
            sent.carla_object(1, 10 * t, speed=10, size=(6.0, 2.0, 2.0)),
            sent.carla_object(2, 52),
        )
        return [
            *([("/carla/hero/waypoints", PATH, sent.path(0, [0, 50, 99]))] * (t == 0)),
            ("/carla/objects", OBJECT_ARRAY, sent.objects(T0 + t, *cars)),
            ("/carla/hero/odometry", ODOMETRY, sent.odometry(T0 + t, 10 * t, speed=10)),
        ]

    bag = bag_of(tmp_path, carla)
    sizes = {vehicle.name: vehicle.footprint.length for vehicle in read_recording(bag).vehicles}
    assert sizes == {"carla/hero/odometry": 6, "2": 4}
    line = stlres("timeline", bag, "--preset", "carla", "--json").json
    assert line["contact_margin"][0] == pytest.approx(math.sqrt(9 + 12 * 47) - 13, rel=0.02)
    assert "/carla/hero/waypoints as path" in " ".join(line["notes"])


def nav2(t, tf_until=math.inf):
    """In `map` the ego drives along x, and in `odom` along y."""
    links = [("/tf", TF, sent.transform(T0 + t, "map", "odom", -7, 0, -math.pi / 2))]
    return [
        *links * (t <= tf_until),
        ("/plan", PATH, sent.path(T0 + t, [0, 10, 20])),
        ("/people", TRACKED, sent.objects(T0 + t, sent.tracked(1, 9.4))),
        ("/odom", ODOMETRY, sent.odometry(T0 + t, 0, 7 + t, math.pi / 2, 1, "odom")),
    ]


@pytest.mark.parametrize("predict", ["recorded", "constant-velocity"])
def test_transforms_bring_a_bag_into_one_frame(tmp_path, stlres, predict):
    bag = bag_of(tmp_path, nav2)
    person = read_recording(bag).vehicles[1].plan
    assert (person.x[0], person.y[0]) == pytest.approx((0, 16.4))
    flags = ["--cruise-speed", 1, "--horizon", 2, "--predict", predict, "--json"]
    line = stlres("timeline", bag, *flags).json
    assert line["contact_margin"] == pytest.approx([(3 - t) / 2 for t in TIMES], rel=0.02)


def test_transforms_that_end_are_reported(tmp_path, stlres):
    line = stlres("timeline", bag_of(tmp_path, lambda t: nav2(t, 0)), "--cruise-speed", 1, "--json")
    assert line.json["reason"][-1] == "frame_mismatch"
    assert "1 of 3 messages are unusable" in " ".join(line.json["notes"])


def test_several_topics_of_objects_are_named_and_not_guessed(tmp_path):
    def two_trackers(t):
        seen = sent.objects(T0 + t, sent.tracked(1, 50))
        return [autoware(t)[-1], ("/lidar", TRACKED, seen), ("/radar", TRACKED, seen)]

    bag = bag_of(tmp_path, two_trackers)
    recording = read_recording(bag)
    assert not recording.shows_traffic
    assert "/lidar, /radar. Give its role" in " ".join(recording.notes)
    assert len(read_recording(bag, options=BagOptions((STATE, "/radar"))).vehicles) == 2


def test_a_vehicle_info_file(save):
    expected = {"ego.size": [10, 2.5], "ego.wheelbase": 5, "ego.centre_offset": 2}
    assert read_vehicle_info(save("bus.yaml", BUS)) == expected


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (BUS.replace("wheel_base", "base"), "the key 'wheel_base' is missing"),
        (BUS.replace("5.0", "5000"), r"bus\.yaml:4: .*wheel_base: expected a number of at most 30"),
        ("", "expected one ros__parameters"),
    ],
)
def test_a_bad_vehicle_info_file(save, text, words):
    with pytest.raises(InputError, match=words):
        read_vehicle_info(save("bus.yaml", text))


def test_margin_refuses_to_pass_over_unusable_objects(tmp_path, stlres):
    def spoilt(t):
        seen = sent.objects(T0 + t, sent.tracked(1, math.nan if t else 50))
        return [autoware(t)[-1], (OBJECTS, TRACKED, seen)]

    bag = bag_of(tmp_path, spoilt)
    outcome = stlres("margin", bag, "--param", "input_timeout=0.4")
    assert (outcome.status, "objects may be missed" in outcome.err) == (2, True)
    line = stlres("timeline", bag, "--param", "input_timeout=0.4", "--json").json
    assert line["reason"][-1] == "unusable_input"


def test_tracks_keep_to_the_recorded_poses(tmp_path):
    """Two parked cars share an id and swap places in the list. A third's path starts elsewhere."""

    def parked(t):
        pair = [sent.predicted(1, 16, 6), sent.predicted(1, 16, -6)][:: -1 if t else 1]
        third = sent.predicted(2, 30, paths=[sent.predicted_path([(30, 3.5)] * 2)])
        return [autoware(t)[-1], (OBJECTS, PREDICTED, sent.objects(T0 + t, *pair, third))]

    _, *others = read_recording(bag_of(tmp_path, parked)).vehicles
    assert sorted(tuple(set(other.plan.y)) for other in others) == [(-6,), (-6,), (0,), (6,), (6,)]
