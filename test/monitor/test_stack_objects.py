"""What the monitor makes of other stacks' objects. Needs no ROS."""

import math

import pytest
from support import stack_messages as sent
from support.fed_monitor import (
    NOW,
    assert_margin,
    assert_withheld,
    fed,
    oncoming_margin,
    top_speed,
    verdict_on,
)
from support.stack_messages import OBJECT_ARRAY, PREDICTED, TRACKED

from stlres_ros.monitor.verdict import Reason

BOW_TIE = sent.polygon((-3, -1), (3, 1), (3, -1), (-3, 1))


@pytest.mark.parametrize(
    ("shape", "reach", "note"),
    [
        (sent.box(12, 2), 6, ""),
        (sent.cylinder(3), 1.5, ""),
        (sent.polygon((-7, 0), (1, -1), (1, 1)), 7, ""),
        (sent.polygon((-7, 0), (1, -1), (1, 1)) | {"type": 0}, 7, ""),
        (sent.box(12, 2) | {"type": 2}, 6, ""),
        (BOW_TIE, 3, "a box around it"),
        (sent.polygon((-3, 0), (1, 0)), 3, "a box around it"),
        (sent.box(0, 0), 2.4, "the default size"),
        (sent.box(6, 0), 3, "a side of 0 m"),
    ],
)
def test_shapes(shape, reach, note):
    verdict = verdict_on(sent.predicted(1, 40, shape=shape))
    assert_margin(verdict, top_speed(38 - reach) - 10)
    assert note in " ".join(verdict.notes)


@pytest.mark.parametrize(
    ("kind", "entry", "words"),
    [
        (PREDICTED, sent.predicted(1, 40, shape={"type": 3}), "unknown type 3"),
        (PREDICTED, sent.predicted(1, 40, shape=sent.box(-1, 2)), "a size is NaN, negative"),
        (PREDICTED, sent.predicted(1, 40, shape=sent.polygon((math.nan, 0))), "a vertex"),
        (PREDICTED, sent.predicted(1, 40, speed=math.nan), "a velocity is NaN"),
        (TRACKED, sent.tracked(1, math.nan), "a position is NaN"),
        (OBJECT_ARRAY, sent.carla_object(1, 40, kind=9), "type 9"),
        (OBJECT_ARRAY, {"polygon": {"points": [sent.vector(1)]}}, "only a polygon"),
        (OBJECT_ARRAY, sent.carla_object(1, 9) | {"header": sent.header(0, "cam")}, "mixes"),
    ],
)
def test_an_object_that_cannot_be_read_withholds_the_margin(kind, entry, words):
    assert_withheld(verdict_on(entry, kind=kind), Reason.UNUSABLE_INPUT, words)


@pytest.mark.parametrize(
    ("kind", "entry"),
    [
        (PREDICTED, sent.predicted(1, 50, 0, math.pi, 5)),
        (PREDICTED, sent.predicted(1, 50, 0, math.pi, 5, [sent.predicted_path([])])),
        (PREDICTED, sent.predicted(1, 50, 0, math.pi, 5, [sent.predicted_path([(50, 0, 0)])])),
        (PREDICTED, sent.predicted(1, 50, 0, math.pi, 5, [sent.predicted_path([(0, 99, 0)] * 2)])),
        (TRACKED, sent.tracked(1, 50, 0, math.pi, 5)),
        (TRACKED, sent.tracked(1, 50, 0, math.pi, 5, orientation=0)),
        (OBJECT_ARRAY, sent.carla_object(1, 50, 0, math.pi, 5)),
    ],
)
def test_an_object_with_no_path_keeps_its_velocity(kind, entry):
    assert_margin(verdict_on(entry, kind=kind), oncoming_margin())


def test_a_box_with_no_orientation_may_lie_any_way():
    verdict = verdict_on(sent.tracked(1, 40, shape=sent.box(6, 8), orientation=0), kind=TRACKED)
    assert_margin(verdict, top_speed(33) - 10)
    assert "with no orientation" in " ".join(verdict.notes)


