"""The shipped scenarios pass as they are, and fail when they are made less safe."""

import math
import shutil
from dataclasses import replace

import pytest
from scipy.optimize import brentq

from stlres_ros.formats.scenario.expect import ExpectedRange
from stlres_ros.formats.scenario.scenario import load
from stlres_ros.formats.scenario.shipped import shipped_folder, shipped_names
from stlres_ros.regression.case import Case
from stlres_ros.regression.checks import check_case
from stlres_ros.sim.registry import SimulatorSettings

pytestmark = pytest.mark.usefixtures("no_workers")

LESS_SAFE = {
    "fire_truck": {"ego.plan.speed": 7.1},
    "fire_truck_ahead": {"ego.plan.speed": 9.9},
    "left_turn": {"others.oncoming.size.0": 6, "others.bus.size.0": 13.5},
    "cut_in": {"ego.plan.start.0": -69.5},
    "braking_lead": {"others.lead.size.0": 5.2},
    "pedestrian": {"others.pedestrian.plan.speed": 1.35},
    "lane_keeping": {"ego.wheelbase": 4},
    "motor_safety": {"disturbances.d2": 1.5},
    "motor_reach": {"parameters.R": 0.95},
    "rooms": {"initial.T1": 20.2},
    "rooms_outside": {"parameters.beta": 0.011},
    "spiral": {"disturbances.d1": 1.3},
}


def faults(name, values, **expected):
    scenario = load(name, overrides=values)
    case = Case(name, values, replace(scenario, expect=replace(scenario.expect, **expected)))
    checks = check_case(case, SimulatorSettings()).checks
    return [(c.name, c.status, c.detail) for c in checks if c.status in ("failed", "error")]


@pytest.mark.parametrize("name", shipped_names())
def test_each_has_limits_and_passes(name):
    assert load(name).expect.margin != ExpectedRange()
    assert faults(name, {}) == []


@pytest.mark.parametrize("name", LESS_SAFE)
def test_each_fails_when_made_a_little_less_safe(name):
    check, status, detail = faults(name, LESS_SAFE[name], random_runs=0, runs=())[0]
    assert (check, status) == ("margin", "failed") and "expected at least" in detail


def test_an_edited_file_fails_the_command(stlres, tmp_path):
    file = tmp_path / "fire_truck.yaml"
    shutil.copy(shipped_folder() / file.name, file)
    assert stlres("regress", tmp_path).status == 0
    file.write_text(file.read_text().replace("speed: 11", "speed: 10.5"))
    outcome = stlres("regress", tmp_path)
    assert outcome.status == 1 and "FAILED fire_truck: margin" in outcome.out


@pytest.mark.slow
def test_the_sweep_follows_its_closed_form(stlres):
    outcome = stlres("regress", "fire_truck_sweep", "--json")
    cases = outcome.json["scenarios"][0]["cases"]
    assert (outcome.status, len(cases)) == (0, 30)
    for case in cases:
        speed, y = case["values"].values()
        limit = brentq(lambda v, y=y: (66.15 * 11 + (y - 5.35) * v) / math.hypot(v, 11) - 3, 1, 20)
        true = limit - speed
        assert 0.995 * true <= case["margin"]["lower"] <= true + 1e-9
        assert true - 1e-9 <= case["margin"]["upper"] <= 1.005 * true
