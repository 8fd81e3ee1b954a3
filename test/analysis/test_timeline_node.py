"""The timeline of a recorded run says what the real node said during it."""

import pytest
from support.bags import TYPES, write_bag
from support.ros import ros_domain

# isort: split
from diagnostic_msgs.msg import DiagnosticArray
from nav_msgs.msg import Odometry
from trajectory_msgs.msg import MultiDOFJointTrajectory

from stlres_ros.nodes.feeding.messages import LATCHED, seconds

INPUTS = {
    "/plan": (MultiDOFJointTrajectory, "trajectory_msgs/msg/MultiDOFJointTrajectory", LATCHED),
    "/predictions": (MultiDOFJointTrajectory, "trajectory_msgs/msg/MultiDOFJointTrajectory", 999),
    "/odom": (Odometry, "nav_msgs/msg/Odometry", 999),
}


def record(domain):
    """The monitor's inputs as a bag's messages, and the margin that it gave at each time."""
    client, messages = domain.client(), []
    for topic, (kind, name, qos) in INPUTS.items():

        def keep(data, topic=topic, name=name):
            value = TYPES.deserialize_cdr(data, name)
            messages.append((topic, seconds(value.header.stamp), value))

        client.node.create_subscription(kind, topic, keep, qos, raw=True)
    statuses = client.collect(DiagnosticArray, "/resilience_monitor/status", 9999)
    domain.start("resilience_monitor", {"use_sim_time": True, "clock_timeout": 60.0})
    run = {"level": 2.3, "step": 0.25, "real_time_factor": 0, "monitor_timeout": 60}
    domain.start("simulator_bridge", run | {"repeat": True})

    def start_of_a_whole_run():
        """Discovery can take longer than the first runs do."""
        heard = [{at for own, at, _ in messages if own == topic} for topic in INPUTS]
        heard.append({seconds(status.header.stamp) for status in statuses})
        return [at for at in heard[0] if all({at, at + 10} <= times for times in heard[1:])]

    start = client.wait_until(start_of_a_whole_run, "a whole run")[0]
    said = {
        seconds(status.header.stamp) - start: float(pair.value)
        for status in statuses
        for pair in status.status[0].values
        if pair.key == "margin"
    }
    return [message for message in messages if start <= message[1] <= start + 10], said


@pytest.mark.slow
def test_a_disturbed_run_over_dds(stlres, tmp_path):
    with ros_domain() as domain:
        messages, said = record(domain)
    flags = ("--spec", "always[0,10] (clearance(fire_truck) >= 3)", "--size", "fire_truck=8.5x2.9")
    result = stlres(
        "timeline", write_bag(tmp_path / "bag", messages, "mcap"), *flags, "--json"
    ).json
    replayed = {t: float(margin) for t, margin in zip(result["t"], result["margin"], strict=True)}
    times = sorted(t for t in replayed.keys() & said.keys() if t > 0)
    assert len(times) == 40
    assert [replayed[t] for t in times] == pytest.approx([said[t] for t in times], rel=0.02)
    assert replayed[times[0]] > 2 and replayed[times[-1]] == 0
