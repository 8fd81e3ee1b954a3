"""Passive mode without ROS. Another real client ticks the world."""

import math
from contextlib import closing

import numpy as np
import pytest
from support.carla_server import (
    HOST,
    Neighbour,
    StandIn,
    boxes_come_by_call,
    needs_carla,
    wait_until,
)

from stlres_ros.errors import UnavailableError
from stlres_ros.sim.carla.observer import Observer, describe
from stlres_ros.sim.carla.props import true_box
from stlres_ros.sim.carla.types import ActorState, Box, Frame, Pose, RoadUser, Server

pytestmark = needs_carla

CAR, TRUCK = "vehicle.tesla.model3", "vehicle.carlamotors.firetruck"
BUS, PARKED = "vehicle.mitsubishi.fusorosa", "static.prop.mesh"


class Watch:
    def __init__(self, server, ticker, observer):
        self.server, self.ticker, self.observer = server, ticker, observer

    def next(self):
        """The sighting of the next tick. Those of an observer that has just come are lost."""

        def attempt():
            time = self.ticker.tick()
            while sighting := self.observer.look(1.0):
                if sighting.time == time:
                    return sighting
            return None

        return wait_until(attempt)


@pytest.fixture
def watch():
    with StandIn() as server, Neighbour(server.port) as ticker:
        ticker.take_clock()
        with closing(Observer(Server(HOST, server.port, 3.0), "hero")) as observer:
            yield Watch(server, ticker, observer)


def test_bodies_are_in_our_frame_and_the_world_is_not_touched(watch):
    watch.server.add(CAR, 10, 20, yaw=30, role_name="hero", speed=7)
    truck = watch.server.add(TRUCK, 50, 60, yaw=90)
    walker = watch.server.add("walker.pedestrian.0001", 0, 5, z=0.93)
    watch.server.add(CAR, 10, 20, z=-500)  # where ScenarioRunner keeps an actor until its cue
    seen = watch.next()

    x, y = watch.server.actor("hero")["centre"]
    assert seen.ego.pose == pytest.approx([x, -y, -math.radians(30)], abs=1e-4)
    assert 5 < seen.ego.state().speed < 7
    assert seen.others.keys() == {f"vehicle_{truck}", f"walker_{walker}"}
    body = seen.others[f"vehicle_{truck}"]
    assert body.pose == pytest.approx([50, -60 + 0.253, -math.pi / 2], abs=1e-4)
    assert (body.footprint.length, body.footprint.width) == pytest.approx((8.468, 2.891))

    before = watch.server.state()
    assert watch.observer.look(0.2) is None
    watch.observer.close()
    after = watch.server.state()
    assert all(after[key] == before[key] for key in ("seconds", "settings", "actors"))
    assert after["calls"]["set_episode_settings"] == 1 and "apply_batch" not in after["calls"]


def test_a_body_with_its_physics_off_has_the_velocity_of_its_moves(watch):
    watch.server.add(CAR, 0, 0, role_name="hero")
    other = watch.server.add(CAR, 30, 0)
    watch.next()
    watch.server.move(other, 30.5, 0.1)
    assert watch.next().others[f"vehicle_{other}"].velocity == pytest.approx([10, -2], abs=1e-3)
    watch.server.move(other, 60, 0)
    assert not watch.next().others[f"vehicle_{other}"].velocity.any(), "a jump is no motion"
    watch.server.destroy(other)
    assert not watch.next().others


def size_of(body):
    return body.footprint.length, body.footprint.width


def test_props_are_obstacles_with_their_true_boxes_at_any_yaw(watch):
    watch.server.add(CAR, 0, 0, role_name="hero")
    watch.server.add("static.prop.dirtdebris01", 10, 0)
    sign = watch.server.add("static.prop.trafficwarning", 15, 0)
    yaws = [0, 90, 45, -22.62, 160]  # at -22.62 degrees the server reports no width
    parked = [watch.server.add(PARKED, 20 + 10 * k, 5, yaw=yaw) for k, yaw in enumerate(yaws)]
    others = watch.next().others
    assert others.keys() == {f"prop_{actor}" for actor in [sign, *parked]}
    assert size_of(others[f"prop_{sign}"]) == pytest.approx((0.1, 1.2))
    for k, (actor, yaw) in enumerate(zip(parked, np.radians(yaws), strict=True)):
        centre = [20 + 10 * k + 0.4 * math.cos(yaw), -5 - 0.4 * math.sin(yaw), -yaw]
        assert others[f"prop_{actor}"].pose == pytest.approx(centre, abs=1e-4)
        assert size_of(others[f"prop_{actor}"]) == pytest.approx((4.8, 2.0), abs=1e-4)
    assert watch.server.state()["calls"]["get_all_level_BBs"] == 1

    watch.server.configure(lists_props=False)
    unlisted = watch.server.add(PARKED, 20, -10, yaw=45)
    assert size_of(watch.next().others[f"prop_{unlisted}"]) == pytest.approx((4.8, 4.8), abs=0.01)


