"""The embedded simulator, step by step, against CommonRoad's equations and closed forms."""

import math
from itertools import pairwise

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from support.sim_scenes import CAR, WHEELBASE, ego_on, plan, played, scene_of, speed_of

from stlres_ros.driving.scene import BodyState, Plan, Vehicle, Weights
from stlres_ros.errors import InputError
from stlres_ros.formats.scenario.scenario import load
from stlres_ros.resilience.held_signal import HeldSignal
from stlres_ros.sim.embedded import EmbeddedSimulator
from stlres_ros.sim.profiles import make_profile
from stlres_ros.sim.registry import SimulatorSettings, open_simulator

SPEED = 8.0


def observations(scene, disturbance, seconds, step=0.05):
    simulator = EmbeddedSimulator(step)
    simulator.start(scene)
    return [
        simulator.observe(),
        *(simulator.step(disturbance) for _ in range(round(seconds / step))),
    ]


def arc(curvature):
    """From the origin along x."""
    if curvature == 0:
        return Plan.straight((0, 0), 0, SPEED, 8)
    t = np.linspace(0, 8, 3201)
    yaw = curvature * SPEED * t
    return Plan(t, np.sin(yaw) / curvature, (1 - np.cos(yaw)) / curvature, yaw)


def tracker(x, y, yaw, curvature):
    """The documented steering law, with the errors from a line or circle worked out in x and y."""
    lateral, heading = y, yaw
    if curvature:
        lateral = (1 - math.hypot(curvature * x, 1 - curvature * y)) / curvature
        heading = math.remainder(yaw - math.atan2(curvature * x, 1 - curvature * y), math.tau)
    gain = 0.4 / WHEELBASE
    follow = curvature * math.cos(heading) / (1 - curvature * lateral)
    return math.atan(WHEELBASE * (follow - gain**2 * lateral - 2 * gain * heading))


@pytest.mark.parametrize("curvature", [0, 1 / 20, -1 / 12])
@pytest.mark.parametrize("seed", [0, 1])
def test_it_moves_as_commonroads_kinematic_single_track(curvature, seed):
    models = pytest.importorskip("vehiclemodels.vehicle_dynamics_ks")
    from vehiclemodels.parameters_vehicle2 import parameters_vehicle2

    parameters = parameters_vehicle2()
    parameters.a = parameters.b = WHEELBASE / 2
    weights = Weights(speed=1.5, acceleration=0.5, steering=0.1)
    disturbance = make_profile("random", 1, weights, 5, seed)

    def rates(_, state, extra_speed, acceleration, steering):
        x, y, speed, yaw = state
        angle = tracker(x, y, yaw, curvature) + steering
        full = [x, y, angle, speed + extra_speed, yaw]
        return np.delete(models.vehicle_dynamics_ks(full, [0, acceleration], parameters), 2)

    state = [0, 0, SPEED, 0]
    for span, held in zip(pairwise([*disturbance.t, 5]), disturbance.values, strict=True):
        state = solve_ivp(rates, span, state, args=held, rtol=1e-10, atol=1e-10).y[:, -1]

    scene = scene_of(ego_on(arc(curvature)), weights=weights)
    ego = observations(scene, disturbance, 5)[-1].ego
    expected = [state[0], state[1], state[3], state[2] + disturbance.values[-1, 0]]
    assert [ego.x, ego.y, ego.yaw, ego.speed] == pytest.approx(expected, abs=1e-4)
    signals = played(scene, "always[0,5] (speed >= 0)", disturbance).signals
    assert [signals[name][-1] for name in ("x", "y", "yaw", "speed")] == pytest.approx(
        expected, abs=1e-4
    )
    assert np.abs(signals["lateral"]).max() > 0.3


@pytest.mark.parametrize("step", [0.01, 0.05, 0.4])
def test_a_disturbance_that_switches_within_a_step_is_integrated_exactly(step):
    disturbance = HeldSignal(np.array([0, 0.513]), np.array([[1, 0.5, 0], [-2, 0, 0.0]]))
    seen = observations(scene_of(ego_on(arc(0))), disturbance, 2, step)
    gained = 0.513 + 0.25 * 0.513**2 + (0.5 * 0.513 - 2) * (2 - 0.513)
    assert seen[-1].time == 2
    assert seen[-1].ego.x == pytest.approx(2 * SPEED + gained, abs=1e-9)
    total = step * sum(observation.achieved for observation in seen)
    assert total == pytest.approx([0.513 - 2 * (2 - 0.513), 0.5 * 0.513, 0])


def test_a_steady_steering_error_settles_where_the_tracker_cancels_it():
    scene = scene_of(ego_on(arc(0)), weights=Weights(steering=1))
    ego = observations(scene, HeldSignal.constant([0, 0, 0.03]), 20, step=0.5)[-1].ego
    assert ego.y == pytest.approx(WHEELBASE * math.tan(0.03) / 0.4**2, abs=1e-6)


def test_others_are_seen_from_their_first_sample_to_their_last():
    reversing = Vehicle("van", CAR, plan((0.1, 0, 9, 0), (0.3, -1, 9, 0)))
    seen = observations(scene_of(ego_on(arc(0)), reversing), speed_of(0), 0.4, step=0.1)
    assert ["van" in observation.others for observation in seen] == [False, True, True, True, False]
    assert vars(seen[2].others["van"]) == pytest.approx(vars(BodyState(-0.5, 9, 0, -5)))


@pytest.mark.parametrize(("extra", "collides"), [(2.6568, False), (2.6570, True)])
def test_it_tells_a_graze_from_a_miss(extra, collides):
    # The corners meet at 66.15 * 11 / 75.35 - 7 = 2.65694 m/s.
    assert observations(load("fire_truck").model, speed_of(extra), 10)[-1].collided == collides


def test_starting_again_forgets_the_last_run():
    scene = load("fire_truck").model
    with open_simulator(SimulatorSettings(step=10)) as simulator:
        assert simulator.start(scene) is scene
        assert simulator.step(speed_of(3)).collided
        simulator.start(scene)
        now = simulator.observe()
    assert (now.time, now.ego.x, now.collided) == (0, -70, False)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (SimulatorSettings(step=0), "step is 0"),
        (SimulatorSettings(step=math.nan), "step is nan"),
        (SimulatorSettings(name="gazebo"), "choose embedded or carla"),
    ],
)
def test_bad_settings_are_refused(settings, message):
    with pytest.raises(InputError, match=message), open_simulator(settings):
        pass
