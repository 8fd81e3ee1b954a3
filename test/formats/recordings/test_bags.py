import math
import shutil
import sqlite3

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support.bags import (
    EPOCH,
    ROS1_TYPES,
    fire_truck,
    make,
    odometry,
    time,
    trajectory,
    write_bag,
    write_ros1_bag,
)

from stlres_ros import InputError
from stlres_ros.driving.scene import Footprint
from stlres_ros.formats.recordings.bag.trace import read_bag_trace
from stlres_ros.formats.recordings.recording import BagOptions, Sizes
from stlres_ros.formats.recordings.to_scenario import read_recording


def drive(topic="/odom", times=(0, 1, 2), **fields):
    return [
        (topic, 9 + k, odometry(EPOCH + t, 5 * t, speed=5, **fields)) for k, t in enumerate(times)
    ]


def plans(path, **options):
    recording = read_recording(path, options=BagOptions(**options))
    return {v.name: v.plan for v in recording.vehicles}, " ".join(recording.notes)


def check_fire_truck(path):
    found, _ = plans(path)
    t = np.arange(9) / 4
    assert list(found) == ["odom", "truck"]
    for plan in found.values():
        assert_array_equal(plan.t, EPOCH + t)
    assert_allclose([found["odom"].x, found["truck"].y], [-70 + 7 * t, -70 + 11 * t])
    assert_allclose(found["truck"].yaw, math.pi / 2)


@pytest.mark.parametrize("storage", ["sqlite3", "mcap"])
def test_every_way_to_name_a_bag(tmp_path, storage):
    folder = write_bag(tmp_path / "bag", fire_truck(2), storage).rename(tmp_path / "run #1 50%?")
    (file,) = folder.glob("bag*")
    for path in (folder, folder / "metadata.yaml", file):
        check_fire_truck(path)
    (folder / "metadata.yaml").write_text("")
    check_fire_truck(folder)
    (folder / "metadata.yaml").unlink()
    check_fire_truck(folder)
    check_fire_truck(file)


@pytest.mark.parametrize(
    ("storage", "compression"), [("sqlite3", "file"), ("sqlite3", "message"), ("mcap", "storage")]
)
def test_compressed_bags(tmp_path, storage, compression):
    folder = write_bag(tmp_path / "bag", fire_truck(2), storage, compression)
    check_fire_truck(folder)
    check_fire_truck(next(folder.glob("bag*")))


def test_a_split_bag_is_read_whole_or_says_what_is_missing(tmp_path):
    messages = fire_truck(2)
    folder = write_bag(tmp_path / "bag", messages[:9])
    shutil.copy(write_bag(tmp_path / "rest", messages[9:]) / "rest.db3", folder / "a.db3")
    assert "Not in metadata.yaml, so not read: a.db3" in plans(folder)[1]
    listing = "rosbag2_bagfile_information: {relative_file_paths: [bag.db3, a.db3]}"
    (folder / "metadata.yaml").write_text(listing)
    check_fire_truck(folder)
    assert "Only this one of the bag's 2 files" in plans(folder / "a.db3")[1]
    (folder / "a.db3").unlink()
    with pytest.raises(InputError, match=r"files that are missing: a\.db3"):
        plans(folder)


def test_messages_still_in_the_journal_are_not_overlooked(tmp_path):
    folder = write_bag(tmp_path / "bag", drive())
    recorder = sqlite3.connect(folder / "bag.db3", isolation_level=None)
    recorder.executescript("PRAGMA journal_mode=WAL; UPDATE messages SET timestamp = timestamp + 1")
    with pytest.raises(InputError, match=r"still in bag\.db3-wal"):
        plans(folder)
    recorder.close()
    assert len(plans(folder)[0]["odom"].t) == 3


@pytest.mark.parametrize("storage", ["sqlite3", "mcap"])
@pytest.mark.parametrize("share", [0, 0.1, 0.9])
def test_a_bag_cut_short(tmp_path, storage, share):
    (file,) = write_bag(tmp_path / "bag", fire_truck(), storage).glob("bag*")
    file.write_bytes(file.read_bytes()[: int(share * file.stat().st_size)])
    with pytest.raises(InputError, match="cannot be read as a bag"):
        plans(file)


def test_too_many_messages(tmp_path, monkeypatch):
    monkeypatch.setattr("stlres_ros.limits.BAG_MESSAGES", 2)
    with pytest.raises(InputError, match="has 3 messages on /odom, and the limit is 2"):
        plans(write_bag(tmp_path / "bag", drive()))


def test_late_repeated_and_unusable_odometry_is_reported(tmp_path):
    messages = [*drive(times=[0, 1, 0.5, 2, 2]), ("/odom", 20, odometry(EPOCH + 3, math.nan))]
    found, notes = plans(write_bag(tmp_path / "bag", messages))
    assert_array_equal(found["odom"].x, [0, 2.5, 5, 10])
    assert "1 of 6 messages are unusable" in notes and "1 of 5 messages share their time" in notes


@pytest.mark.parametrize(
    ("messages", "cause"),
    [
        (drive(times=[0, 5, 0]), "jumps back by 5 s at message 3"),
        (drive(times=[0, 0]), "have one stamp"),
        (drive() + drive("/other", frame="odom"), "in the frame 'map' and /other in 'odom'"),
        ([("/x", 1, make("std_msgs/Float64", 1.0))], "needs a topic of the type .*Odometry"),
        ([*drive(), ("/predictions", 1, trajectory(3, [], {}))], "check use_sim_time"),
        (
            drive() + [(f"/{r}/predictions", 1, trajectory(EPOCH, [], {})) for r in "ab"],
            "could each be the predictions",
        ),
    ],
)
def test_what_cannot_be_represented_is_refused(tmp_path, messages, cause):
    with pytest.raises(InputError, match=cause):
        plans(write_bag(tmp_path / "bag", messages))


