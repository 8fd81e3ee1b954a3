"""Embedded replay on one core, without ROS, as a multiple of real time."""

import math
import time
from dataclasses import replace

import numpy as np

from stlres_ros.driving.scene import Footprint, Plan, Vehicle, Weights
from stlres_ros.formats.scenario.scenario import load
from stlres_ros.sim.embedded import EmbeddedSimulator
from stlres_ros.sim.profiles import make_profile
from stlres_ros.sim.replay import replay_scene
from stlres_ros.stl.rewriting.formulas import duration
from stlres_ros.stl.syntax.parser import parse

TARGET = 100
SEEDS = 9


def in_traffic(scenario, count):
    """The scene with cars that cross it from all sides."""
    rng = np.random.default_rng(0)
    others = []
    for k in range(count):
        yaw, speed = rng.uniform(-math.pi, math.pi), rng.uniform(5, 14)
        start = rng.uniform(-40, 40, 2) - 5 * speed * np.array([math.cos(yaw), math.sin(yaw)])
        others.append(Vehicle(f"car{k}", Footprint(4.8, 2.2), Plan.straight(start, yaw, speed, 10)))
    scene = replace(scenario.model, others=tuple(others))
    return replace(scenario, model=scene, formula=parse("always[0,10] (clearance(others) >= 1)"))


def cases():
    """Each one's name, scenario and level."""
    for name in ("fire_truck", "left_turn", "cut_in", "braking_lead", "pedestrian"):
        yield name, load(name), 1.0
    yield "fire_truck, colliding", load("fire_truck"), 6.0
    yield "lane_keeping (steering)", load("lane_keeping"), 0.02
    turn = load("left_turn")
    scene = replace(turn.model, weights=Weights(1.0, 0.2, 0.02))
    yield "left_turn, every disturbance", replace(turn, model=scene), 1.0
    yield "left_turn, 20 vehicles", in_traffic(turn, 20), 1.0


def judged(scenario, disturbance, seconds):
    """What `stlres replay` and `stlres regress` do."""
    simulator = EmbeddedSimulator()
    replay_scene(simulator, scenario.model, scenario.formula, scenario.horizon, disturbance)


def stepped(scenario, disturbance, seconds):
    """What the simulator bridge does, at 20 Hz."""
    simulator = EmbeddedSimulator()
    simulator.start(scenario.model)
    while simulator.observe().time < seconds:
        simulator.step(disturbance)


def speed_up(play, scenario, level):
    """Simulated time over the median CPU time of runs under random disturbances."""
    seconds, costs = duration(scenario.formula, scenario.horizon), []
    for seed in range(SEEDS):
        disturbance = make_profile("random", level, scenario.model.weights, seconds, seed)
        start = time.process_time()
        play(scenario, disturbance, seconds)
        costs.append(time.process_time() - start)
    return seconds / float(np.median(costs))


def main():
    print(f"{'times real time':32}{'replay':>8}{'target':>8}{'step by step':>14}")
    for name, scenario, level in cases():
        whole, steps = (speed_up(play, scenario, level) for play in (judged, stepped))
        print(f"{name:32}{whole:8.0f}{TARGET:8}{steps:14.0f}")


if __name__ == "__main__":
    main()
