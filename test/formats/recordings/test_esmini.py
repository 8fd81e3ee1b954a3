"""Logs laid out as CSV_Logger in esmini's CommonMini.cpp writes them."""

import math

import pytest
from numpy.testing import assert_allclose

from stlres_ros import InputError
from stlres_ros.driving.scene import Footprint
from stlres_ros.formats.recordings.to_scenario import read_recording

BLOCK = [
    "Entity_Name [-]",
    "Entity_ID [-]",
    "Current_Speed [m/s]",
    "bb_x [m]",
    "bb_y [m]",
    "bb_z [m]",
    "bb_length [m]",
    "bb_width [m]",
    "World_Position_X [m]",
    "World_Position_Y [m]",
    "lane_id",
    "World_Heading_Angle [rad]",
    "Relative_Heading_Angle [rad]",
    "collision_ids",
]


def entity(name, x, y=0, yaw=0, box=(1.4, 0, 5, 2), collisions=""):
    ahead, left, length, width = box
    cells = (name, 0, 9, ahead, left, 0.7, length, width, x, y, -1, yaw, 0, collisions)
    return "".join(f"{cell}, " for cell in cells)


def log(*steps):
    header = "".join(f"#{k + 1} {name}, " for k in range(len(steps[0])) for name in BLOCK)
    title = (
        f"esmini GIT REV: v2.50\nScenario File Name: a.xosc\nNumber of Vehicles: {len(steps[0])}"
    )
    text, index = f"{title}\nIndex [-], TimeStamp [s], {header}\n", 0
    for time, entities in enumerate(steps):
        text += f"{index}, {time:f}, " + "".join(entities) + "\n" * bool(entities)
        index += bool(entities)
    return text


def test_bodies_are_moved_from_the_reference_point_to_the_centre(save, stlres):
    steps = [
        [entity("Ego", 10 * t), entity("Lead", 30 + 10 * t, box=(4, 0, 12, 2.5))] for t in range(6)
    ]
    # The gap is 34 - 6 - 1.4 - 2.5, of which 0.5 m must be left after 5 s.
    result = stlres("margin", save("run.csv", log(*steps)), "--ego", "Ego", "--json").json
    assert [result["lower"], result["upper"]] == pytest.approx([23.6 / 5] * 2, rel=0.005)


def test_entities_come_and_go(save):
    def north(t):
        return entity("Bus", 7, 9 * t, math.pi / 2, (4, 0.25, 12, 2.5), collisions="1 2 ")

    steps = [
        [entity("Ego", 0), entity("Ego_ghost", 30)],
        [entity("Ego", 9), entity("Ego_ghost", 39), north(1)],
        [north(2)],
        [],
        [north(4), entity("Walker", 1, 1, box=(0, 0, 0.6, 0.5))],
    ]
    recording = read_recording(save("run.csv", log(*steps)))
    bus, ego, walker = recording.vehicles
    assert_allclose([bus.plan.t, bus.plan.x, bus.plan.y], [[1, 2, 4], [6.75] * 3, [13, 22, 40]])
    assert (ego.plan.x.tolist(), bus.footprint) == ([1.4, 10.4], Footprint(12, 2.5))
    assert recording.pedestrians == {walker.name} and "Ego_ghost" in recording.notes[0]


def test_an_early_log_has_no_bodies(save):
    names = ["Entitity_Name", "World_Position_X", "World_Position_Y", "World_Heading_Angle"]
    header = "Index [-] , TimeStamp [sec] , " + " , ".join(f"#1 {name} [-]" for name in names)
    recording = read_recording(
        save("run.csv", f"{header}\n0 , 0 , A , 1, 2, 0\n1 , 1 , A , 8, 2, 0")
    )
    assert recording.vehicles[0].plan.x.tolist() == [1, 8]
    assert "no bb_x" in recording.notes[0] and "No size is recorded for A" in recording.notes[1]


def test_a_log_that_is_cut_off_or_doubled_is_refused(save):
    text = log(*([entity("A", t), entity("B", t, 9)] for t in range(2)))
    with pytest.raises(InputError, match=r":6: the last entity has \d+ of its 14 cells"):
        read_recording(save("run.csv", text[:-20]))
    with pytest.raises(InputError, match="a second log begins"):
        read_recording(save("run.csv", text + text))
