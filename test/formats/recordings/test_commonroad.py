import math
import re

import numpy as np
import pytest
from numpy.testing import assert_allclose

from stlres_ros import InputError
from stlres_ros.driving.scene import Footprint
from stlres_ros.formats.recordings.to_scenario import AnalysisOptions, read_recording, scenario_of

file_reader = pytest.importorskip("commonroad.common.file_reader")

CAR = "<rectangle><length>4</length><width>2</width></rectangle>"


def point(x, y, tag="point"):
    return f"<{tag}><x>{x}</x><y>{y}</y></{tag}>"


def state(step, position, orientation="<exact>0</exact>", tag="state"):
    return (
        f"<{tag}><position>{position}</position><orientation>{orientation}</orientation>"
        f"<time><exact>{step}</exact></time><velocity><exact>1</exact></velocity></{tag}>"
    )


def moving(name=1, shape=CAR, rest=None):
    rest = rest or f"<trajectory>{state(1, point(1, 0))}{state(2, point(2, 0))}</trajectory>"
    return (
        f'<dynamicObstacle id="{name}"><type>car</type><shape>{shape}</shape>'
        f"{state(0, point(0, 0), tag='initialState')}{rest}</dynamicObstacle>"
    )


def parked(shape, position=None, orientation="<exact>0</exact>"):
    return (
        f'<staticObstacle id="9"><type>parkedVehicle</type><shape>{shape}</shape>'
        f"{state(0, position or point(10, 5), orientation, 'initialState')}</staticObstacle>"
    )


@pytest.fixture
def read(save):
    def read(*obstacles, encoding="utf-8"):
        root = '<commonRoad commonRoadVersion="2020a" timeStepSize="0.5">'
        text = f'<?xml version="1.0" encoding="{encoding}"?>{root}{"".join(obstacles)}</commonRoad>'
        return read_recording(save("scene.xml", text.encode(encoding)))

    return read


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "iso-8859-1"])
def test_a_static_obstacle_stands_for_as_long_as_the_ego_drives(read, encoding):
    recording = read(moving(), parked("<circle><radius>0.4</radius></circle>"), encoding=encoding)
    scene = scenario_of(recording, "1", AnalysisOptions("always (clearance(9) >= 1)")).model
    assert_allclose([scene.ego.plan.t, scene.ego.plan.x], [[0, 0.5, 1], [0, 1, 2]])
    (post,) = scene.others
    assert (post.footprint, recording.notes) == (Footprint(radius=0.4), ())
    assert_allclose([post.plan.t, post.plan.x, post.plan.y], [[0, 1], [10, 10], [5, 5]])


def test_a_rectangle_keeps_its_own_centre_and_orientation(read):
    shape = CAR.replace("</rect", f"<orientation>0.25</orientation>{point(2, 0, 'center')}</rect")
    (body,) = read(parked(shape, orientation=f"<exact>{math.pi / 2}</exact>")).fixtures
    assert_allclose(
        np.ravel([body.plan.x, body.plan.y, body.plan.yaw]), [10, 7, math.pi / 2 + 0.25]
    )


def overhang(body, points):
    """How far the furthest of the points (x + iy) lies outside the body."""
    local = (np.array(points) - complex(body.plan.x[0], body.plan.y[0])) * np.exp(
        -1j * body.plan.yaw[0]
    )
    along = np.maximum(abs(local.real) - body.footprint.length / 2, 0)
    across = np.maximum(abs(local.imag) - body.footprint.width / 2, 0)
    return np.hypot(along, across).max() - body.footprint.radius


def test_polygons_and_groups_are_enclosed_and_noted(read):
    corners = [(0, 0), (4, 3), (3, 5), (-1, 1)]
    polygon = f"<polygon>{''.join(point(*corner) for corner in corners)}</polygon>"
    circle = f"<circle><radius>1</radius>{point(8, 0, 'center')}</circle>"
    recording = read(parked(polygon + circle))
    points = [complex(*corner) for corner in corners] + list(8 + np.exp(1j * np.arange(0, 7, 0.1)))
    assert overhang(recording.fixtures[0], np.array(points) + 10 + 5j) < 1e-9
    assert "9 is enclosed in a larger body" in recording.notes[0]


def test_an_uncertain_pose_is_enclosed_and_noted(read):
    region = f"<circle><radius>0.5</radius>{point(10, 5, 'center')}</circle>"
    angles = "<intervalStart>0.1</intervalStart><intervalEnd>0.7</intervalEnd>"
    recording = read(parked(CAR, region, angles))
    centres = 10 + 5j + 0.5 * np.exp(1j * np.arange(0, 7, 0.1))
    corners = np.outer([2 + 1j, 2 - 1j, -2 + 1j], np.exp(1j * np.linspace(0.1, 0.7, 7))).ravel()
    assert -0.2 < overhang(recording.fixtures[0], centres[:, None] + corners) < 1e-9
    assert "9 is enclosed" in recording.notes[0]


@pytest.mark.parametrize(
    ("obstacles", "cause"),
    [
        (moving(rest="<occupancySet/>"), "obstacle 1: it is predicted as occupied sets"),
        (moving(shape="<truckShape/>"), "obstacle 1: the shape 'truckShape' is not supported"),
        (moving(shape=CAR.replace("4", "4,5")), "expected a number in <length>"),
        (moving().replace("<exact>2<", "<exact>1<"), "the same time"),
        (re.sub("<orientation>.*?</orientation>", "", moving(), count=1), "has no orientation"),
        (moving().replace("dynamicObstacle", "obstacle"), "format 2020a has no 'obstacle'"),
        (moving() + moving(), "two vehicles are called 1"),
        (moving()[:-9], "not valid XML"),
    ],
)
def test_what_cannot_be_represented_is_refused(read, obstacles, cause):
    with pytest.raises(InputError, match=cause):
        read(obstacles)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "name", ["FRA_Anglet", "OSC_Pedestrian", "USA_Lanker-1_1", "USA_Lanker-1_3", "ZAM_Tjunction"]
)
def test_real_files_match_commonroad_io_on_the_whole_file(data, name):
    (path,) = (data / "commonroad").glob(f"{name}*.xml")
    recording, (reference, _) = (
        read_recording(path),
        file_reader.CommonRoadFileReader(str(path)).open(),
    )
    bodies = {body.name: body for body in (*recording.vehicles, *recording.fixtures)}
    assert len(bodies) == len(reference.obstacles) > 1
    for obstacle in reference.dynamic_obstacles:
        body, shape = bodies[str(obstacle.obstacle_id)], obstacle.obstacle_shape
        states = [obstacle.initial_state, *obstacle.prediction.trajectory.state_list]
        expected = [(s.time_step * reference.dt, *s.position, s.orientation) for s in states]
        assert_allclose(
            np.transpose([body.plan.t, body.plan.x, body.plan.y, body.plan.yaw]), expected
        )
        sides = (getattr(shape, side, 0) for side in ("length", "width", "radius"))
        assert body.footprint == Footprint(*sides)
