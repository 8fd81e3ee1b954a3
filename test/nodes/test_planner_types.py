"""The bridge under a planning node that publishes the types of other stacks."""

import json

import pytest
from support import stack_messages as sent
from support.ros import rclpy, ros_domain

from stlres_ros.nodes.feeding.messages import seconds

BRIDGE = {"planner_topic": "planned", "planner_timeout": 600, "real_time_factor": 0}
BRIDGE |= {"lockstep": False, "configure_monitor": False}
BRIDGE |= {"spec": "always[0,1] (speed <= 99)", "step": 0.25, "level": 1}


@pytest.mark.parametrize(
    ("kind", "message", "speed"),
    [
        (sent.PATH, lambda t: sent.path(t, [-70, -20], t=[0, 10]), 5),
        (sent.TRAJECTORY, lambda t: sent.trajectory(t, [-90, 0], 4), 4),
    ],
)
def test_the_ego_drives_the_plans_speed_and_the_disturbance(tmp_path, kind, message, speed):
    record, plan_type = tmp_path / "run.json", sent.ros_type(kind)
    with ros_domain() as domain:
        client = domain.client()
        plans = client.node.create_publisher(
            plan_type, "planned", rclpy.qos.qos_profile_sensor_data
        )

        def answer(odom):
            plans.publish(sent.for_rclpy(kind, message(seconds(odom.header.stamp))))

        client.collect(sent.ros_type(sent.ODOMETRY), "odom", convert=answer)
        bridge = domain.start("simulator_bridge", BRIDGE | {"record": str(record)})
        client.wait_until(lambda: not bridge.running, "the run's end")
        assert bridge.wait() == 0, bridge.output
    (run,) = json.loads(record.read_text())["runs"]
    assert run["samples"][-1]["ego"]["x"] == pytest.approx(-70 + speed + 1)


def test_another_type_is_refused_long_before_the_timeout():
    with ros_domain() as domain:
        domain.client().node.create_publisher(sent.ros_type(sent.ODOMETRY), "planned", 1)
        bridge = domain.start("simulator_bridge", BRIDGE)
        assert bridge.wait() == 2
        assert "/planned carries nav_msgs/msg/Odometry; publish one of" in bridge.output
        assert "nav_msgs/msg/Path" in bridge.output
