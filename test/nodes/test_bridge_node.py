"""simulator_bridge and resilience_monitor as processes, heard by a plain rclpy client."""

import json
import signal
import time
from types import SimpleNamespace

import pytest
from support.carla_server import HOST, StandIn, needs_carla, unserved_port
from support.fire_truck import true_margin
from support.ros import ros_domain

# isort: split
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from nav_msgs.msg import Odometry
from rcl_interfaces.srv import GetParameters, SetParameters
from rclpy.parameter import Parameter
from rosgraph_msgs.msg import Clock
from std_msgs.msg import Bool, Float64

from stlres_ros.nodes.common.status import Status

MONITOR = {"use_sim_time": True, "error_below": 1.0, "clock_timeout": 60.0}
FAST = {"real_time_factor": 0, "monitor_timeout": 60}
ALONE = {"lockstep": False, "configure_monitor": False}


@pytest.fixture
def domain():
    with ros_domain() as own:
        yield own


def seconds(stamp):
    return stamp.sec + stamp.nanosec / 1e9


def listen(domain, bridge_parameters):
    """What a third node hears of a run, from its first step."""
    client, deep = domain.client(), 5000
    bridge = domain.start("simulator_bridge", FAST | bridge_parameters)

    def values(kind, topic):
        return client.collect(kind, topic, deep, lambda message: message.data)

    heard = SimpleNamespace(
        margins=values(Float64, "/resilience_monitor/margin"),
        statuses=client.collect(DiagnosticArray, "/resilience_monitor/status", deep),
        disturbances=values(Float64, "/simulator_bridge/disturbance"),
        clearances=values(Float64, "/simulator_bridge/clearance"),
        collisions=values(Bool, "/simulator_bridge/collision"),
        odometry=client.collect(Odometry, "/odom", deep),
    )
    # On wall time the monitor answers no step, so the bridge repeats the first until we hear all.
    domain.start("resilience_monitor", MONITOR | {"use_sim_time": False})
    client.wait_until(lambda: heard.margins and heard.statuses and heard.odometry, "both nodes")
    request = SetParameters.Request(
        parameters=[Parameter("use_sim_time", value=True).to_parameter_msg()]
    )
    client.call(SetParameters, "/resilience_monitor/set_parameters", request)
    client.wait_until(lambda: not bridge.running, "the end of the run")
    assert bridge.wait() == 0, bridge.output
    client.wait_until(lambda: seconds(heard.statuses[-1].header.stamp) == 10, "the last status")
    return heard


@pytest.mark.slow
@pytest.mark.parametrize("profile", ["witness", "random"])
def test_under_95_percent_no_published_margin_is_below_the_disturbance(domain, profile):
    level = 0.945 * true_margin()
    heard = listen(domain, {"level": level, "profile": profile, "seed": 3})
    first = next(k for k, margin in enumerate(heard.margins) if margin > 0)
    assert 0 < max(map(abs, heard.disturbances)) <= level * (1 + 1e-9)
    assert level <= 0.95 * heard.margins[first] <= 0.95 * true_margin()
    assert len(heard.margins) - first >= 195
    assert min(heard.margins[first:]) >= level
    assert min(heard.clearances) >= 3
    assert not any(heard.collisions)


@pytest.mark.slow
def test_at_3_m_s_the_status_is_error_2_s_before_contact(domain):
    heard = listen(domain, {"level": 3})
    contact = 66.15 / 10  # The car's nose reaches the truck's side.
    levels = [(seconds(s.header.stamp), s.status[0].level) for s in heard.statuses]
    before = [level for t, level in levels if contact - 2 <= t <= contact]
    assert len(before) >= 38
    assert set(before) == {DiagnosticStatus.ERROR}
    # The first step already shows a disturbance beyond the margin, which is not yet low itself.
    early = [Status.of(s) for s in heard.statuses if 0.01 < seconds(s.header.stamp) < 2]
    assert {status.reason.value for status in early} == {"margin_exceeded"}
    assert min(status.margin for status in early) > 1.5
    assert heard.collisions.count(True) == 200 - int(contact / 0.05)
    assert min(heard.clearances) == 0
    for message in heard.odometry:
        x = message.pose.pose.position.x
        assert x == pytest.approx(-70 + 10 * seconds(message.header.stamp))


@pytest.mark.slow
def test_runs_repeat_exactly_even_on_a_monitor_that_has_seen_others(domain, tmp_path):
    domain.start("resilience_monitor", MONITOR | {"rate": 50})
    runs = {"scenario": "left_turn", "level": [1.0, 1.7], "profile": "random", "step": 0.4}
    records = [tmp_path / "first.json", tmp_path / "second.json"]
    for record in records:
        bridge = domain.start("simulator_bridge", FAST | runs | {"record": str(record)})
        assert bridge.wait() == 0, bridge.output
    assert records[0].read_text() == records[1].read_text()
    first, second = json.loads(records[0].read_text())["runs"]
    assert len({sample["margin"] for sample in first["samples"]}) > 10
    assert second["samples"][0]["margin"] == pytest.approx(1.0929, rel=0.05)


