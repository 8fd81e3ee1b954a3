"""Whole runs against closed forms, with events far briefer than any step."""

import math

import numpy as np
import pytest
from support.sim_scenes import CAR, ego_on, plan, played, scene_of, speed_of, standing

from stlres_ros.driving.models.single_track.model import SingleTrack
from stlres_ros.driving.scene import Footprint, Plan, Vehicle, Weights
from stlres_ros.errors import InputError
from stlres_ros.formats.scenario.scenario import from_dict, load
from stlres_ros.resilience.held_signal import HeldSignal
from stlres_ros.sim.embedded import EmbeddedSimulator
from stlres_ros.sim.measurement.bodies import clearances
from stlres_ros.sim.profiles import make_profile
from stlres_ros.sim.replay import replay_scene, replay_system
from stlres_ros.stl.syntax.parser import parse

KEEP_CLEAR = "always[0,2] (clearance(others) >= 0.01)"
CRUISING = ego_on(Plan.straight((0, 0), 0, 10, 10))


class Stepped:
    """Hides what the simulator is, so that the run is rebuilt from observations, as CARLA's is."""

    def __init__(self):
        self._simulator = EmbeddedSimulator()

    def __getattr__(self, name):
        return getattr(self._simulator, name)


@pytest.mark.parametrize("simulator", [EmbeddedSimulator, Stepped])
@pytest.mark.parametrize("extra", [1.5, 2.0888, 2.5])
def test_the_fire_truck_passes_corner_to_corner(simulator, extra):
    scenario, v = load("fire_truck"), 7 + extra
    gap = (66.15 * 11 - 75.35 * v) / math.hypot(v, 11)
    run = replay_scene(simulator(), scenario.model, scenario.formula, 10, speed_of(extra))
    assert run.min_clearance == pytest.approx(gap, abs=1e-6)
    assert run.robustness == pytest.approx(gap - 3, abs=1e-6)
    assert (run.satisfied, run.collided) == (gap >= 3, False)
    assert run.achieved_level == pytest.approx(extra)


@pytest.mark.parametrize("simulator", [EmbeddedSimulator, Stepped])
def test_a_collision_has_no_clearance(simulator):
    scenario = load("fire_truck")
    run = replay_scene(simulator(), scenario.model, scenario.formula, 10, speed_of(3))
    assert (run.collided, run.min_clearance, run.satisfied) == (True, 0.0, False)


def test_an_empty_road_is_infinitely_clear():
    run = played(scene_of(CRUISING), KEEP_CLEAR)
    assert (run.min_clearance, run.robustness, run.collided) == (math.inf, math.inf, False)


def brief_touches():
    dart = Footprint(radius=0.05)
    parked = Vehicle("parked", CAR, standing(0, 2.7))
    still = ego_on(standing(0, 0))
    yield "fast", scene_of(still, Vehicle("a", dart, plan((0, 0, -503, 0), (2, 0, 497, 0))))
    crossing = Vehicle("a", dart, plan((0, 0, -5030, 0), (2, 0, 4970, 0)))
    yield "fast, while another is nearer", scene_of(still, crossing, parked)
    darting = plan((0, 0, 5, 0), (1.003, 0, 5, 0), (1.004, 0, 1, 0), (1.005, 0, 5, 0), (2, 0, 5, 0))
    yield "in and out", scene_of(still, Vehicle("a", dart, darting))
    yield "for an instant", scene_of(still, Vehicle("a", dart, plan((1.00371, 0, 0, 0))))
    # Its near end first swings towards the ego's corner, away, and only then through the ego.
    spin = plan((0, 0, 6, 0), (1.002, 0, 6, 0), (1.006, 0, 6, 3.1), (2, 0, 6, 3.1))
    yield "a spinning beam", scene_of(still, Vehicle("a", Footprint(10.2, 0.1), spin))
    post = Vehicle("post", dart, standing(-1.3, 2.3))
    spin = plan((0, 0, 0, 0), (1.002, 0, 0, 0), (1.006, 0, 0, 3.1), (2, 0, 0, 3.1))
    yield "a spinning ego", scene_of(ego_on(spin), post)