def test_objects_that_share_an_id_are_all_kept():
    cars = (sent.carla_object(7, x, y) for x, y in [(9, 9), (40, 0), (9, -9)])
    verdict = verdict_on(*cars, kind=OBJECT_ARRAY)
    assert_margin(verdict, top_speed(36) - 10)
    assert verdict.bounds.critical_vehicle == "7_twin2"


@pytest.mark.parametrize(
    ("confidences", "threshold", "counts"),
    [
        ((0.1, 0.9), 0.0, True),
        ((0.1, 0.9), 0.2, False),
        ((0.7, 0.9), 0.7, True),
        ((0.1, 0.1), 0.2, True),
        ((0.1, 0.0), 1.0, True),
        ((math.nan, 0.9), 0.2, True),
    ],
)
def test_unlikely_paths_are_dropped_but_never_the_likeliest(confidences, threshold, counts):
    routes = [(40, 0, 0)] * 2, [(40, 0, 0), (40, 20, 0)]
    paths = [sent.predicted_path(*pair) for pair in zip(routes, confidences, strict=True)]
    cars = sent.predicted(1, 40, paths=paths), sent.predicted(2, 80)
    verdict = verdict_on(*cars, **{"others.min_confidence": threshold})
    assert_margin(verdict, top_speed(36 if counts else 76) - 10)
    assert counts or "low confidence: 1" in " ".join(verdict.notes)


def test_the_egos_own_box_is_left_out_though_the_odometry_is_newer():
    cars = sent.carla_object(1, 0, speed=10, size=(5.0, 2.0, 1.0)), sent.carla_object(2, 43)
    monitor = fed(*cars, kind=OBJECT_ARRAY, odom=sent.odometry(NOW + 0.3, 3, speed=10))
    verdict = monitor.update(NOW + 0.3)
    assert_margin(verdict, top_speed(36) - 10)
    assert (
        "'1' is left out as the ego itself, and at 5.00 x 2.00 m it is larger" in verdict.notes[0]
    )


@pytest.mark.parametrize(
    "others",
    [
        [sent.carla_object(1, 1.0, speed=10)],
        [sent.carla_object(1, 0)],
        [sent.carla_object(1, 0, yaw=1.5)],
        [sent.carla_object(1, 0, speed=10, size=(0.5, 0.5, 1.8))],
        [sent.carla_object(1, 0, speed=10), sent.carla_object(2, 0.1, speed=10)],
    ],
    ids=["off centre", "parked", "across", "small", "a second"],
)
def test_a_body_that_overlaps_the_ego_is_not_taken_for_it(others):
    assert verdict_on(*others, kind=OBJECT_ARRAY).reason is Reason.NO_MARGIN


@pytest.mark.parametrize(
    ("pose", "routes"),
    [
        ((40, 2.9, math.pi / 2), {(40, 2.9, 0): 1.0}),
        ((41, 1.8, 0), {(41, 2.25, 0): 1.0}),
        ((41, 0, 0), {(41, 0, 0): 0.1, (41, 3.5, 0): 0.9}),
    ],
    ids=["turned", "aside", "only an unlikely path starts there"],
)
def test_the_measured_pose_counts_whatever_the_paths_say(pose, routes):
    paths = [sent.predicted_path([start] * 2, confidence) for start, confidence in routes.items()]
    verdict = verdict_on(sent.predicted(1, *pose, paths=paths), **{"others.min_confidence": 0.2})
    assert_margin(verdict, top_speed(37) - 10)


@pytest.mark.parametrize("second", [(24, 0.001), (23.999, 0), (29, 0)])
def test_a_lead_that_stands_may_stay_however_its_path_begins(second):
    path = sent.predicted_path([(24, 0), second, (40, 0), (60, 0)])
    verdict = verdict_on(sent.predicted(1, 24, paths=[path]), **{"others.braking": 3.0})
    assert_margin(verdict, top_speed(20) - 10)
