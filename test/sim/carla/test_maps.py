"""Where scenes go, on maps that the real client has parsed. No server is needed."""

import math
import re
from functools import partial

import numpy as np
import pytest
from support.carla_server import TOWN05, needs_carla, needs_town05

from stlres_ros.errors import UnavailableError
from stlres_ros.formats.scenario.scenario import load
from stlres_ros.sim.carla import frames
from stlres_ros.sim.carla.crossing import crossing_opendrive
from stlres_ros.sim.carla.placement import find_placement

pytestmark = needs_carla

SCENES = ["fire_truck", "fire_truck_ahead", "left_turn", "cut_in", "braking_lead", "pedestrian"]


def parsed(name, text):
    import carla

    return carla.Map(name, text)


@pytest.fixture(scope="module")
def town05():
    return parsed("Town05", TOWN05.read_text())


@pytest.fixture(scope="module")
def crossing():
    return parsed("generated", crossing_opendrive())


def site_on(road_map, scene):
    from stlres_ros.sim.carla.client import roads

    lanes = partial(roads.nearest_lanes, road_map)
    return find_placement(scene, road_map.name, roads.junctions(road_map), lanes)


def under(road_map, site, plan, time):
    """The pose in CARLA's frame, and the waypoint of the lane that it is in, if any."""
    import carla

    x, y, yaw = np.concatenate(plan.poses_at(np.array([time])))
    pose = frames.to_carla(site.origin @ frames.placed(x, y, yaw=yaw))
    return pose, road_map.get_waypoint(carla.Location(*pose[:3]), project_to_road=False)


def assert_keeps_to_its_lane(road_map, site, plan):
    for time in np.linspace(0, 10, 101):
        pose, lane = under(road_map, site, plan, time)
        assert lane is not None, f"off the road at {time} s"
        if not lane.is_junction:
            centre = lane.transform
            assert math.dist(pose[:2], (centre.location.x, centre.location.y)) < 0.5
            assert abs(pose.z - centre.location.z) < 0.1
            assert math.cos(math.radians(pose.yaw - centre.rotation.yaw)) > 0.999


@needs_town05
def test_the_fire_truck_meets_the_car_in_town05s_junction(town05):
    scene = load("fire_truck").model
    site = site_on(town05, scene)
    pose, lane = under(town05, site, scene.ego.plan, 10.0)
    assert lane.junction_id == 421
    assert math.dist(pose[:2], (-189.75, 1.38)) < 3
    assert_keeps_to_its_lane(town05, site, scene.ego.plan)
    assert_keeps_to_its_lane(town05, site, scene.others[0].plan)


@needs_town05
def test_the_junction_is_found_by_position_and_not_by_id(town05):
    text, count = re.subn(r'\b(junction|id|elementId)="421"', r'\1="9421"', TOWN05.read_text())
    assert count
    scene = load("fire_truck").model
    renumbered = site_on(parsed("Town05_Opt", text), scene)
    assert renumbered.origin == pytest.approx(site_on(town05, scene).origin)


def test_a_car_can_drive_through_the_generated_crossing_from_every_arm(crossing):
    import carla

    for x, y in [(-100, 2), (100, -2), (2, 100), (-2, -100)]:
        start = crossing.get_waypoint(carla.Location(x, y), project_to_road=False)
        middle, end = start.next(100)[0], start.next(200)[0]
        assert middle.is_junction
        far_side = (-x, y) if abs(x) > abs(y) else (x, -y)
        place = end.transform.location
        assert (place.x, place.y) == pytest.approx(far_side, abs=0.01)
        assert start.lane_width > 3.5


def test_the_fire_truck_keeps_to_the_lanes_of_the_generated_crossing(crossing):
    scene = load("fire_truck").model
    site = site_on(crossing, scene)
    assert_keeps_to_its_lane(crossing, site, scene.ego.plan)
    assert_keeps_to_its_lane(crossing, site, scene.others[0].plan)


@pytest.mark.parametrize("name", SCENES)
@pytest.mark.parametrize("town", ["crossing", pytest.param("town05", marks=needs_town05)])
def test_shipped_scenes_stay_on_the_road(request, town, name):
    assert site_on(request.getfixturevalue(town), load(name).model).off_road <= 0.02


def test_a_map_with_no_junction_is_refused():
    with pytest.raises(UnavailableError, match="no junction"):
        site_on(parsed("empty", "<OpenDRIVE/>"), load("fire_truck").model)
