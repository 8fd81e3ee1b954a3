import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

from stlres_ros import InputError
from stlres_ros.cli.recording_options import YAWS
from stlres_ros.formats.recordings.to_scenario import read_recording
from stlres_ros.formats.tables.plans import read_plan
from stlres_ros.formats.yaw_conventions import AS_WRITTEN, CONVENTIONS

T = np.arange(0, 8, 0.1)
WRITTEN = {
    None: lambda yaw: yaw,
    "compass": lambda yaw: (math.pi / 2 - yaw) % math.tau,
    "clockwise": lambda yaw: -yaw,
    "from-y": lambda yaw: yaw - math.pi / 2,
}


def bend(start, rate=0.15, speed=8.0):
    """Positions (x + iy) and yaws on a circle."""
    yaw = start + rate * T
    return -1j * speed / rate * np.exp(1j * yaw), yaw


@pytest.fixture
def table(save):
    def write(tracks, column="yaw", kind="car"):
        rows = [
            f"{name},{t:.1f},{point.real},{point.imag},{angle},4,3,{kind}\n"
            for name, (points, angles) in enumerate(tracks)
            for t, point, angle in zip(T, points, angles, strict=True)
        ]
        return save("tracks.csv", f"id,t,x,y,{column},length,width,type\n" + "".join(rows))

    return write


def test_the_flag_offers_every_convention():
    assert (*CONVENTIONS, AS_WRITTEN) == YAWS


@pytest.mark.parametrize("start", [-2.5, -0.5, 0.3, 2.0])
@pytest.mark.parametrize("convention", WRITTEN)
@pytest.mark.parametrize(
    ("scale", "column", "right_column"),
    [(1, "yaw", "yaw"), (180 / math.pi, "heading", "yaw_deg"), (1, "yaw_deg", "yaw_rad")],
)
def test_each_convention_is_named_and_can_be_read(
    table, start, convention, scale, column, right_column
):
    points, yaw = bend(start)
    tracks = [(points, scale * WRITTEN[convention](yaw))]
    steps = [f"name the column {right_column}"] * (column != right_column)
    steps += [f"give --yaw {convention}"] * bool(convention)
    if steps:
        with pytest.raises(InputError, match=rf"To read it so, {' and '.join(steps)}\."):
            read_recording(table(tracks, column))
    recording = read_recording(table(tracks, right_column), yaw=convention)
    assert_allclose(np.exp(1j * recording.vehicles[0].plan.yaw), np.exp(1j * yaw))


def test_small_degrees_on_a_motorway_are_not_taken_for_radians(table):
    yaw = 0.02 * np.sin(T)
    with pytest.raises(InputError, match="in degrees"):
        read_recording(table([(np.cumsum(3 * np.exp(1j * yaw)), np.degrees(yaw))]))


def test_a_yaw_in_no_convention_is_refused(table):
    path = table([(bend(0.5)[0], 0 * T)])
    with pytest.raises(InputError, match=r"0 moves sideways\. Correct the column, or remove it"):
        read_recording(path)
    assert read_recording(path, yaw=AS_WRITTEN).notes == ()


@pytest.mark.parametrize("seed", range(10))
def test_reversing_slip_and_jitter_at_rest_are_no_fault(table, seed):
    rng = np.random.default_rng(seed)
    start = rng.uniform(-3, 3)
    noise = 10 ** rng.uniform(-2, 0) * (rng.normal(size=len(T)) + 1j * rng.normal(size=len(T)))
    points, yaw = bend(start, rate=0.4, speed=2.5)
    shunting = 5 * np.sin(T) * np.exp(1j * start)
    for track in [
        (noise, start + 0 * T),
        (bend(start, speed=-4)[0] + noise / 10, bend(start)[1]),
        (shunting, start + 0 * T),
        (points, yaw - 0.35),
    ]:
        assert read_recording(table([track])).notes == ()


def test_one_body_that_slides_among_sound_ones_is_enclosed(table):
    recording = read_recording(table([bend(0), bend(1), bend(2), (bend(3)[0], bend(4)[1])]))
    assert [vehicle.footprint.radius for vehicle in recording.vehicles] == [0, 0, 0, 2.5]
    assert "The yaw of 3 does not follow" in recording.notes[0]


def test_a_skid_and_reversing_at_speed_are_noted_and_a_pedestrian_goes_any_way(table):
    points, yaw = bend(0, speed=20)
    assert "In places, 0" in read_recording(table([(points, yaw + (T > 7))])).notes[0]
    assert "half a turn out" in read_recording(table([(points, yaw + math.pi)])).notes[0]
    assert read_recording(table([(points, yaw + 1)], kind="pedestrian")).notes == ()


@pytest.mark.parametrize(("column", "yaw"), [("body_yaw", 1.5), ("yaw", 0)])
def test_a_plan_may_go_sideways(save, column, yaw):
    x, y = (9, 0) if yaw else (0, 9)
    notes, text = [], f"t,x,y,{column}\n0,0,0,{yaw}\n1,{x},{y},{yaw}\n"
    assert read_plan(save("gate.csv", text), notes=notes).yaw.tolist() == [yaw, yaw]
    assert not notes


def test_a_stored_scenario_whose_plan_has_compass_headings_opens_with_a_note(save, stlres):
    save("ego.csv", "t,x,y,yaw_deg\n0,0,0,90\n1,5,0,90\n")
    scenario = save(
        "sideways.yaml",
        "format: 1\nego: {size: [4, 2], plan: ego.csv}\ndisturbances: {speed: 1}\n"
        "spec: always[0,1] (speed <= 6)\n",
    )
    outcome = stlres("margin", scenario, "--json")
    assert outcome.status == 0
    assert any("ego.csv seems to be a compass" in note for note in outcome.json["notes"])
