"""A careless driver in highway-env, whose traffic reacts, with and without the speed limit."""

import argparse
import importlib.util
from collections import Counter
from typing import NamedTuple

import numpy as np
from _parameters import add_parameters, given_parameters

from stlres_ros import Monitor

SWERVE_PERIOD = 5.0  # s on average
REVERSAL = 0.5  # m/s: a smaller turn of the limit would not be felt


class Road(NamedTuple):
    """An environment, the driver's speed (m/s) in it, and the length (s) of a run.

    A driver who `swerves` changes lane at random times, and plans each `notice` (s) ahead.
    """

    environment: str
    cruise: float
    duration: float
    swerves: bool = False
    notice: float = 0.0


# The junction comes last, because it changes the class of every later environment's traffic.
ROADS = {
    "motorway": Road("highway-fast-v0", 30.0, 20.0),
    "lane-changes": Road("highway-fast-v0", 30.0, 20.0, swerves=True, notice=3.0),
    "swerves": Road("highway-fast-v0", 30.0, 20.0, swerves=True),
    "junction": Road("intersection-v2", 9.0, 13.0),
}


def drive(road, seed, parameters):
    """The driver after one run. It obeys the limit unless `parameters` is None."""
    import gymnasium
    from _careless_driver import BODY, FREQUENCY, CarelessDriver

    config = {"simulation_frequency": FREQUENCY, "duration": road.duration}
    world = gymnasium.make(road.environment, config=config).unwrapped
    world.reset(seed=seed)
    rng, steps = np.random.default_rng(seed), round(road.duration * FREQUENCY)
    starts = np.flatnonzero(rng.random(steps) < road.swerves / (SWERVE_PERIOD * FREQUENCY))
    swerves = {step: rng.choice(["LANE_LEFT", "LANE_RIGHT"]) for step in starts}
    monitor = None if parameters is None else Monitor("road", {**BODY, **parameters})
    driver = CarelessDriver(world.vehicle, road.cruise, swerves, road.notice, monitor)
    # Of each pair, only the earlier in the list is asked whether they collide.
    world.road.vehicles.remove(world.vehicle)
    world.road.vehicles.insert(0, driver)
    world.vehicle = driver
    while not any(world.step(None)[2:4]):
        pass
    return driver


def reversals(values):
    """How often the values turn back by more than REVERSAL."""
    count, direction, extreme = 0, 0, values[0]
    for value in values:
        if direction * (value - extreme) > 0:
            extreme = value
        elif abs(value - extreme) > REVERSAL:
            count += direction != 0
            direction, extreme = np.sign(value - extreme), value
    return count


def row(name, road, seeds, parameters):
    from _careless_driver import PERIOD

    drivers = [drive(road, seed, parameters) for seed in seeds]
    crashes = Counter(driver.crash for driver in drivers)
    distance = np.mean([driver.distance for driver in drivers])
    text = f"{name:14}{'ignored' if parameters is None else 'obeyed':9}"
    text += f"{crashes['own']:12}{crashes['other']:14}{distance:14.0f}"
    if parameters is not None:
        limits = [np.minimum(driver.limits, road.cruise) for driver in drivers]
        text += f"{sum(map(reversals, limits)) / (sum(map(len, limits)) * PERIOD / 60):20.1f}"
    return text


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--road", action="append", choices=ROADS, help="all by default")
    parser.add_argument("--seeds", type=int, default=10, help="the number of runs in each row")
    parser.add_argument("--first-seed", type=int, default=0)
    add_parameters(parser)
    args = parser.parse_args()
    if importlib.util.find_spec("highway_env") is None:
        print("skipped: highway-env is not installed")
        return
    import highway_env

    seeds = range(args.first_seed, args.first_seed + args.seeds)
    print(f"highway-env {highway_env.__version__}, {len(seeds)} runs in each row")
    print(f"{'road':14}{'limit':9} own crashes other crashes  distance (m)  reversals a minute")
    for name, road in ROADS.items():
        if name in (args.road or ROADS):
            for parameters in (None, given_parameters(args)):
                print(row(name, road, seeds, parameters), flush=True)


if __name__ == "__main__":
    main()