@needs_carla
@pytest.mark.slow
def test_the_monitor_is_given_carlas_bodies(domain, tmp_path):
    domain.start("resilience_monitor", MONITOR)
    record = tmp_path / "run.json"
    with StandIn() as server:
        carla = {"simulator": "carla", "host": HOST, "port": server.port, "town": "generated"}
        short = {"spec": "always[0,1] (clearance(others) >= 3)", "record": str(record)}
        bridge = domain.start("simulator_bridge", FAST | carla | short)
        assert bridge.wait() == 0, bridge.output
        server.assert_left_as_found()
    request = GetParameters.Request(names=["ego.size", "others.fire_truck.size"])
    reply = domain.client().call(GetParameters, "/resilience_monitor/get_parameters", request)
    played = json.loads(record.read_text())
    sizes = [[b["length"], b["width"]] for b in (played["ego"], played["others"]["fire_truck"])]
    assert [list(value.double_array_value) for value in reply.values] == sizes
    assert sizes != [[4.8, 2.2], [8.5, 2.9]]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_it_repeats_on_a_rising_clock_until_a_signal_ends_it_cleanly(domain, number):
    client = domain.client()
    clock = client.collect(Clock, "/clock", convert=lambda message: seconds(message.clock))
    bridge = domain.start("simulator_bridge", ALONE | {"repeat": True, "real_time_factor": 20})
    client.wait_until(lambda: clock and clock[-1] > max(13, clock[0]), "a second run")
    bridge.popen.send_signal(number)
    assert bridge.stop(number) == 0
    assert "Traceback" not in bridge.output
    assert clock == sorted(clock)


def test_it_goes_no_faster_than_asked(domain):
    slow = {"spec": "always[0,0.2] (speed <= 9)", "real_time_factor": 0.05}
    started = time.monotonic()
    assert domain.start("simulator_bridge", ALONE | slow).wait() == 0
    assert time.monotonic() - started >= 4


@pytest.mark.parametrize(
    ("parameters", "status", "message"),
    [
        ({"levle": 3}, 2, "levle: there is no such parameter; did you mean 'level'?"),
        ({"port": "x"}, 2, "port: give a whole number"),
        ({"simulator": "gazebo"}, 2, "choose embedded or carla"),
        ({"monitor": "my monitor"}, 2, "monitor: 'my monitor' is not a node's name"),
        ({"record": "/"}, 2, "record: /: is a folder"),
        ({"monitor_timeout": 0.2}, 3, "the monitor /resilience_monitor was not found"),
    ],
)
def test_faults_end_in_a_message_and_a_status(domain, parameters, status, message):
    bridge = domain.start("simulator_bridge", parameters)
    assert bridge.wait() == status
    assert message in bridge.output
    assert "Traceback" not in bridge.output


def test_no_carla_server_is_status_3(domain):
    with unserved_port() as port:
        carla = {"simulator": "carla", "host": HOST, "port": port, "timeout": 0.5}
        bridge = domain.start("simulator_bridge", carla)
        assert bridge.wait() == 3
    assert "carla" in bridge.output.lower()
    assert "Traceback" not in bridge.output


@pytest.mark.slow
def test_a_monitor_that_dies_ends_the_run_with_status_3(domain):
    client, monitor = domain.client(), domain.start("resilience_monitor", MONITOR)
    margins = client.collect(Float64, "/resilience_monitor/margin")
    client.wait_until(lambda: margins, "the monitor")
    bridge = domain.start("simulator_bridge", {"monitor_timeout": 8, "repeat": True})
    client.wait_until(lambda: margins[-1].data > 0, "the run to begin")
    monitor.stop(signal.SIGKILL)
    assert bridge.wait() == 3
    assert "did not answer the step" in bridge.output


def test_a_preset_reaches_the_monitor_and_the_ego_drives_on(domain, tmp_path):
    domain.start("resilience_monitor", MONITOR)
    own = {"preset": "road", "step": 2.0, "record": str(tmp_path / "run.json")}
    bridge = domain.start("simulator_bridge", FAST | own)
    assert bridge.wait() == 0, bridge.output
    request = GetParameters.Request(names=["ego.reaction_time", "ignore_followers"])
    reply = domain.client().call(GetParameters, "/resilience_monitor/get_parameters", request)
    assert reply.values[0].double_value >= 0.5
    assert reply.values[1].bool_value
    (run,) = json.loads((tmp_path / "run.json").read_text())["runs"]
    assert run["samples"][-1]["ego"]["speed"] == pytest.approx(7)
