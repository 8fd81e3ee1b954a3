"""The public Monitor, used as docs/python.md describes it."""

import math
import subprocess
import sys

import numpy as np
import pytest
from support.monitor_scene import CONTACT_MARGIN, GAP, LENGTH, MARGIN, SPEED, assert_certifies

from stlres_ros import InputError, Monitor

T = np.array([0.0, 15.0, 30.0])
BOX = [LENGTH, 2.2]


def path(x=GAP + LENGTH, speed=SPEED, y=0.0, yaw=0.0, t=T):
    return {"t": t, "x": x + speed * t, "y": y + 0 * t, "yaw": yaw + 0 * t}


def car(*paths, name="lead", **shape):
    return {"id": name, "paths": list(paths) or [path()], **(shape or {"size": BOX})}


def fed(*objects, speed=SPEED, preset=None, **parameters):
    monitor = Monitor(preset, {name.replace("__", "."): v for name, v in parameters.items()})
    monitor.set_plan(0, **path(0, speed))
    monitor.set_objects(0, list(objects))
    monitor.set_state(0, 0, 0, 0, speed)
    return monitor


def assert_withheld(verdict, reason, words):
    assert (verdict.margin, verdict.contact_margin, verdict.speed_limit) == (0, 0, 0)
    assert verdict.level in ("ERROR", "STALE")
    assert verdict.reason == reason
    assert words in verdict.message


def test_a_verdict_is_made_of_plain_values():
    verdict = fed(car()).update(0)
    assert_certifies(verdict.margin, MARGIN)
    assert_certifies(verdict.contact_margin, CONTACT_MARGIN)
    assert (verdict.level, verdict.reason, verdict.notes) == ("OK", "ok", ())
    assert verdict.critical_vehicle == "lead"
    assert fed().update(0).margin == math.inf


def test_it_needs_no_ros():
    code = "import sys, stlres_ros; stlres_ros.Monitor('road'); sys.exit('rclpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


@pytest.mark.parametrize(
    ("shape", "rear"),
    [
        ({"size": [12, 2.6]}, 6),
        ({"radius": 0.4}, 0.4),
        ({"size": (2, 1), "radius": 1}, 2),
        ({"polygon": [[-7, 0], [1, 1], [1, -1]]}, 7),
        ({"polygon": [[-7, 0], [1, 1], [1, -1], [-7, 0]], "radius": 0.5}, 7.5),
        # A yard that is open towards the ego, and wide enough to drive into.
        ({"polygon": [[-9, 6], [3, 6], [3, -6], [-9, -6], [-9, -5], [2, -5], [2, 5], [-9, 5]]}, -2),
    ],
)
def test_each_shape(shape, rear):
    verdict = fed(car(**shape)).update(0)
    assert_certifies(verdict.margin, (GAP + LENGTH / 2 - rear - 3) / 10)


def test_an_ego_wholly_inside_a_polygon_touches_it():
    yard = car(path(0), polygon=[[-50, -50], [50, -50], [50, 50], [-50, 50]])
    verdict = fed(yard).update(0)
    assert (verdict.reason, verdict.contact_margin) == ("no_margin", 0)


def test_a_distance_is_to_the_pose_of_a_polygon():
    flag = car(polygon=[[-20, 5], [-19, 5], [-19, 6]])
    verdict = fed(flag, spec="always (distance(lead) >= 7.8)").update(0)
    assert_certifies(verdict.margin, MARGIN)


@pytest.mark.parametrize("name", ["lead", "others"])
def test_an_upper_bound_holds_on_every_path(name):
    spec = f"always (distance({name}) <= 67.8)"
    assert 2.8 < fed(car(), spec=spec).update(0).margin <= 3
    assert 0.9 < fed(car(path(), path(speed=SPEED + 2)), spec=spec).update(0).margin <= 1
    assert fed(car(path(), path(speed=SPEED + 50)), spec=spec).update(0).margin == 0


