"""Scenarios with margins in closed form, and a case that kills whichever worker takes it."""

import os
import signal
import time
from contextlib import closing
from dataclasses import replace

import yaml

from stlres_ros.regression.runner import run_suite
from stlres_ros.regression.suite import find_entries
from stlres_ros.sim.registry import SimulatorSettings


def write(path, keys):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(yaml.safe_dump({"format": 1, **keys}, sort_keys=False), encoding="utf-8")
    return path


def tank(path, limit=2, rate=1, **changes):
    """Its margin is limit / (4 rate): 0.5 as it stands."""
    keys = {
        "parameters": {"limit": limit, "rate": rate},
        "dynamics": {"x": "rate * d"},
        "disturbances": {"d": 1},
        "initial": {"x": 0},
        "spec": "always[0,4] (x <= limit)",
        "expect": {"margin": {"at_least": 0.49}, "random_runs": 1},
    }
    return write(path, {**keys, **changes})


def following(path, **changes):
    """Bumpers 6 m apart: 2 m are lost in 2 s at a level of 2, and they touch at 3."""

    def car(x):
        return {"size": [4, 2], "plan": {"start": [x, 0], "heading_deg": 0, "speed": 5}}

    keys = {
        "ego": car(-10),
        "others": {"lead": car(0)},
        "disturbances": {"speed": 1},
        "spec": "always[0,2] (clearance(lead) >= 2)",
        "expect": {"margin": {"at_least": 1.5}, "random_runs": 1},
    }
    return write(path, {**keys, **changes})


class Fatal:
    """Stands in for a scenario, and ends the process that looks at it, as the OOM killer would."""

    @property
    def model(self):
        os.kill(os.getpid(), signal.SIGKILL)


class Endless:
    """Stands in for a scenario whose analysis never ends."""

    @property
    def model(self):
        time.sleep(1000)


def run_with_a_fatal_case(folder, workers, **poison):
    """Runs seven tanks, of which `b` is fatal. Returns each one's result by name."""
    for name in "abcdefg":
        tank(folder / f"{name}.yaml")

    poison = poison or {"scenario": Fatal()}

    def poisoned(cases):
        swapped = (replace(c, **poison) if c.path.endswith("b.yaml") else c for c in cases)
        with closing(workers(swapped)) as results:
            yield from results

    results = run_suite(find_entries([str(folder)]), poisoned, SimulatorSettings(), {})
    return {result.name: result for result in results}
