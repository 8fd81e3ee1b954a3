"""The released Python names, programs and schema."""

import inspect
import json
import os
import subprocess
import sys
from importlib import metadata, resources
from pathlib import Path

import pytest

import stlres_ros

ROOT = Path(__file__).resolve().parents[2]
PROGRAMS = [
    "stlres",
    "resilience_monitor",
    "simulator_bridge",
    "offline_analysis",
    "carla_observer",
]
TANK = {
    "dynamics": {"level": "-level + d"},
    "disturbances": {"d": 1},
    "initial": {"level": [0, 0.5]},
    "spec": "always[0,3] (level <= 1)",
}


def test_the_names_keep_their_signatures(lost):
    facts = list(stlres_ros.__all__)
    for name in stlres_ros.__all__:
        if inspect.isfunction(function := getattr(stlres_ros, name)):
            parameters = inspect.signature(function).parameters.values()
            for place, parameter in enumerate(parameters, 1):
                bare = parameter.replace(annotation=parameter.empty)
                facts.append(f"{name} argument {place}: {bare}, {parameter.kind.description}")
            facts.append(f"{name} requires {sum(p.default is p.empty for p in parameters)}")
    assert lost("python", facts) == []


def test_the_result_for_equations_keeps_its_attributes():
    scenario = stlres_ros.from_dict(TANK)
    result = stlres_ros.margin(scenario)
    assert list(scenario.notes) == []
    assert (result.lower, result.upper) == pytest.approx((1.026, 1.026), rel=0.01)
    assert result.nominal_robustness == pytest.approx(0.75, rel=0.01)
    assert result.critical_predicate == "level <= 1"
    assert result.critical_time == pytest.approx(3, abs=0.05)
    assert (result.limited_by, result.contact, result.critical_vehicle) == (None, None, None)
    assert result.witness.t[0] == 0
    assert max(result.witness.d["d"]) == pytest.approx(result.upper)
    assert result.witness.initial["level"] == 0.5


def test_the_result_for_driving_keeps_its_attributes():
    result = stlres_ros.margin(stlres_ros.load("fire_truck"))
    assert (result.lower, result.upper) == pytest.approx((2.089, 2.089), rel=0.01)
    assert (result.contact.lower, result.contact.upper) == pytest.approx((2.657, 2.657), rel=0.01)
    assert result.critical_vehicle == "fire_truck"
    assert max(result.witness.d["speed"]) == pytest.approx(result.upper)


def test_robustness_is_a_float_and_bad_input_a_value_error():
    value = stlres_ros.robustness(stlres_ros.parse("always (x <= 3)"), [0, 1], {"x": [0, 2]})
    assert isinstance(value, float) and value == 1
    assert issubclass(stlres_ros.InputError, ValueError)
    with pytest.raises(stlres_ros.InputError):
        stlres_ros.parse("always (")


def test_the_schema_stays_at_its_published_path():
    schema = json.loads(
        (resources.files("stlres_ros") / "formats/scenario.schema.json").read_text()
    )
    assert "json-schema.org" in schema["$schema"]


def test_the_package_runs_as_a_module():
    command = [sys.executable, "-m", "stlres_ros", "--version"]
    output = subprocess.check_output(command, cwd=ROOT, text=True)
    assert output == f"stlres {stlres_ros.__version__}\n"


@pytest.mark.parametrize("name", PROGRAMS)
def test_a_program_remains_for_pip_and_for_ros2_run(name):
    assert os.access(ROOT / "scripts" / name, os.X_OK)
    entries = metadata.distribution("stlres_ros").entry_points
    (entry,) = entries.select(group="console_scripts", name=name)
    assert callable(entry.load())