def test_the_measured_past_holds_on_every_path_too():
    spec = "eventually[0,1] (distance(lead) <= 40)"
    assert fed(car(), spec=spec).update(0).margin > 100
    assert fed(car(path(), path(200)), spec=spec).update(0).margin == 0


def test_a_default_size_is_noted():
    unsized = {"id": 7, "paths": [path()]}
    assert fed(unsized).update(0).notes == ("the default size, 4.8 x 2.2 m, is assumed for '7'",)
    assert fed(unsized, others__7__radius=0.0).update(0).notes == fed(unsized).update(0).notes
    assert fed(unsized, others__7__size=BOX).update(0).notes == ()


def test_the_callers_buffers_are_copied():
    lead = car()
    monitor = fed(lead)
    lead["paths"][0]["x"][:] = 0
    assert_certifies(monitor.update(0).margin, MARGIN)


@pytest.mark.parametrize(
    ("objects", "words"),
    [
        (None, "give a list"),
        (car(), "give a list"),
        (["lead"], "objects[0]: it is of type str"),
        ([{"paths": [path()]}], "'id' is missing"),
        ([car(name=None)], "id is None"),
        ([car(name=1), car(name="1")], "two vehicles are named '1'"),
        ([car(name="others")], "rename"),
        ([car(sise=BOX)], "did you mean 'size'"),
        ([{"id": "a", "paths": []}], "paths is empty"),
        ([{"id": "a", "paths": path()}], "paths is of type dict"),
        ([car(path() | {"v": T})], "'v' is unknown"),
        ([car(path(t=T[:1]))], "fewer than two"),
        ([car(path(t=T[:0]))], "fewer than two"),
        ([car(path(t=T[::-1]))], "object 'lead': the times do not increase"),
        ([car(path(speed=0, t=T + 1.8e9))], "make t absolute"),
        ([car(path(), path(y=math.nan))], "object 'lead': a position is NaN"),
        ([car(path() | {"x": T[:2]})], "lengths"),
        ([car(path() | {"x": [T]})], "x has the shape (1, 3)"),
        ([car(path() | {"x": [1, [2], 3]})], "give an array"),
        ([car(path() | {"x": ["1", "2", "3"]})], "give an array"),
        ([car(path() | {"x": T * 1j})], "give an array"),
        ([car(path() | {"x": np.ma.masked_equal(T, 15)})], "give an array"),
        ([car(size=[4, 2, 1.5])], "[length, width]"),
        ([car(size=[4, -2])], "negative"),
        ([car(size=None)], "[length, width]"),
        ([car(radius=math.inf)], "radius is inf"),
        ([car(size=BOX, polygon=[[0, 0], [1, 0], [0, 1]])], "remove one"),
        ([car(polygon=[[0, 0], [1, 0]])], "2 vertices"),
        ([car(polygon=[[0, 0, 0]] * 3)], "[x, y]"),
        ([car(polygon=[[0, 0], [1, 0], [0, math.nan]])], "NaN"),
        ([car(polygon=[[0, 0], [2, 2], [2, 0], [0, 1]])], "edges cross"),
        ([car(polygon=[[0, 9], [-6, -8], [9, 3], [-9, 3], [6, -8]])], "edges cross"),
    ],
)
def test_bad_objects_give_zero_until_good_ones_come(objects, words):
    monitor = fed(car())
    monitor.set_objects(0, objects)
    assert_withheld(monitor.update(0), "unusable_input", words)
    monitor.set_objects(0, [car()])
    assert monitor.update(0).level == "OK"


