"""Scenes played through the real client, on the stand-in's imperfect physics."""

import math
import time
from contextlib import closing, contextmanager
from dataclasses import replace

import numpy as np
import pytest
from support.carla_server import (
    HOST,
    StandIn,
    boxes_come_by_call,
    needs_carla,
    needs_town05,
    wait_until,
)

from stlres_ros.driving.scene import Footprint, Plan, Vehicle, Weights
from stlres_ros.errors import UnavailableError
from stlres_ros.formats.scenario.scenario import load
from stlres_ros.resilience.held_signal import HeldSignal
from stlres_ros.sim.carla import tracking
from stlres_ros.sim.carla.simulator import CarlaSimulator
from stlres_ros.sim.embedded import EmbeddedSimulator
from stlres_ros.sim.profiles import make_profile
from stlres_ros.sim.replay import replay_scene

pytestmark = needs_carla

FIRE_TRUCK = load("fire_truck")
SCENE = FIRE_TRUCK.model
CHATTER = 0.04  # m/s by which the tyres can jolt the speed, at 16 substeps


def speeding(by):
    return HeldSignal.constant(np.array([by, 0.0, 0.0]))


def true_clearance(speed):
    """At which the car's corner passes the truck's, for the stand-in's boxes."""
    along, across = 70 - (4.792 + 2.891) / 2, 70 + (8.468 + 2.163) / 2
    return (along * 11 - across * speed) / math.hypot(speed, 11)


@contextmanager
def playing(options=None, **settings):
    with StandIn(**options or {}) as server:
        settings = {"town": "current", "timeout": 30.0} | settings
        with closing(CarlaSimulator(host=HOST, port=server.port, **settings)) as simulator:
            yield server, simulator
        server.assert_left_as_found()


@pytest.fixture(scope="module")
def driven():
    with playing() as pair:
        yield pair


@pytest.fixture(scope="module")
def teleported():
    with playing(control="teleport") as pair:
        yield pair


def observations(simulator, scene, disturbance, seconds):
    simulator.start(scene)
    return [simulator.observe(), *(simulator.step(disturbance) for _ in range(round(seconds * 20)))]


def poses(bodies):
    return np.array([(body.x, body.y, body.yaw) for body in bodies])


def replay(simulator, level):
    return replay_scene(simulator, SCENE, FIRE_TRUCK.formula, 10.0, speeding(level))


def test_a_blue_car_and_a_red_fire_truck_stand_settled_with_their_real_boxes(driven):
    server, simulator = driven
    real = simulator.start(SCENE)
    assert (real.ego.footprint.length, real.ego.footprint.width) == pytest.approx((4.792, 2.163))
    truck_box = real.others[0].footprint
    assert (truck_box.length, truck_box.width) == pytest.approx((8.468, 2.891))

    car, truck = server.actor("ego"), server.actor("other_1")
    assert (car["blueprint"], car["color"]) == ("vehicle.tesla.model3", "0,70,220")
    assert (truck["blueprint"], truck["color"]) == ("vehicle.carlamotors.firetruck", "200,0,0")
    assert car["bottom"] == truck["bottom"] == pytest.approx(0, abs=1e-3)
    # The truck's box is 0.25 m behind its origin. It comes from the car's right: CARLA's +y.
    seen_from_car = (complex(*truck["centre"]) - complex(*car["centre"])) / np.exp(
        1j * math.radians(car["yaw"])
    )
    assert seen_from_car == pytest.approx(70 + 70j, abs=0.01)
    assert (truck["yaw"] - car["yaw"]) % 360 == pytest.approx(270, abs=0.01)


def test_the_world_is_synchronous_and_each_step_is_one_tick(driven):
    server, simulator = driven
    simulator.start(SCENE)
    before = server.state()
    assert simulator.step(speeding(0)).time == 0.05
    after = server.state()
    is_synchronous, _, (_, step), _, substep, substeps, *_ = after["settings"]
    assert is_synchronous and substeps == 16 and step == 0.05 == substep * substeps
    assert after["seconds"] - before["seconds"] == pytest.approx(0.05)


