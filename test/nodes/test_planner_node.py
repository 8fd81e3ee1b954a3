"""The fire truck at 3 m/s under two planners: by function and by node, embedded and in CARLA."""

import json
import sys
from pathlib import Path

import numpy as np
import pytest
from support.doc_examples import blocks_of
from support.fire_truck_planners import EXAMPLE, KEEP_7, by_function
from support.ros import ros_domain

from stlres_ros.sim.registry import SimulatorSettings

STEP = 0.25
MANUAL = Path(__file__).parents[2] / "docs" / "planner.md"
MONITOR = {"use_sim_time": True, "clock_timeout": 60.0}
BRIDGE = {"real_time_factor": 0, "monitor_timeout": 60, "planner_timeout": 60}
BRIDGE |= {"planner_topic": "planned"}
ALONE = {"lockstep": False, "configure_monitor": False}


def start_planner(domain, name, *changes):
    """The node of the manual, around that function."""
    blocks = blocks_of(MANUAL.read_text(encoding="utf-8"))
    (text,) = (block.text for block in blocks if block.marks.get("file") == "planner_node.py")
    module, function = name.split(":")
    own = f"import sys; sys.path += {sys.path!r}; from {module} import {function} as plan"
    for old, new in (("from stlres_ros.examples.yielding import plan", own), *changes):
        assert old in text
        text = text.replace(old, new)
    return domain.run([sys.executable, "-c", text])


@pytest.fixture(scope="module")
def domain():
    with ros_domain() as own:
        own.start("resilience_monitor", MONITOR)
        yield own


def played(domain, folder, name, **parameters):
    planner, record = start_planner(domain, name), folder / "run.json"
    bridge = domain.start("simulator_bridge", BRIDGE | parameters | {"record": str(record)})
    status = bridge.wait(180)
    planner.stop()
    assert status == 0, bridge.output + planner.output
    return json.loads(record.read_text())["runs"]


@pytest.mark.slow
@pytest.mark.parametrize(("name", "collides"), [(KEEP_7, True), (EXAMPLE, False)])
def test_a_node_gives_the_run_of_the_function(domain, tmp_path, name, collides):
    (run,) = played(domain, tmp_path, name, level=3, step=STEP)
    direct = by_function(name, SimulatorSettings(step=STEP), watched=True)
    assert (run["collided"], run["satisfied"]) == (collides, not collides)
    assert (direct.collided, direct.satisfied) == (collides, not collides)
    assert run["robustness"] == pytest.approx(direct.robustness, abs=1e-5)
    assert run["min_online_margin"] == pytest.approx(direct.min_online_margin, rel=0.02)
    t, x = np.transpose([(sample["t"], sample["ego"]["x"]) for sample in run["samples"]])
    assert len(t) == 10 / STEP + 1
    assert x == pytest.approx(np.interp(t, direct.t, direct.signals["x"]), abs=1e-5)


@pytest.mark.slow
def test_each_run_starts_the_formula_afresh_under_the_speed_limit(domain, tmp_path):
    own = {"spec": "always[0,2] (progress <= 18)", "obey_speed_limit": True, "step": 0.25}
    first, _, again = played(domain, tmp_path, KEEP_7, level=[3, 9, 3], **own)
    assert first["satisfied"] and first["samples"][0]["margin"] == pytest.approx(2, rel=0.02)
    for key in ("margin", "speed_limit"):
        ours, theirs = ([float(s[key]) for s in run["samples"]] for run in (first, again))
        assert ours == pytest.approx(theirs, rel=1e-6)


@pytest.mark.parametrize(
    ("parameters", "change", "status", "message"),
    [
        ({"planner_timeout": 0.3}, None, 3, "Nothing publishes there"),
        ({"planner_topic": "plan"}, None, 2, "Remap your planner's output"),
        ({}, ('["ego"]', '["ego", "trailer"]'), 2, "at t = 0 s, the planner's plan is unusable"),
    ],
)
def test_a_planner_at_fault_ends_the_bridge_with_the_cause(parameters, change, status, message):
    with ros_domain() as domain:
        if change:
            start_planner(domain, KEEP_7, change)
        bridge = domain.start("simulator_bridge", BRIDGE | ALONE | parameters)
        assert bridge.wait() == status
        assert message in bridge.output and "Traceback" not in bridge.output
