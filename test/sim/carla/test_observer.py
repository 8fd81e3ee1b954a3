"""Passive mode without ROS. Another real client ticks the world."""

import math
from contextlib import closing

import pytest
from support.carla_server import HOST, Neighbour, StandIn, needs_carla, wait_until

from stlres_ros.errors import UnavailableError
from stlres_ros.sim.carla.observer import Observer
from stlres_ros.sim.carla.types import Server

pytestmark = needs_carla

CAR, TRUCK = "vehicle.tesla.model3", "vehicle.carlamotors.firetruck"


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