def test_feedback_holds_the_path_and_keeps_the_disturbance(driven):
    server, simulator = driven
    simulator.start(SCENE)
    start = server.actor("ego")["centre"]
    seen = [simulator.step(speeding(1.5)) for _ in range(100)]
    assert math.dist(start, server.actor("ego")["centre"]) == pytest.approx(8.5 * 5, abs=0.01)
    expected = [(-70 + 8.5 * o.time, 0, 0) for o in seen]
    assert poses(o.ego for o in seen) == pytest.approx(np.array(expected), abs=0.01)
    expected = [(0, -70 + 11 * o.time, math.pi / 2) for o in seen]
    assert poses(o.others["fire_truck"] for o in seen) == pytest.approx(
        np.array(expected), abs=0.01
    )


def test_what_is_reported_is_what_was_achieved_and_not_what_was_asked(driven, monkeypatch):
    """With the feedback off, the stand-in's friction eats into the disturbance."""
    monkeypatch.setattr(tracking, "_POSE_GAIN", 0.0)
    monkeypatch.setattr(tracking, "_LOSS_GAIN", 0.0)
    server, simulator = driven
    simulator.start(SCENE)
    start = server.actor("ego")["centre"]
    achieved = [simulator.step(speeding(1.5)).achieved[0] for _ in range(40)]
    truth = math.dist(start, server.actor("ego")["centre"]) / 2 - 7
    assert truth < 1.4
    assert np.mean(achieved) == pytest.approx(truth, abs=1e-3)


@pytest.mark.parametrize(
    ("name", "weights"),
    [
        ("left_turn", Weights(speed=1.0)),
        ("lane_keeping", Weights(steering=0.02)),
        ("braking_lead", Weights(acceleration=0.3)),
        ("pedestrian", Weights(speed=0.5, acceleration=0.1, steering=0.01)),
    ],
)
def test_every_channel_moves_the_ego_as_on_the_embedded_simulator(
    driven, teleported, name, weights
):
    scene = replace(load(name).model, weights=weights)
    disturbance = make_profile("random", 1.0, weights, 8.0, seed=3)
    model = observations(EmbeddedSimulator(), scene, disturbance, 8)
    for (_, simulator), tolerance in ((driven, 0.05), (teleported, 1e-4)):
        seen = observations(simulator, scene, disturbance, 8)
        error = poses(o.ego for o in seen) - poses(o.ego for o in model)
        error[:, 2] = np.sin(error[:, 2] / 2)
        assert np.abs(error).max() < tolerance
    assert np.array([o.achieved for o in seen]) == pytest.approx(
        np.array([o.achieved for o in model]), abs=0.02
    )


@pytest.mark.parametrize(("control", "tolerance"), [("driven", CHATTER), ("teleported", 1e-3)])
def test_a_near_miss_has_the_clearance_of_the_closed_form(request, control, tolerance):
    run = replay(request.getfixturevalue(control)[1], 2.3)
    assert run.min_clearance == pytest.approx(true_clearance(9.3), abs=min(tolerance, 0.02))
    assert run.achieved_level == pytest.approx(2.3, abs=tolerance)
    assert not run.satisfied and not run.collided


@boxes_come_by_call
def test_a_box_that_is_empty_at_first_is_waited_for_and_never_guessed():
    with playing({"boxless_ticks": 3}) as (server, simulator):
        assert simulator.start(SCENE).others[0].footprint.length == pytest.approx(8.468)
        server.configure(boxless_ticks=1000)
        with pytest.raises(UnavailableError, match="no usable box for the ego"):
            simulator.start(SCENE)


def test_the_tyres_do_not_read_as_an_acceleration_near_the_bound(driven):
    """The bound is 0.335 m/s^2. Step by step, the undisturbed run would read as more."""
    scenario = load("braking_lead")
    for level in (0.0, 0.3):
        disturbance = HeldSignal.constant(np.array([0.0, level, 0.0]))
        run = replay_scene(driven[1], scenario.model, scenario.formula, 7.0, disturbance)
        assert run.achieved_level == pytest.approx(level, abs=0.03)


