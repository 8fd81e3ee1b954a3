"""The decoders of other stacks' messages, against rclpy's own deserialiser and on damaged bytes."""

import cmath
import math
import struct

import numpy as np
import pytest
from support import stack_messages as sent
from support.stack_messages import OBJECT_ARRAY, PREDICTED, TF, TRACKED, TRAJECTORY, older

pytest.importorskip("rclpy", reason="needs ROS 2, or the `ros` extra")

from rclpy.serialization import deserialize_message, serialize_message

from stlres_ros.driving.scene import Footprint
from stlres_ros.errors import InputError
from stlres_ros.messages.adapters import DECODERS
from stlres_ros.messages.cdr import Reader
from stlres_ros.messages.standard import read_transforms

OBJECT_TYPES = [PREDICTED, older(PREDICTED), TRACKED, older(TRACKED), OBJECT_ARRAY]
TYPES = [TRAJECTORY, older(TRAJECTORY), *OBJECT_TYPES, TF]


def random_values(kind, rng, count):
    """Names and sequences of every length, so that every padding occurs."""
    frame = "m" * rng.integers(1, 9)
    if kind == TF:
        links = [sent.transform(k, frame, "c" * k, *rng.normal(size=3)) for k in range(count)]
        return {"transforms": [link["transforms"][0] for link in links]}
    if "Trajectory" in kind:
        return sent.trajectory(3.5, *rng.normal(size=(4, count)), frame=frame)
    return sent.objects(3.5, *(random_object(kind, rng, k) for k in range(count)), frame=frame)


def random_object(kind, rng, number):
    state, (a, b) = rng.normal(size=4).tolist(), rng.uniform(1, 3, 2).tolist()
    if kind == OBJECT_ARRAY:
        entry = sent.carla_object(number, *state, size=(a, b, 1.0), kind=int(rng.integers(1, 5)))
        entry["polygon"] = {"points": [sent.vector()] * rng.integers(3)}
        return entry | {"classification": int(rng.integers(3, 6))}
    corners = [(math.cos(k), math.sin(k)) for k in range(rng.integers(3, 7))]
    shape = [sent.box(a, b), sent.cylinder(a), sent.polygon(*corners)][rng.integers(3)]
    if "Tracked" in kind:
        entry = sent.tracked(number, *state, shape)
    else:
        routes = [rng.normal(size=(rng.integers(1, 4), 3)).tolist() for _ in range(rng.integers(4))]
        paths = [sent.predicted_path([state[:3], *poses], rng.random(), a) for poses in routes]
        entry = sent.predicted(number, *state, paths, shape)
    labels = [{"label": 7 - k, "probability": rng.random()} for k in range(rng.integers(3))]
    return entry | {"classification": labels}


def decoded(kind, data):
    if kind == TF:
        return read_transforms(data)
    return DECODERS["plan" if "Trajectory" in kind else "predictions", kind](Reader(data))


def both_readings(kind, rounds=25):
    rng = np.random.default_rng(0)
    for k in range(rounds):
        message = sent.for_rclpy(kind, random_values(kind, rng, k % 5))
        data = serialize_message(message)
        yield decoded(kind, data), deserialize_message(data, type(message))


def planar(pose):
    return pose.position.x, pose.position.y, 2 * math.atan(pose.orientation.z / pose.orientation.w)


@pytest.mark.parametrize("kind", TYPES[:2])
def test_trajectories(kind):
    for ours, theirs in both_readings(kind):
        rows = [(*planar(p.pose), p.longitudinal_velocity_mps) for p in theirs.points]
        actual = np.column_stack([ours.x, ours.y, ours.yaw, ours.speed])
        np.testing.assert_allclose(actual, np.reshape(rows, (-1, 4)), atol=1e-12)


def test_transforms():
    for ours, theirs in both_readings(TF):
        for link, own in zip(ours, theirs.transforms, strict=True):
            shift, turn = own.transform.translation, own.transform.rotation
            assert link[:3] == (own.header.stamp.sec, own.header.frame_id, own.child_frame_id)
            assert link.pose.tolist() == [shift.x, shift.y, shift.z, turn.x, turn.y, turn.z, turn.w]


