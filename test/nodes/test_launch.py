"""The launch files under `ros2 launch`, with this checkout standing in for an installed package."""

import json
import os
import shutil
import sys
from pathlib import Path

import pytest
import yaml
from support.fire_truck import true_margin
from support.ros import ros_domain

# Not `launch`: our own folder of that name imports as an empty package.
pytest.importorskip("launch_ros", reason="needs launch_ros, which comes with a ROS 2 installation")
pytestmark = pytest.mark.skipif(not shutil.which("ros2"), reason="needs the ros2 command")

ROOT = Path(__file__).resolve().parents[2]
STUDIES = ["motor_safety", "motor_reach", "motor_safety_printed", "motor_reach_printed"]
STUDIES += ["rooms", "rooms_outside", "spiral"]


@pytest.fixture
def launch(tmp_path, monkeypatch):
    prefix = tmp_path / "prefix"
    index = prefix / "share/ament_index/resource_index/packages"
    programs = prefix / "lib/stlres_ros"
    for folder in (index, programs):
        folder.mkdir(parents=True)
    (index / "stlres_ros").touch()
    (prefix / "share/stlres_ros").symlink_to(ROOT)
    for node in ("resilience_monitor", "simulator_bridge", "offline_analysis"):
        script = f'#!/bin/sh\nexec "{sys.executable}" -m stlres_ros.nodes.{node} "$@"\n'
        (programs / node).write_text(script)
        (programs / node).chmod(0o755)
    monkeypatch.setenv("AMENT_PREFIX_PATH", str(prefix), prepend=os.pathsep)
    monkeypatch.chdir(tmp_path)
    with ros_domain() as domain:

        def run(name, *arguments, status=0):
            process = domain.run(["ros2", "launch", "stlres_ros", name, *arguments])
            assert process.wait() == status, process.output
            return process.output

        yield run


@pytest.mark.parametrize("name", sorted(file.name for file in ROOT.glob("launch/*.launch.py")))
def test_every_file_loads_and_describes_its_arguments(launch, name):
    output = launch(name, "--show-args")
    assert "Arguments" in output
    assert "no description given" not in output


@pytest.mark.slow
def test_the_fire_truck_in_a_namespace_with_arguments_over_a_file(launch):
    own = {"simulator_bridge": {"level": 1.0, "step": 0.25, "real_time_factor": 0}}
    own["resilience_monitor"] = {"warn_below": 2.5, "clock_timeout": 60}
    sections = {f"/**/{node}": {"ros__parameters": values} for node, values in own.items()}
    Path("own.yaml").write_text(yaml.safe_dump(sections))
    arguments = ["namespace:=car", "params_file:=own.yaml", "level:=3", "record:=run.json"]
    output = launch("fire_truck.launch.py", *arguments)
    assert "car.resilience_monitor" in output
    assert "Traceback" not in output
    (run,) = json.loads(Path("run.json").read_text())["runs"]
    assert (run["level"], run["collided"], len(run["samples"])) == (3, True, 41)
    assert run["samples"][0]["margin"] == pytest.approx(true_margin(), rel=0.01)
    assert run["samples"][0]["status"] == "WARN"


@pytest.mark.slow
def test_the_default_file_does_not_override_a_preset(launch):
    output = launch("fire_truck.launch.py", "preset:=road", "real_time_factor:=0")
    assert "run 1 of 1" in output
    assert "replace the preset's" not in output


@pytest.mark.parametrize("name", ["fire_truck.launch.py", "offline.launch.py"])
def test_the_launch_fails_if_its_node_does(launch, name):
    assert "no such file or shipped scenario" in launch(name, "scenario:=absent", status=1)


@pytest.mark.parametrize(
    "argument", ["seed:=many", "repeat:=maybe", "preset:=raod", "params_file:=absent.yaml"]
)
def test_a_bad_argument_is_named_before_any_node_starts(launch, argument):
    output = launch("fire_truck.launch.py", argument, status=1)
    assert f"{argument.partition(':')[0]}: " in output
    assert "process started" not in output


@pytest.mark.slow
@pytest.mark.parametrize("study", STUDIES)
def test_each_study_writes_its_report(launch, study):
    assert f"{study}: " in launch(f"{study}.launch.py", "keep_alive:=false")
    assert study in Path(f"{study}.html").read_text()