@pytest.mark.parametrize("compression", [None, "bz2", "lz4"])
def test_a_ros_1_bag_is_read_like_its_twin(tmp_path, compression):
    file = write_ros1_bag(tmp_path / "old.bag", fire_truck(2), compression)
    check_fire_truck(file)
    trace = read_bag_trace(file, {"y"}, {"y": "/predictions:points.0.transforms.0.translation.y"})
    assert_allclose(trace.signals["y"], -70 + 11 * trace.t)
    file.write_bytes(file.read_bytes()[:-500])
    with pytest.raises(InputError, match="rosbag reindex"):
        plans(file)


def test_a_ros_1_bag_goes_by_its_own_definitions_and_names_its_other_parts(tmp_path):
    # In ROS 2 this message has gained a field.
    header = ROS1_TYPES.types["std_msgs/msg/Header"](7, time(EPOCH), "sonar")
    message = ROS1_TYPES.types["sensor_msgs/msg/Range"](header, 0, 0.5, 0.0, 9.0, 2.5)
    for part in (0, 1):
        file = write_ros1_bag(tmp_path / f"run_{part}.bag", [("/sonar", 1, message)])
    trace = read_bag_trace(file, {"r"}, {"r": "/sonar:range"})
    assert (trace.signals["r"], trace.notes) == (
        2.5,
        ("Only this one of 2 numbered bags is read.",),
    )


def test_odometry_that_slides_is_refused_unless_insisted_on(tmp_path):
    folder = write_bag(tmp_path / "bag", drive(yaw=math.pi / 2))
    with pytest.raises(InputError, match=r"odom moves sideways.*compass.*--yaw as-written"):
        read_recording(folder)
    assert read_recording(folder, yaw="as-written").vehicles[0].footprint.length == 4.8
    with pytest.raises(InputError, match="--yaw compass is for track tables"):
        read_recording(folder, yaw="compass")


def test_a_vehicle_lasts_until_a_message_lacks_it_and_outlives_its_prediction(tmp_path):
    def predicted(t, *names):
        poses = {name: [(t, 9, 0), (t + 0.5, 9, 0)] for name in names}
        return "/predictions", 9 + t, trajectory(EPOCH + t, [0, 0.5], poses)

    messages = [
        *drive(times=range(9)),
        predicted(1, "a"),
        predicted(2, "a", "b"),
        predicted(3, "b"),
    ]
    found, notes = plans(write_bag(tmp_path / "bag", messages))
    for name, span in {"a": [0, 3], "b": [2, 8]}.items():
        assert_array_equal(found[name].t[[0, -1]] - EPOCH, span)
        assert_allclose(found[name].x, found[name].t - EPOCH, atol=1e-9)
    assert "/predictions is silent for up to 5 s" in notes


def test_topics_that_are_not_read_are_named_and_can_be_given_a_role(tmp_path):
    messages = [(t.replace("/predictions", "/objects"), *rest) for t, *rest in fire_truck(2)]
    folder = write_bag(tmp_path / "bag", [*messages, ("/radar", 1, make("std_msgs/Float64", 1.0))])
    found, notes = plans(folder)
    assert list(found) == ["odom"] and "/objects" in notes and "/radar" in notes
    assert list(plans(folder, topics=("odom", "predictions=/objects"))[0]) == ["odom", "truck"]
    with pytest.raises(InputError, match="Write plan=/objects or predictions=/objects"):
        plans(folder, topics=("/objects",))
    with pytest.raises(InputError, match="Did you mean '/odom'"):
        plans(folder, topics=("/odon",))


def test_each_odometry_topic_is_a_vehicle_with_its_size_and_centre(tmp_path):
    folder = write_bag(tmp_path / "bag", drive("/a/odom") + drive("/b/odom", y=7, yaw=math.pi / 2))
    sizes = Sizes(named={"b/odom": Footprint(1, 1)})
    recording = read_recording(folder, sizes, BagOptions(centre_offset=1.5))
    first, second = recording.vehicles
    assert (first.plan.x[0], second.plan.y[0], second.footprint) == (1.5, 8.5, Footprint(1, 1))
    assert any(note.startswith("No size is recorded for a/odom:") for note in recording.notes)


def test_the_autoware_bag(data):
    found, notes = plans(data / "bags" / "bag_ego_trajectory.db3")
    plan = found["localization/kinematic_state"]
    assert len(plan.t) == 2130 and notes.startswith("No other vehicle is recorded")
    assert_allclose([plan.x[-1], plan.y[-1]], [1091.8456376642366, 1090.6974278151379])


def test_a_damaged_count_in_a_ros_1_message_is_refused_at_once(tmp_path):
    messages = [*drive(), ("/predictions", 9, trajectory(EPOCH, [0], {"bus": [(0, 9, 0)]}))]
    file = write_ros1_bag(tmp_path / "old.bag", messages)
    counts = b"bus\x01\0\0\0\x01\0\0\0"
    file.write_bytes(file.read_bytes().replace(counts, counts[:-1] + b"\xff"))
    with pytest.raises(InputError, match="cannot be read as a bag"):
        plans(file)
