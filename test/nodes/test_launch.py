"""The launch files under `ros2 launch`, with this checkout standing in for an installed package."""

import json
import math
import os
import shutil
import sys
import time
from pathlib import Path

import pytest
import yaml
from support import stack_messages as sent
from support.carla_server import HOST, StandIn, needs_carla
from support.fire_truck import true_margin
from support.regression_files import following
from support.ros import ros_domain
from support.stack_types import install

from stlres_ros.nodes.feeding.messages import LATCHED
from stlres_ros.presets import STACK_TOPICS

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
    install()
    with ros_domain() as domain:

        def run(name, *arguments, status=0):
            process = domain.run(["ros2", "launch", "stlres_ros", name, *arguments])
            assert process.wait() == status, process.output
            return process.output

        def start(name, *arguments):
            domain.run(["ros2", "launch", "--noninteractive", "stlres_ros", name, *arguments])
            return domain.client()

        run.start = start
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


VEHICLE_INFO = """/**:
  ros__parameters: {wheel_base: 5, wheel_tread: 2, front_overhang: 2, rear_overhang: 3,
    left_overhang: 0.25, right_overhang: 0.25}
"""


def test_autoware_needs_its_vehicle(launch):
    assert "vehicle_model: give it or" in launch("autoware.launch.py", status=1)
    output = launch("autoware.launch.py", "vehicle_model:=absent", status=1)
    assert "no package absent_description" in output
    assert "absent.yaml" in launch("autoware.launch.py", "vehicle_info:=absent.yaml", status=1)


def test_autoware_in_one_line(launch, tmp_path):
    """The bus's front is 7 m ahead of its rear axle, and padded by 0.5 m. So 40 m are left."""
    share = tmp_path / "prefix/share"
    (share / "ament_index/resource_index/packages/bus_description").touch()
    (share / "bus_description/config").mkdir(parents=True)
    (share / "bus_description/config/vehicle_info.param.yaml").write_text(VEHICLE_INFO)
    own = "{ego.braking: 2.5, ego.centre_offset: 0.0, publish.velocity_limit: false}"
    Path("own.yaml").write_text(f"/**/resilience_monitor: {{ros__parameters: {own}}}")
    names, kind = STACK_TOPICS["autoware"], sent.ros_type(sent.VELOCITY_LIMIT)
    arguments = ["vehicle_model:=bus", "params_file:=own.yaml", "publish.velocity_limit:=true"]
    client = launch.start("autoware.launch.py", *arguments)
    limits = client.collect(kind, "/planning/scenario_planning/max_velocity_candidates", LATCHED)
    inputs = {
        names["plan"][0]: lambda t: (sent.TRAJECTORY, sent.trajectory(t, [-5, 99], 10)),
        names["predictions"][0]: lambda t: (
            sent.PREDICTED,
            sent.objects(t, sent.predicted(1, 49.5)),
        ),
        names["odom"][0]: lambda t: (sent.ODOMETRY, sent.odometry(t, speed=10)),
    }
    assert first_margin(client, inputs) == pytest.approx(math.sqrt(6.25 + 200) - 12.5, rel=0.03)
    client.wait_until(lambda: any(limit.max_velocity > 10 for limit in limits), "a limit")


def test_the_carla_bridge_in_one_line(launch):
    names = {role: own[0].replace("ROLE", "hero") for role, own in STACK_TOPICS["carla"].items()}
    car = sent.carla_object(7, 44.9)
    inputs = {
        names["path"]: lambda t: (sent.PATH, sent.path(0, [0, 50, 99])),
        names["predictions"]: lambda t: (sent.OBJECT_ARRAY, sent.objects(t, car)),
        names["odom"]: lambda t: (sent.ODOMETRY, sent.odometry(t, speed=10)),
        "/clock": lambda t: ("rosgraph_msgs/msg/Clock", {"clock": sent.time(t)}),
    }
    client = launch.start("carla_bridge.launch.py", "role_name:=hero")
    margin = first_margin(client, inputs, clock=time.monotonic)
    assert margin == pytest.approx(math.sqrt(9 + 12 * 40) - 13, rel=0.03)


def first_margin(client, inputs, clock=time.time):
    publishers = {
        topic: client.node.create_publisher(sent.ros_type(make(0)[0]), topic, 1)
        for topic, make in inputs.items()
    }
    margins = client.collect(sent.ros_type("std_msgs/msg/Float64"), "/resilience_monitor/margin")

    def send():
        now = clock()
        for topic, make in inputs.items():
            publishers[topic].publish(sent.for_rclpy(*make(now)))

    return client.wait_until(lambda: [m.data for m in margins if m.data], "a margin", send)[0]


def test_the_planners_topic_and_timeout_reach_the_bridge(launch):
    output = launch("fire_truck.launch.py", "planner_topic:=mine", "planner_timeout:=1", status=1)
    assert "came on /mine in 1 s" in output


@needs_carla
@pytest.mark.slow
def test_the_control_and_the_version_check_reach_the_bridge(launch, tmp_path):
    scene = following(tmp_path / "scene.yaml")
    with StandIn(version="0.9.13") as server:
        own = [f"scenario:={scene}", "simulator:=carla", f"host:={HOST}", f"port:={server.port}"]
        own = ["fire_truck.launch.py", *own, "town:=generated", "real_time_factor:=0", "level:=1"]
        assert "is version 0.9.13" in launch(*own, status=1)
        launch(*own, "check_version:=false", "control:=teleport", "record:=run.json")
    (run,) = json.loads(Path("run.json").read_text())["runs"]
    assert run["achieved_level"] == pytest.approx(1, abs=1e-3)  # Tyres would chatter.