@pytest.mark.parametrize("bad", [None, "1", math.nan, -math.inf, True, 1j, [[1]], {}, 10**400])
def test_a_bad_value_in_any_argument_gives_zero(bad):
    calls = {
        "set_plan": [0, *path(0).values()],
        "set_objects": [0, [car()]],
        "set_state": [0, 0, 0, 0, SPEED],
    }
    monitor = fed(car())
    for method, good in calls.items():
        for place in range(len(good)):
            getattr(monitor, method)(*good[:place], bad, *good[place + 1 :])
            assert_withheld(monitor.update(0), "unusable_input", "unusable")
            getattr(monitor, method)(*good)
    assert_withheld(monitor.update(bad), "unusable_input", "now")
    assert monitor.update(0).level == "OK"


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"preset": "raod"}, "preset: there is none named 'raod'; use road"),
        ({"preset": "monitor"}, "preset:"),
        ({"preset": ["road"]}, "preset:"),
        ({"parameters": {"ego.brakeing": 4}}, "did you mean 'ego.braking'"),
        ({"parameters": {"ego.braking": 0}}, "ego.braking: 0 is out of range"),
        ({"parameters": {"ego.padding": 0.5}}, "at each end, at each side"),
        ({"parameters": {3: 4}}, "parameters:"),
        ({"parameters": "road"}, "parameters:"),
    ],
)
def test_bad_parameters_raise(arguments, words):
    with pytest.raises(InputError, match=words):
        Monitor(**arguments)


def test_a_follower_is_ignored_unless_the_formula_names_it():
    follower = car(path(-10, SPEED + 1), name="tail")
    assert fed(car(), follower).update(0).margin == 0
    assert_certifies(fed(car(), follower, ignore_followers=True).update(0).margin, MARGIN)
    named = fed(follower, ignore_followers=True, spec="always (clearance(tail) >= 3)")
    assert named.update(0).margin == 0


def test_a_follower_counts_again_as_soon_as_the_ego_rolls_back():
    monitor = fed(car(path(-7, 0)), speed=0, ignore_followers=True)
    assert monitor.update(0).margin == math.inf
    monitor.set_state(0.1, 0, 0, 0, -0.2)
    assert monitor.update(0.1).margin == 0
    monitor.set_state(0.2, 0, 0, 0, 0)
    assert monitor.update(0.2).margin == math.inf
    monitor.set_plan(0.2, **path(0, -1))
    assert monitor.update(0.2).margin == 0


def test_a_lead_that_may_brake():
    """In the 2 s, braking at 4 m/s^2 takes 8 m off the gap."""
    monitor = fed(car(), horizon=2, others__braking=4)
    assert_certifies(monitor.update(0).margin, (GAP - 3 - 8) / 2)
    monitor.set_state(0.4, 0.4 * SPEED, 0, 0, SPEED)
    assert_certifies(monitor.update(0.4).margin, (GAP - 3 - 8) / 2)


@pytest.mark.parametrize("stamp", [0, -0.05, -50])
def test_a_plan_with_an_older_stamp_is_used(stamp):
    monitor = fed(car(path(30, 0)), speed=0)
    monitor.set_plan(0.1, **path(0, 0))
    assert monitor.update(0.1).level == "OK"
    monitor.set_plan(stamp, **path(0, SPEED))
    assert monitor.update(0.1).reason == "no_margin"


def test_predictions_or_odom_whose_stamps_fall_far_back_are_stale():
    monitor = fed(car())
    monitor.set_objects(-100, [])
    assert_withheld(monitor.update(0), "stale_input", "predictions")
    monitor.set_objects(0, [])
    monitor.set_state(-100, 0, 0, 0, SPEED)
    assert_withheld(monitor.update(0), "stale_input", "odom")


def test_a_straggler_is_noted_and_a_sender_that_went_back_is_followed():
    monitor = fed()
    monitor.set_objects(-0.3, [car()])
    verdict = monitor.update(0)
    assert verdict.margin == math.inf
    assert "a message on predictions is ignored" in verdict.notes[-1]
    monitor.set_objects(-0.2, [car()])
    assert_certifies(monitor.update(0).margin, MARGIN)


def test_plan_timeout():
    monitor = fed(plan_timeout=0.3)
    assert monitor.update(0.3).level == "OK"
    assert_withheld(monitor.update(0.31), "stale_input", "plan_timeout is 0.3 s")
    monitor.set_plan(1000, **path(0))
    assert_withheld(monitor.update(0.32), "future_input", "plan")
