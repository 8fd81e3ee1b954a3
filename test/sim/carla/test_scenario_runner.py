"""The criterion, through the real client. Every drive is played in one process."""

import json
import subprocess
import sys

import pytest
from support.carla_server import boxes_come_by_call, environment, needs_carla

pytestmark = needs_carla

# Across the lane, so the server reports its length and width swapped.
PARKED = {"blueprint": "static.prop.mesh", "x": 40, "y": 0, "yaw": 90}
GAP = 40 - 2.0 / 2 - (0.029 + 4.792 / 2)
PLAIN = {"others": [PARKED], "preset": None}
DRIVES = {
    "standing": PLAIN,
    "strict": PLAIN | {"min_margin": 3.4},
    "own formula": PLAIN | {"parameters": {"spec": "always[0,5] (clearance(others) >= 1)"}},
    "creeping": PLAIN | {"speed": 1.0, "ticks": 11},
    "about to stop": PLAIN | {"speed": 0.2, "planner": "stand_still"},
    "empty road": {"speed": 10.0},
    "towards it": {"others": [PARKED], "speed": 15.0, "ticks": 50, "terminate_on_failure": True},
    "no box": {
        "others": [{"blueprint": "vehicle.mitsubishi.fusorosa", "x": 99, "y": 0, "dormant": True}],
        "ticks": 8,
    },
    "no ego": {"vanish": True, "ticks": 11},
    "no frame": {"ticks": 1},
    "min_margin": {"min_margin": 0},
    "ego.brakes": {"parameters": {"ego.brakes": 6}},
    "planner": {"planner": "missing"},
}


@pytest.fixture(scope="module")
def output():
    command = [sys.executable, "-m", "support.carla_scenario", json.dumps(DRIVES)]
    done = subprocess.run(command, env=environment(), capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def results(output):
    return json.loads(output.splitlines()[-1], parse_constant=pytest.fail)


@pytest.mark.parametrize(
    ("drive", "status", "truth"),
    [
        ("standing", "SUCCESS", (GAP - 3) / 10),
        ("strict", "FAILURE", (GAP - 3) / 10),
        ("own formula", "SUCCESS", (GAP - 1) / 5),
        ("creeping", "SUCCESS", (GAP - 0.5 - 3) / 10 - 1),
        ("about to stop", "SUCCESS", (GAP - 0.03 - 3) / 10),
    ],
)
def test_the_least_margin_is_that_of_the_closed_form(results, drive, status, truth):
    assert results[drive][0] == status
    assert 0.99 * truth < results[drive][1] <= truth


def test_an_empty_road_passes(results):
    assert results["empty road"][:2] == ["SUCCESS", "inf"]


def test_it_ends_the_scenario_when_the_ego_can_hardly_stop_for_a_prop(results, output):
    status, least, ticks = results["towards it"]
    assert status == "FAILURE" and least < 0.25 and "prop_" in output
    room = GAP - 0.5 - 15 * 0.05 * (ticks - 1)
    assert room == pytest.approx(15.25 * 0.5 + 15.25**2 / 12, abs=1.5)


@pytest.mark.parametrize(
    ("drive", "why"),
    [
        pytest.param("no box", "no box for vehicle.mitsubishi", marks=boxes_come_by_call),
        ("no ego", "is not in the world"),
        ("no frame", "no frame was judged"),
    ],
)
def test_what_cannot_be_judged_fails(results, output, drive, why):
    assert results[drive][:2] == ["FAILURE", 0.0] and why in output


@pytest.mark.parametrize("argument", ["min_margin", "ego.brakes", "planner"])
def test_a_bad_argument_is_refused_at_once(results, argument):
    assert argument in results[argument]


def test_without_scenario_runner_the_import_says_what_is_missing():
    program = "import sys; sys.modules['srunner'] = None; import stlres_ros.scenario_runner"
    done = subprocess.run([sys.executable, "-c", program], env=environment(), capture_output=True)
    assert b"UnavailableError: ScenarioRunner cannot be imported" in done.stderr