@pytest.mark.parametrize("scene", [pytest.param(s, id=name) for name, s in brief_touches()])
def test_a_touch_between_steps_is_seen(scene):
    run = played(scene, KEEP_CLEAR)
    assert run.collided and not run.satisfied
    simulator = EmbeddedSimulator(step=0.1)
    simulator.start(scene)
    flags = [simulator.step(speed_of(0)).collided for _ in range(20)]
    assert flags == [False] * 10 + [True] * 10


@pytest.mark.parametrize("extra", [0.0, 0.713, -1.9])
def test_a_swing_of_the_plan_is_seen_whenever_the_ego_gets_there(extra):
    # At x = 10 the plan turns the body across the road and back, in 0.3 mm of progress.
    swing = plan(
        (0, 0, 0, 0),
        (1, 10, 0, 0),
        (1.001, 10, 0, math.pi / 2),
        (1.002, 10, 0, 0),
        (2, 19.98, 0, 0),
    )
    post = Vehicle("post", Footprint(radius=0.5), standing(10, 4))
    run = played(scene_of(ego_on(swing), post), KEEP_CLEAR, speed_of(extra))
    # The finest cell, of 0.1 us, still turns by 0.01 rad, which is worth 0.03 mm.
    assert run.min_clearance == pytest.approx(4 - 0.5 - math.hypot(2.4, 1.1), abs=4e-5)


def test_a_vehicle_counts_only_while_it_exists():
    def ahead(until):
        return scene_of(CRUISING, Vehicle("a", CAR, plan((0, 20, 0, 0), (until, 20, 0, 0))))

    assert played(ahead(1.2345), KEEP_CLEAR).min_clearance == pytest.approx(15.2 - 12.345)
    assert played(ahead(1.53), KEEP_CLEAR).collided


@pytest.mark.parametrize("offset", [0.0, 0.0137, 0.0461, 0.0789])
@pytest.mark.parametrize(
    ("text", "holds"),
    [
        ("eventually[0,5] ({a} <= progress <= {a} + 0.001)", True),
        ("always[0,5] not ({a} <= progress <= {a} + 0.001)", False),
        ("eventually[0,5] always[0,1] ({a} <= progress <= {a} + 10.001)", True),
        ("eventually[0,5] always[0,1] ({a} <= progress <= {a} + 9.999)", False),
        ("eventually[0,5] always[0.7531,1.7531] ({a} <= progress <= {a} + 10.001)", True),
        ("eventually[0,5] always[0.7531,1.7531] ({a} <= progress <= {a} + 9.999)", False),
        ("always[0,5] eventually[0.7531,1.7531] not ({a} <= progress <= {a} + 10.001)", False),
        ("always[0,5] eventually[0.7531,1.7531] not ({a} <= progress <= {a} + 9.999)", True),
        ("eventually[0,5] eventually[0.3333,0.3333] ({a} <= progress <= {a} + 0.001)", True),
        ("eventually[0,5] (progress >= {a} and always[0,0.777] progress <= {a} + 7.771)", True),
        ("(progress <= {a} + 0.001) until[0,5] (progress >= {a})", True),
        ("(progress <= {a} - 0.001) until[0,5] (progress >= {a})", False),
    ],
)
def test_a_verdict_that_hangs_on_a_tenth_of_a_millisecond(text, holds, offset):
    spec = text.format(a=20 + offset)
    assert played(scene_of(CRUISING), spec).satisfied == holds
    system = lag(dynamics={"progress": "10 + d"}, initial={"progress": 0}, spec=spec)
    assert system_run(system, HeldSignal.constant([0.0]), {}).satisfied == holds


