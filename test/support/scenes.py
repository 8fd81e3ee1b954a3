"""Random driving scenes and disturbances, and a judge that shares no geometry with the bounds."""

from dataclasses import replace

import numpy as np

from stlres_ros.driving.models.registry import ego_model
from stlres_ros.driving.scene import Ego, Footprint, Plan, Scene, Vehicle, Weights
from stlres_ros.driving.signals import judged_until
from stlres_ros.resilience.held_signal import HeldSignal
from stlres_ros.sim.embedded import EmbeddedSimulator
from stlres_ros.sim.replay import replay_scene, sample_scene
from stlres_ros.stl.traces.robustness import robustness

CAR = Footprint(4.8, 2.2)
DURATION = 8.0
MANOEUVRES = ("straight", "turn", "slalom", "stop", "reverse", "corner", "pause")
WEIGHTS = {
    "speed": Weights(speed=1),
    "acceleration": Weights(acceleration=1),
    "steering": Weights(steering=1),
    "longitudinal": Weights(1, 0.4),
    "all": Weights(1, 0.3, 0.01),
}


def driven(t, speed, curvature, start=0j, yaw=0.0):
    """The plan of a body with these signed speeds and curvatures between the times `t`."""
    steps = np.diff(t) * np.broadcast_to(speed, t.shape)[:-1]
    yaws = yaw + np.append(0, np.cumsum(steps * np.broadcast_to(curvature, t.shape)[:-1]))
    points = start + np.append(0, np.cumsum(steps * np.exp(0.5j * (yaws[1:] + yaws[:-1]))))
    return Plan(t, points.real, points.imag, (yaws + np.pi) % (2 * np.pi) - np.pi)


def random_plan(rng, manoeuvre):
    t = np.linspace(0, DURATION, rng.choice([17, 81]))
    speed, bend = rng.uniform(3, 14), rng.choice([-1, 1]) * rng.uniform(0.02, 0.12)
    speeds = {
        "stop": speed * np.clip(1 - t / rng.uniform(3, 7), 0, 1),
        "pause": speed * np.clip(abs(t - 3.5) - 0.5, 0, 1),
        "reverse": 0.4 * speed * np.clip(1 - t / 3.1, -1, 1),
    }.get(manoeuvre, speed)
    curvatures = {
        "straight": 0.0,
        "slalom": 0.5 * bend * np.sin(1.5 * t),
        "corner": np.where(np.arange(len(t)) == len(t) // 2, 1.5 / (speed * t[1]), 0.0),
    }.get(manoeuvre, bend * ((t > 2) & (t < 2 + 1.5 / abs(bend) / speed)))
    return driven(t, speeds, curvatures, complex(*rng.uniform(-50, 50, 2)), rng.uniform(-4, 4))


def random_vehicle(rng, name, ego_plan):
    """It crosses the ego's path, or passes near it, a little before or after the ego."""
    t = np.linspace(0, DURATION, 33)
    there = rng.uniform(2, DURATION)
    x, y, _ = ego_plan.poses_at(there)
    when = np.clip(there + rng.choice([-1, 1]) * rng.uniform(1.5, 4), 0, DURATION)
    plan = driven(t, rng.uniform(2, 25), rng.normal(0, 0.02), yaw=rng.uniform(-4, 4))
    own_x, own_y, _ = plan.poses_at(when)
    shift = np.array([x - own_x, y - own_y]) + rng.normal(0, 3, 2)
    part = slice(*np.sort(rng.choice(33, 2, replace=False))) if rng.random() < 0.2 else slice(None)
    plan = Plan(t[part], plan.x[part] + shift[0], plan.y[part] + shift[1], plan.yaw[part])
    box = Footprint(rng.uniform(2, 12), rng.uniform(0.7, 2.8))
    return Vehicle(name, Footprint(radius=0.4) if rng.random() < 0.2 else box, plan)


def random_scene(rng, manoeuvre, weights):
    plan = random_plan(rng, manoeuvre)
    others = tuple(random_vehicle(rng, f"v{k}", plan) for k in range(rng.integers(1, 5)))
    return Scene(Ego(CAR, 2.9, plan), others, weights)


def scene_with_a_margin(rng, manoeuvre, weights, formula, reaction_time=0.0):
    """A scene that the simulator shows to be safe undisturbed, and a level at which it is not.

    `weights` is a key of WEIGHTS. Neither the certificate nor the witness search has a say.
    """
    levels = (0.15, -0.15) if weights == "steering" else (1.5, -1.5, 5, -5)
    for _ in range(200):
        scene = random_scene(rng, manoeuvre, WEIGHTS[weights])
        scene = replace(scene, ego=replace(scene.ego, reaction_time=reaction_time))
        push = HeldSignal.constant(scene.weights.as_array())
        # A glance rules out most scenes, and only the full replay rules one in.
        if _glance(scene, formula, push.scaled(0)) < 0:
            continue
        unsafe = (
            level
            for level in levels
            if _glance(scene, formula, push.scaled(level)) < 0.2
            and not replay(scene, formula, push.scaled(level)).satisfied
        )
        level = next(unsafe, None)
        if level and replay(scene, formula, push.scaled(0)).robustness >= 0.05:
            return scene, abs(level)
    raise AssertionError("no random scene has a margin for this formula")


def _glance(scene, formula, disturbance):
    """The robustness on a few even samples."""
    t = np.linspace(0, DURATION, 161)
    signals = {
        name: runs[0] for name, runs in sample_scene(scene, formula, [disturbance], t).items()
    }
    stop = ego_model(scene.ego).judged_until(disturbance)
    judged, signals = judged_until(stop, formula, t, signals)
    return robustness(judged, t, signals, DURATION)


def bang_bang(rng, weights, level, duration=DURATION):
    switches = np.sort(rng.uniform(0, duration, rng.choice([0, 1, 2, 6, 20])))
    signs = rng.choice([-1.0, 1.0], (len(switches) + 1, 3))
    return HeldSignal(np.append(0.0, switches), level * signs * weights.as_array())


def replay(scene, formula, disturbance, horizon=DURATION):
    return replay_scene(EmbeddedSimulator(), scene, formula, horizon, disturbance)