def test_the_box_of_an_unlisted_prop_holds_it_however_it_lies():
    import carla

    generator = np.random.default_rng(0)
    for _ in range(200):
        size, (pitch, yaw, roll) = generator.uniform(0.1, 6, 3), generator.uniform(-180, 180, 3)
        rotation = carla.Rotation(pitch=pitch, yaw=yaw, roll=roll)
        turned = np.array(carla.Transform(carla.Location(), rotation).get_matrix())[:3, :3] @ size
        box = true_box(Box(Pose(1, 2, 3, pitch, yaw, roll), *np.abs(turned)), [])
        assert box.centre == Pose(1, 2, 3)
        assert np.all(np.array(box[1:]) > size - 1e-4) and max(box[1:]) < math.hypot(*size) + 1e-4


def test_a_body_on_its_side_covers_its_height():
    poses = {1: Pose(), 2: Pose(10, yaw=40, roll=90)}
    frame = Frame(2, 1.0, {k: ActorState(pose, (0, 0, 0)) for k, pose in poses.items()})
    users = dict.fromkeys(poses, RoadUser(TRUCK, "", Box(Pose(), 8.4, 2.9, 3.8)))
    seen = describe(frame, frame._replace(seconds=0.9), users, 1)
    assert (size_of(seen.ego), size_of(seen.others["vehicle_2"])) == ((8.4, 2.9), (8.5, 4.0))


@boxes_come_by_call
def test_an_empty_box_is_asked_for_again_and_never_guessed(watch):
    watch.server.add(CAR, 0, 0, role_name="hero")
    bus = watch.server.add(BUS, 2500, 0, dormant=True)
    assert min(size_of(watch.next().others[f"vehicle_{bus}"])) >= 50
    watch.server.move(bus, 40, 0)
    seen = watch.next()
    assert seen.ego is None and f"no box for {BUS}" in seen.problem
    assert watch.server.state()["calls"].get("get_actor_bounding_box", 0) <= 2
    watch.server.wake(bus)
    assert size_of(watch.next().others[f"vehicle_{bus}"]) == pytest.approx((10.273, 3.944))


def test_the_ego_must_be_one_vehicle_and_is_found_again_on_a_new_map(watch):
    watch.server.add(CAR, 0, 0, role_name="ego_vehicle")
    seen = watch.next()
    assert seen.ego is None and "'hero'" in seen.problem and "'ego_vehicle'" in seen.problem
    for x in (20, 40):
        watch.server.add(CAR, x, 0, role_name="hero")
    assert watch.next().problem.startswith("2 vehicles")
    watch.ticker.load("Town10HD_Opt")
    watch.server.add(TRUCK, 5, 0, role_name="hero")
    assert watch.next().ego.footprint.length == pytest.approx(8.468)


def test_a_dead_server_is_told_from_a_paused_one(watch):
    watch.next()
    watch.server.kill()
    with pytest.raises(UnavailableError, match="the CARLA server at"):
        wait_until(lambda: watch.observer.look(0.1))


@pytest.mark.parametrize("roll", [1, 8, 25, -29])
def test_a_body_that_leans_covers_its_overhang(roll):
    poses = {1: Pose(), 2: Pose(10, yaw=40, roll=roll)}
    frame = Frame(2, 1.0, {k: ActorState(pose, (0, 0, 0)) for k, pose in poses.items()})
    users = dict.fromkeys(poses, RoadUser(TRUCK, "", Box(Pose(), 8.4, 2.9, 3.8)))
    seen = describe(frame, frame._replace(seconds=0.9), users, 1).others["vehicle_2"]
    width = 2.9 * math.cos(math.radians(roll)) + 3.8 * math.sin(math.radians(abs(roll)))
    assert width - 0.2 <= size_of(seen)[1] <= width + 0.25