@pytest.mark.parametrize("seed", range(12))
def test_the_least_clearance_is_that_of_a_very_fine_grid(seed):
    rng = np.random.default_rng(seed)

    def wandering(speed):
        t = np.linspace(0, 2, 21)
        yaw = rng.uniform(-3, 3) + np.cumsum(rng.normal(0, 0.12, len(t)))
        position = np.cumsum(speed * 0.1 * np.exp(1j * yaw))
        position += complex(*rng.uniform(-7, 7, 2)) - position[10]
        return Plan(t, position.real, position.imag, yaw)

    others = [Vehicle(f"v{k}", Footprint(*rng.uniform(0.5, 5, 2)), wandering(25)) for k in (1, 2)]
    weights = Weights(2, 1, 0.05 * (seed % 2))
    scene = scene_of(ego_on(wandering(10)), *others, weights=weights)
    disturbance = make_profile("random", 1, weights, 2, seed)
    t = np.linspace(0, 2, 10_001)
    ego = SingleTrack(scene.ego).simulate(disturbance, t)
    fine = min(
        clearances(CAR, (ego.x, ego.y, ego.yaw), other.footprint, other.plan.poses_at(t)).min()
        for other in others
    )
    run = played(scene, "always[0,2] (clearance(others) >= 0)", disturbance)
    # Bodies close by at most 5 mm in half a step of the fine grid.
    assert fine - 5e-3 <= run.robustness <= fine + 1e-5


@pytest.mark.parametrize(("profile", "level"), [("random", 1), ("constant", 3), ("constant", 0.02)])
def test_integration_error_is_not_mistaken_for_dips(profile, level):
    scenario = load("lane_keeping")
    disturbance = make_profile(profile, level, scenario.model.weights, 8)
    assert len(played(scenario.model, scenario.spec, disturbance).t) < 10_000


def test_a_disturbance_too_large_to_integrate_is_refused():
    with pytest.raises(InputError, match="lower the level"):
        played(scene_of(CRUISING), KEEP_CLEAR, HeldSignal.constant([1e9, 0, 0.1]))


def lag(**changes):
    keys = {"dynamics": {"x": "-x + d"}, "disturbances": {"d": 2}, "initial": {"x": [0, 1]}}
    return from_dict({**keys, "spec": "always[0,3] (x <= 1.5)", **changes})


def system_run(scenario, disturbance, initial):
    return replay_system(scenario.model, scenario.formula, scenario.horizon, disturbance, initial)


@pytest.mark.parametrize(("initial", "start"), [({}, 0.5), ({"x": 1.0}, 1.0)])
def test_a_linear_system_follows_its_closed_form(initial, start):
    pulse = HeldSignal(np.array([0, 1.234, 9]), np.array([[1.8], [-1.0], [50.0]]))
    run = system_run(lag(), pulse, initial)
    peak = 1.8 + (start - 1.8) * math.exp(-1.234)
    assert run.robustness == pytest.approx(1.5 - peak, abs=1e-9)
    assert run.satisfied == (peak <= 1.5)
    assert run.achieved_level == 0.9
    assert run.collided is None and run.ended is None


def test_a_nonlinear_system_follows_its_closed_form():
    scenario = lag(dynamics={"x": "d - x^2"}, initial={"x": 0})
    run = system_run(scenario, HeldSignal.constant([1.0]), {})
    np.testing.assert_allclose(run.signals["x"], np.tanh(run.t), atol=1e-6)


def test_a_run_that_blows_up_says_when_and_violates():
    scenario = lag(dynamics={"x": "d + x^2"}, initial={"x": 0}, spec="always[0,3] (x >= 0)")
    run = system_run(scenario, HeldSignal.constant([1.0]), {})
    assert run.ended == pytest.approx(math.pi / 2, abs=0.01)
    assert not run.satisfied


def test_a_formula_about_the_first_instant():
    run = replay_scene(
        EmbeddedSimulator(), scene_of(CRUISING), parse("speed <= 12"), None, speed_of(1)
    )
    assert run.robustness == pytest.approx(1)