def meaning_of(kind, entry):
    """Its name, whether it is on foot, its shape, pose, velocity and paths."""
    if kind == OBJECT_ARRAY:
        a, b, _ = entry.shape.dimensions
        shape = {1: Footprint(a, b), 2: Footprint(radius=a)}.get(
            entry.shape.type, Footprint(0, 0, b)
        )
        velocity = complex(entry.twist.linear.x, entry.twist.linear.y)
        return str(entry.id), entry.classification == 4, shape, planar(entry.pose), velocity, []
    moves, size = entry.kinematics, entry.shape.dimensions
    prefix = "initial_" * ("Predicted" in kind)
    pose = planar(getattr(moves, f"{prefix}pose_with_covariance").pose)
    speed = getattr(moves, f"{prefix}twist_with_covariance").twist.linear.x
    outline = [complex(point.x, point.y) for point in entry.shape.footprint.points]
    shape = [Footprint(size.x, size.y), Footprint(radius=size.x / 2), outline][entry.shape.type]
    best = max(entry.classification, key=lambda label: label.probability, default=None)
    name, walks = bytes(entry.object_id.uuid).hex(), bool(best and best.label == 7)
    return (
        name,
        walks,
        shape,
        pose,
        cmath.rect(speed, pose[2]),
        getattr(moves, "predicted_paths", []),
    )


@pytest.mark.parametrize("kind", OBJECT_TYPES)
def test_objects(kind):
    for ours, theirs in both_readings(kind):
        assert len(ours.ids) == len(theirs.objects)
        for k, entry in enumerate(theirs.objects):
            name, walks, shape, pose, velocity, paths = meaning_of(kind, entry)
            own = ours.only(np.flatnonzero(ours.owners == k).tolist())
            (body,) = own.footprints
            assert (own.ids, name in ours.pedestrians) == ((name,), walks)
            assert (body.vertices.tolist() if isinstance(shape, list) else body) == shape
            assert complex(*own.velocity[0]) == pytest.approx(velocity)
            rows = [
                (3.5 + j * (path.time_step.sec + path.time_step.nanosec / 1e9), *planar(p))
                for path in paths
                for j, p in enumerate(path.path)
            ]
            actual = np.column_stack([own.paths.t, own.paths.x, own.paths.y, own.paths.yaw])
            np.testing.assert_allclose(actual, rows or [(3.5, *pose)], atol=1e-12)
            assert own.confidence[: len(paths)].tolist() == [path.confidence for path in paths]


@pytest.mark.parametrize("kind", TYPES)
def test_truncated_oversized_and_damaged_bytes_are_refused(kind):
    rng = np.random.default_rng(1)
    values = random_values(kind, rng, 2) | ({} if kind == TF else {"header": sent.header(1)})
    data = sent.serialised(kind, values)
    decoded(kind, data)
    # Without its last four bytes, a message could be of the older layout.
    for length in range(0, len(data) - 4, 7):
        with pytest.raises(InputError):
            decoded(kind, data[:length])
    with pytest.raises(InputError, match="bytes follow its last field"):
        decoded(kind, data + bytes(16))
    place = 4 if kind == TF else 20
    with pytest.raises(InputError, match=r"4,000,000,000 \w+, and the limit is"):
        decoded(kind, data[:place] + struct.pack("<I", 4 * 10**9) + data[place + 4 :])
    refused = 0
    for _ in range(200):
        damaged = np.frombuffer(data, np.uint8).copy()
        damaged[rng.integers(len(data), size=12)] = rng.integers(256, size=12)
        try:
            decoded(kind, damaged.tobytes())
        except InputError:
            refused += 1
    assert 0 < refused < 200


def test_a_message_over_the_limit_is_refused(monkeypatch):
    monkeypatch.setattr("stlres_ros.messages.cdr.MESSAGE_BYTES", 1000)
    with pytest.raises(InputError, match="over the limit"):
        decoded(PREDICTED, sent.serialised(PREDICTED, sent.objects(0, sent.predicted(1, 0))))


@pytest.mark.parametrize("kind", OBJECT_TYPES)
def test_foxy_and_big_endian_read_the_same(kind):
    for count in range(4):
        values = random_values(kind, np.random.default_rng(count), count)
        usual = decoded(kind, sent.serialised(kind, values))
        other = decoded(kind, sent.serialised(kind, values, "ROS2_FOXY", little_endian=False))
        assert (other.ids, other.pedestrians) == (usual.ids, usual.pedestrians)
        assert other.paths.yaw.tolist() == usual.paths.yaw.tolist()
        assert repr(other.footprints) == repr(usual.footprints)
