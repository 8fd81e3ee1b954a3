"""The monitor as a process: how it starts, what a plain client sees, and how it ends."""

import signal

import pytest
from support.monitor_scene import CONTACT_MARGIN, MARGIN, assert_certifies, straight_plan
from support.monitor_stack import NODE, PATIENT, TYPES, Stack, path_message, scene_messages
from support.ros import ros_domain

pytest.importorskip("rclpy")

from builtin_interfaces.msg import Duration
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from geometry_msgs.msg import Transform, Vector3
from nav_msgs.msg import Odometry, Path
from std_msgs.msg import Float64, Header
from trajectory_msgs.msg import MultiDOFJointTrajectory, MultiDOFJointTrajectoryPoint

from stlres_ros.monitor.verdict import Reason
from stlres_ros.nodes.common.status import Status
from stlres_ros.nodes.feeding import messages


@pytest.fixture
def domain():
    with ros_domain() as domain:
        yield domain


def trajectory(header, name, x):
    points = [
        MultiDOFJointTrajectoryPoint(
            transforms=[Transform(translation=Vector3(x=x + 10.0 * second))],
            time_from_start=Duration(sec=second),
        )
        for second in (0, 60)
    ]
    return MultiDOFJointTrajectory(header=header, joint_names=[name], points=points)


def test_a_plain_client_reads_the_margin_goes_silent_and_sees_zero(domain):
    """On the wall clock, with the default parameters, and none of our code on the client's side."""
    monitor, client = domain.start("resilience_monitor"), domain.client()
    margins = client.collect(Float64, f"{NODE}/margin", convert=lambda m: m.data)
    contact = client.collect(Float64, f"{NODE}/contact_margin", convert=lambda m: m.data)
    diagnostics = client.collect(DiagnosticArray, "/diagnostics", convert=lambda m: m.status[0])
    plan, predictions, odom = (
        client.node.create_publisher(TYPES[topic], topic, 1)
        for topic in ("plan", "predictions", "odom")
    )

    def feed():
        header = Header(stamp=client.node.get_clock().now().to_msg(), frame_id="map")
        state = Odometry(header=header)
        state.twist.twist.linear.x = 10.0
        odom.publish(state)
        plan.publish(trajectory(header, "ego", 0.0))
        predictions.publish(trajectory(header, "lead", 37.8))

    def reads(values, exact):
        return values and 0.98 * exact <= values[-1] <= exact + 1e-4

    def is_diagnosed(level, words):
        return diagnostics and diagnostics[-1].level == level and words in diagnostics[-1].message

    client.wait_until(
        lambda: margins and is_diagnosed(DiagnosticStatus.STALE, "waiting"), "a start"
    )
    assert set(margins) == {0.0}
    for _ in range(2):
        client.wait_until(lambda: reads(margins, MARGIN), "the margin", feed)
        client.wait_until(lambda: reads(contact, CONTACT_MARGIN), "the contact margin", feed)
        client.wait_until(lambda: is_diagnosed(DiagnosticStatus.OK, "lead"), "OK", feed)
        client.wait_until(lambda: margins[-1] == contact[-1] == 0.0, "0.0 after the silence")
        client.wait_until(lambda: is_diagnosed(DiagnosticStatus.STALE, "is stale"), "the reason")
    assert monitor.stop(signal.SIGTERM) == 0


def test_steps_are_answered_without_the_heartbeat_and_sigint_ends_on_zero(domain):
    stack = Stack(domain, {"rate": 20})
    stack.assert_healthy()
    assert stack.set_parameters({"rate": 0.1}).successful
    # At one heartbeat in 10 s, these steps could not all be answered in a client's patience.
    first = stack.time
    stack.client.wait_until(lambda: stack.assert_healthy() or stack.time > first + 2, "20 steps")
    stack.process.popen.send_signal(signal.SIGINT)
    assert stack.process.stop(signal.SIGINT) == 0
    assert "Traceback" not in stack.process.output
    stack.client.wait_until(lambda: stack.statuses[-1].reason is Reason.STOPPED, "a last status")
    stack.client.wait_until(lambda: stack.margins[-1] == 0.0, "a last margin")


def test_inputs_latched_before_the_start_are_heard_in_a_namespace(domain):
    client = domain.client()
    for topic, message in scene_messages(0.0).items():
        latched = client.node.create_publisher(TYPES[topic], f"/car/{topic}", messages.LATCHED)
        latched.publish(message)
    statuses = client.collect(DiagnosticArray, f"/car{NODE}/status", convert=Status.of)
    parameters = PATIENT | {"horizon": 5, "others.lead.size": [14.8, 2.2], "of_another_node": 1}
    domain.start("resilience_monitor", parameters, ["-r", "__ns:=/car"])
    client.wait_until(lambda: statuses and statuses[-1].margin > 0, "a margin")
    assert_certifies(statuses[-1].margin, 25 / 5)


def test_path_can_be_remapped_to_the_plan_topic_of_nav2(domain):
    topics = {topic: TYPES[topic] for topic in ("predictions", "odom", "clock")} | {"plan": Path}
    stack = Stack(domain, ros_arguments=["-r", "path:=/plan"], topics=topics)
    path = path_message(straight_plan(stack.time))
    assert_certifies(stack.answer(**(scene_messages(stack.time) | {"plan": path})).margin, MARGIN)


def test_a_topic_of_the_wrong_type_is_reported(domain):
    stack = Stack(domain, topics={"clock": TYPES["clock"], "odom": Path})
    words = "/odom carries nav_msgs/msg/Path"
    stack.client.wait_until(lambda: words in stack.process.output, "a warning")


@pytest.mark.parametrize(
    ("argument", "words"),
    [("horizn:=5.0", "did you mean 'horizon'"), ("ego.size:=[5, 2.2]", "--ros-args")],
)
def test_a_bad_parameter_stops_the_start(domain, argument, words):
    monitor = domain.start("resilience_monitor", ros_arguments=["-p", argument])
    assert monitor.wait() == 2
    assert words in monitor.output
    assert "Traceback" not in monitor.output
