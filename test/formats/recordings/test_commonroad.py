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
        (moving().replace("trajectory>", "Trajectory>"), "a position outside its initialState"),
        (moving().replace("<shape>", f"<shape>{CAR}</shape><shape>"), "more than one shape"),
        (f"<obstacles>{moving()}</obstacles>", "'obstacles' holds a body"),
        (moving().replace("<exact>0</exact></orient", "<exact>1.57</exact></orient"), "sideways"),
        (moving() + moving(), "two vehicles are called 1"),
        (moving()[:-9], "not valid XML"),
    ],
)
def test_what_cannot_be_represented_is_refused(read, obstacles, cause):
    with pytest.raises(InputError, match=cause):
        read(obstacles)


def test_a_repeated_state_is_read_once(read):
    states = "".join(state(step, point(step, 0)) for step in (0, 1, 1, 2))
    (car,) = read(moving(rest=f"<trajectory>{states}</trajectory>")).vehicles
    assert_allclose([car.plan.t, car.plan.x], [[0, 0.5, 1], [0, 1, 2]])


def test_lanes_and_pedestrians_are_kept_and_what_is_unknown_is_named(read):
    left, right = point(0, 2) + point(9, 2), point(0, -2) + point(9, -2)
    lane = f"<lanelet><leftBound>{left}</leftBound><rightBound>{right}</rightBound></lanelet>"
    recording = read(lane, "<lanelet/><wind/>", moving(), moving(2).replace("car", "pedestrian"))
    (outline,) = scenario_of(recording, "1", AnalysisOptions("speed >= 0")).model.lanes
    assert outline.tolist() == [[0, 2], [9, 2], [9, -2], [0, -2]]
    assert recording.pedestrians == {"2"}
    assert "not read: wind" in recording.notes[0] and "1 lanelets" in recording.notes[1]


def check_same(recording, twin):
    assert len(recording.vehicles) == len(twin.vehicles) > 0
    assert recording.pedestrians == twin.pedestrians
    bodies = [(*own.vehicles, *own.fixtures) for own in (recording, twin)]
    for body, other in zip(*bodies, strict=True):
        assert (body.name, body.footprint) == (other.name, other.footprint)
        assert_allclose([*vars(body.plan).values()], [*vars(other.plan).values()], atol=1e-3)
    for lane, other in zip(recording.lanes, twin.lanes, strict=True):
        assert_allclose(lane, other, atol=1e-3)


def test_protobuf_of_2020_is_read_like_its_twin(data, save):
    path = data / "commonroad" / "FRA_Anglet-1_1_T-1.pb"
    check_same(read_recording(path), read_recording(path.with_suffix(".xml")))
    for content in (path.read_bytes()[:-7], b"<commonRoad/>"):
        with pytest.raises(InputError, match="not a whole CommonRoad protobuf file"):
            read_recording(save("cut.pb", content))


@pytest.mark.filterwarnings("ignore")
def test_protobuf_of_2024_is_read_like_its_twin(read, tmp_path):
    from commonroad.common.file_writer import CommonRoadFileWriter

    header = (
        '<commonRoad commonRoadVersion="2020a" timeStepSize="0.5" author="a" affiliation="b" '
        'source="c" benchmarkID="ZAM_Town-3_1_T-1"><scenarioTags/>'
    )
    left, right = point(0, 2) + point(9, 2), point(0, -2) + point(9, -2)
    parts = [
        f'<lanelet id="50"><leftBound>{left}</leftBound><rightBound>{right}</rightBound></lanelet>',
        parked(CAR, orientation="<exact>0.5</exact>"),
        moving(),
        moving(2, "<circle><radius>0.4</radius></circle>").replace("car", "pedestrian"),
        '<environmentObstacle id="30"><type>building</type><shape><polygon>'
        f"{point(0, 9)}{point(4, 9)}{point(4, 12)}{point(0, 12)}</polygon></shape>"
        "</environmentObstacle>",
    ]
    scene = file_reader.CommonRoadFileReader(f"{header}{''.join(parts)}</commonRoad>".encode())
    writer = CommonRoadFileWriter(*scene.open())
    dynamic, place, problems = (tmp_path / f"ZAM_Town-3{s}.pb" for s in ("_1_T-1", "", "_1_T-1-SC"))
    writer.write_dynamic_to_file(str(dynamic))
    assert "ZAM_Town-3.pb is not beside it" in read_recording(dynamic).notes[0]
    writer.write_map_to_file(str(place))
    writer.write_scenario_to_file(str(problems))
    check_same(read_recording(dynamic), read(*parts))
    for other in (place, problems):
        with pytest.raises(InputError, match="name the one with the obstacles"):
            read_recording(other)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "name",
    [
        "ZAM_Zip",
        "FRA_Anglet",
        "OSC_Pedestrian",
        "USA_Lanker-1_1",
        "USA_Lanker-1_3",
        "ZAM_Tjunction",
    ],
)
def test_real_files_match_commonroad_io_on_the_whole_file(data, name):
    (path,) = (data / "commonroad").glob(f"{name}*.xml")
    recording, (reference, _) = (
        read_recording(path),
        file_reader.CommonRoadFileReader(str(path)).open(),
    )
    bodies = {body.name: body for body in (*recording.vehicles, *recording.fixtures)}
    assert len(bodies) == len(reference.obstacles) > 0
    assert len(recording.lanes) == len(reference.lanelet_network.lanelets)
    for obstacle in reference.dynamic_obstacles:
        body, shape = bodies[str(obstacle.obstacle_id)], obstacle.obstacle_shape
        states = [obstacle.initial_state, *obstacle.prediction.trajectory.state_list]
        expected = sorted(
            {(s.time_step * reference.dt, *s.position, s.orientation) for s in states}
        )
        assert_allclose(
            np.transpose([body.plan.t, body.plan.x, body.plan.y, body.plan.yaw]), expected
        )
        sides = (getattr(shape, side, 0) for side in ("length", "width", "radius"))
        assert body.footprint == Footprint(*sides)