def test_a_collision_counts_in_its_own_run_only(driven, caplog):
    crash = replay(driven[1], 3.0)
    assert crash.collided and crash.min_clearance == 0
    assert crash.achieved_level == pytest.approx(3.0, abs=CHATTER)
    assert not replay(driven[1], 0.0).collided
    assert "sensor" not in caplog.text


def test_teleported_bodies_collide_by_their_boxes_even_between_ticks(teleported):
    server, simulator = teleported
    dart = Vehicle("dart", Footprint(radius=0.2), Plan.straight((-69.5, -7.5), math.pi / 2, 100, 1))
    seen = observations(simulator, replace(SCENE, others=(dart,)), speeding(0), 0.2)
    assert min(abs(o.others["dart"].y) for o in seen) == pytest.approx(2.5, abs=1e-3)
    assert [o.collided for o in seen] == [False, False, True, True, True]
    assert not server.actor("ego")["physics"]


def test_a_late_event_of_the_sensor_counts_where_the_boxes_never_touch():
    with playing({"skin": 0.3, "event_delay": 0.05}) as (_, simulator):
        assert true_clearance(9.63) > 0.1
        assert replay(simulator, 2.63).collided


def test_a_vehicle_exists_only_while_its_plan_does(driven):
    parked = Plan(np.array([0.5, 1.0]), np.full(2, -55.0), np.zeros(2), np.zeros(2))
    scene = replace(SCENE, others=(Vehicle("parked", Footprint(4.8, 2.2), parked),))
    seen = observations(driven[1], scene, speeding(0), 3)
    assert [o.time for o in seen if o.others] == pytest.approx(np.linspace(0.5, 1, 11))
    assert seen[-1].ego.x == pytest.approx(-49, abs=0.01) and not seen[-1].collided


def test_the_margin_is_drawn_over_the_ego_and_the_spectator_looks_at_it(driven):
    server, simulator = driven
    observations(simulator, SCENE, speeding(1), 1)
    simulator.show_margin(2.0888)
    for _ in range(2):
        time.sleep(0.3)  # a slow server
        simulator.show_margin(0.0)
    wait_until(lambda: len(server.state()["texts"]) == 3)
    state, ego = server.state(), server.actor("ego")
    drawn = [(text["text"], text["colour"][:3]) for text in state["texts"][:2]]
    assert drawn == [("margin 2.08", [0, 255, 0]), ("margin 0.00", [255, 0, 0])]
    assert state["texts"][2]["until"] - state["texts"][2]["from"] > 0.3
    assert state["texts"][0]["where"] == pytest.approx([*ego["centre"], 3], abs=0.1)

    camera = state["spectator"]
    to_ego = complex(*ego["centre"]) - complex(*camera["centre"])
    assert to_ego / abs(to_ego) == pytest.approx(np.exp(1j * math.radians(camera["yaw"])), abs=0.01)
    down = math.degrees(math.atan2(camera["bottom"], abs(to_ego)))
    assert abs(down + camera["pitch"]) < 20


@pytest.mark.parametrize(
    ("town", "loaded"),
    [pytest.param("auto", "Town05", marks=needs_town05), ("generated", "OpenDriveMap")],
)
def test_the_town_is_loaded_once(town, loaded):
    with StandIn() as server:
        for _ in range(2):
            with closing(CarlaSimulator(host=HOST, port=server.port, town=town)) as simulator:
                seen = observations(simulator, SCENE, speeding(1), 1)
                assert (seen[-1].ego.x, seen[-1].ego.y) == pytest.approx((-62, 0), abs=0.01)
        state = server.state()
        assert (state["town"], state["calls"]["load_new_episode"]) == (loaded, 1)
        server.assert_left_as_found()


def test_carla_0_10_has_other_blueprints_and_no_town05():
    with playing({"content": "0.10"}, town="auto") as (server, simulator):
        assert simulator.start(SCENE).others[0].footprint.length == pytest.approx(8.58)
        assert server.actor("ego")["blueprint"] == "vehicle.lincoln.mkz"
        assert server.actor("other_1")["blueprint"] == "vehicle.firetruck.actors"
        assert server.state()["town"] == "Town10HD_Opt"
