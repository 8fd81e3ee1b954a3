"""The running node on other stacks' message types, over DDS."""

import json
import math
import os
import sys
from pathlib import Path

import numpy as np
import pytest
from support import autoware_scenes
from support import stack_messages as sent
from support.monitor_stack import NODE, TYPES, Stack, assert_withheld
from support.ros import ros_domain
from support.stack_messages import OBJECT_ARRAY, ODOMETRY, PATH, PREDICTED, TF, TRACKED, TRAJECTORY
from support.stack_types import install, ros_type

from stlres_ros.monitor.verdict import Reason
from stlres_ros.nodes.feeding.messages import LATCHED
from stlres_ros.presets import STACK_TOPICS

X = np.arange(-5.0, 100.0, 5.0)
FRONT = 1.345 + 4.89 / 2
LIMITS = {"publish.velocity_limit": True, "publish.nav2_speed_limit": True}


def top_speed(gap):
    """From which the preset's ego, with 1 s to react and 5 m/s^2 to brake, stops in this gap."""
    return math.sqrt(25 + 10 * gap) - 5


class OtherStack(Stack):
    """Each input is given as its type and its values, and its publisher changes to suit."""

    def __init__(self, domain, parameters):
        super().__init__(domain, parameters, topics={"clock": TYPES["clock"]})

    def messages(self, inputs):
        for topic, (kind, _) in inputs.items():
            if getattr(self.publishers.get(topic), "msg_type", None) is not ros_type(kind):
                self.connect({topic: ros_type(kind)}, LATCHED if topic == "tf_static" else 10)
        return {topic: sent.for_rclpy(*pair) for topic, pair in inputs.items()}

    def verdict(self, **inputs):
        return self.answer(**self.messages(inputs))

    def road(self, x=0.0, speed=10.0, plan=TRAJECTORY, objects=PREDICTED):
        """A car is parked with its rear 40 m ahead of the ego's front, as it starts."""
        make = {"Predicted": sent.predicted, "Tracked": sent.tracked}
        make = next((f for word, f in make.items() if word in objects), sent.carla_object)
        return {
            "plan": (plan, sent.trajectory(self.time, x + X, 10.0)),
            "predictions": (objects, sent.objects(self.time, make(1, FRONT + 42))),
            "odom": (ODOMETRY, sent.odometry(self.time, x, speed=speed)),
        }


@pytest.fixture(scope="module")
def shared():
    install()
    with ros_domain() as domain:
        stack = OtherStack(domain, {"preset": "autoware", "cruise_speed": 12.0, **LIMITS})
        stack.domain = domain
        stack.autoware, stack.nav2 = (
            stack.client.collect(ros_type(kind), f"{NODE}/{topic}", LATCHED)
            for kind, topic in [
                (sent.VELOCITY_LIMIT, "velocity_limit"),
                (sent.NAV2_LIMIT, "nav2_speed_limit"),
            ]
        )
        yield stack
        assert "Traceback" not in stack.process.output


@pytest.fixture
def stack(shared):
    shared.advance(10)
    return shared


def limits_after(stack, status):
    """The messages for Autoware and for Nav2 that go with a verdict that stands."""
    for received in (stack.autoware, stack.nav2):
        received.clear()
    stack.client.wait_until(lambda: min(len(stack.autoware), len(stack.nav2)) > 2, "the limits")
    assert stack.statuses[-1].reason is status.reason
    return stack.autoware[-1], stack.nav2[-1]


@pytest.mark.parametrize(
    ("plan", "objects"),
    [
        (sent.older(TRAJECTORY), sent.older(PREDICTED)),
        (sent.older(TRAJECTORY), sent.older(TRACKED)),
        (TRAJECTORY, TRACKED),
        (TRAJECTORY, OBJECT_ARRAY),
        (TRAJECTORY, PREDICTED),
    ],
)
def test_a_topics_type_picks_its_decoder(stack, plan, objects):
    status = stack.verdict(**stack.road(plan=plan, objects=objects))
    assert status.contact_margin == pytest.approx(top_speed(40) - 10, rel=0.02)


def test_a_truncated_message_withholds_the_margin_and_stops_both_stacks(stack):
    inputs = stack.messages(stack.road())
    inputs["predictions"] = sent.serialised(*stack.road()["predictions"])[:600]
    status = stack.wait_for(lambda s: "cut short" in s.message, "a refusal", **inputs)
    assert_withheld(status, Reason.UNUSABLE_INPUT)
    autoware, nav2 = limits_after(stack, status)
    assert (autoware.max_velocity, autoware.use_constraints, autoware.sender) == (0, False, NODE)
    assert 0 < nav2.speed_limit <= 0.001
    assert not nav2.percentage


def test_the_limits_on_a_free_road_and_before_a_far_obstacle(stack):
    free = stack.road() | {"predictions": (PREDICTED, sent.objects(stack.time))}
    autoware, nav2 = limits_after(stack, stack.verdict(**free))
    assert (autoware.max_velocity, autoware.use_constraints, nav2.speed_limit) == (100, False, 0)
    stack.advance()
    autoware, nav2 = limits_after(stack, stack.verdict(**stack.road()))
    assert autoware.max_velocity == pytest.approx(top_speed(39.5) - 0.5, rel=0.02)
    assert (autoware.use_constraints, nav2.speed_limit) == (False, 12)


def test_a_car_that_obeys_the_velocity_limit_stops_before_an_obstacle(stack):
    """Its planner is blind. Like Autoware, it slows at 1 m/s^2 unless the message allows more."""
    x, speed, step = 0.0, 10.0, 0.25
    for _ in range(32):
        now = sent.time(stack.advance(step))
        status = stack.verdict(**stack.road(x, speed))
        limit = stack.client.wait_until(
            lambda: [
                message
                for message in stack.autoware[-5:]
                if (message.stamp.sec, message.stamp.nanosec) == tuple(now.values())  # noqa: B023
                and message.max_velocity == np.float32(min(status.speed_limit, 100))  # noqa: B023
            ],
            "the limit",
        )[-1]
        braking = limit.constraints.min_acceleration if limit.use_constraints else -1.0
        change = np.clip(min(limit.max_velocity, 10) - speed, braking * step, step)
        x, speed = x + (speed + change / 2) * step, speed + change
        assert x < 40 - 0.5
    assert x > 38
    assert speed < 0.3


@pytest.mark.parametrize("file", autoware_scenes.FILES)
def test_a_captured_scene_live_from_a_bag_and_by_brute_force(stack, file, data, stlres, tmp_path):
    scene = autoware_scenes.captured(data / "autoware" / file)
    stack.time = now = autoware_scenes.stamp_of(scene["odom"][1])
    status = stack.verdict(**scene)
    for margin, padded in [(status.margin, True), (status.contact_margin, False)]:
        exact = autoware_scenes.brute_force_margin(scene, padded)
        assert 0.95 * exact <= margin <= exact

    # A bag needs a second pose of the ego.
    recorded = [(STACK_TOPICS["autoware"][role][0], 1, *pair) for role, pair in scene.items()]
    later = scene["odom"][1] | {"header": sent.header(now + 0.1)}
    bag = sent.write_stack_bag(tmp_path / "bag", [*recorded, (recorded[2][0], 2, ODOMETRY, later)])
    line = stlres("timeline", bag, "--preset", "autoware", "--json").json
    # The node had a last margin to start its search from, so they agree to the search's tolerance.
    assert line["margin"][0] == pytest.approx(status.margin, rel=0.02)
    assert line["contact_margin"][0] == pytest.approx(status.contact_margin, rel=0.02)


def test_nav2s_path_on_plan_with_odometry_in_another_frame(stack):
    inputs = stack.road() | {"plan": (PATH, sent.path(stack.time, X))}
    inputs["odom"] = ODOMETRY, sent.odometry(stack.time, 0, 7, math.pi / 2, 10, "odom")
    assert_withheld(stack.verdict(**inputs), Reason.FRAME_MISMATCH, "'map' and odom in 'odom'")
    inputs["tf_static"] = TF, sent.transform(0, "map", "site", -3)
    inputs["tf"] = TF, sent.transform(stack.time, "site", "odom", -4, 0, -math.pi / 2)
    status = stack.wait_for(lambda s: s.margin > 0, "a margin", **stack.messages(inputs))
    assert status.contact_margin == pytest.approx(top_speed(40) - 10, rel=0.02)
    now = stack.advance(1)
    inputs = stack.road() | {"plan": (PATH, sent.path(now, X))}
    inputs["odom"][1]["header"]["frame_id"] = "odom"
    assert_withheld(stack.verdict(**inputs), Reason.FRAME_MISMATCH, "'site' to 'odom' is stale")


def test_two_types_on_one_topic_withhold_the_margin(stack):
    stack.verdict(**stack.road())
    other = stack.domain.client("tracker")
    publisher = other.node.create_publisher(ros_type(TRACKED), "predictions", 1)
    status = stack.wait_for(lambda s: "carries both" in s.message, "a refusal")
    assert_withheld(status, Reason.UNUSABLE_INPUT)
    other.node.destroy_publisher(publisher)
    stack.advance()
    assert stack.verdict(**stack.road()).reason is Reason.OK


def test_autoware_publishes_from_cyclone_dds(stack, tmp_path):
    pytest.importorskip("cyclonedds")
    for topic in {"plan", "predictions", "odom"} & set(stack.publishers):
        stack.client.node.destroy_publisher(stack.publishers.pop(topic))
    inputs = stack.road()
    inputs["plan"][1]["points"] = sent.trajectory(0, np.arange(-5.0, 200), 10)["points"]
    crossing = sent.predicted_path([(FRONT + 31, y, math.pi / 2) for y in np.linspace(0, 1, 31)])
    crowd = [sent.predicted(k, FRONT + 31, 0, math.pi / 2, paths=[crossing] * 3) for k in range(9)]
    inputs["predictions"][1]["objects"] += crowd
    file = tmp_path / "messages.json"
    file.write_text(json.dumps([(topic, *pair) for topic, pair in inputs.items()]))
    script = Path(sent.__file__).with_name("cyclone_publisher.py")
    process = stack.domain.run([sys.executable, script, file])
    try:
        status = stack.wait_for(lambda s: s.time == stack.time and s.margin > 0, "a margin")
    finally:
        process.stop()
        print(process.output)
    assert status.contact_margin == pytest.approx(top_speed(30) - 10, rel=0.02)


def test_a_type_that_is_not_installed_is_named(tmp_path):
    install()
    for package in ("autoware_perception_msgs", "nav2_msgs"):
        (tmp_path / f"{package}.py").write_text("raise ImportError('not here')")
    with ros_domain() as domain:
        domain.env["PYTHONPATH"] = os.pathsep.join([str(tmp_path), domain.env["PYTHONPATH"]])
        asking = domain.start("resilience_monitor", {"publish.nav2_speed_limit": True})
        assert asking.wait() == 3
        assert "install ros-$ROS_DISTRO-nav2-msgs" in asking.output
        stack = OtherStack(domain, {})
        inputs = stack.messages(stack.road())
        status = stack.wait_for(lambda s: s.reason is Reason.UNUSABLE_INPUT, "a refusal", **inputs)
        assert "install ros-$ROS_DISTRO-autoware-perception-msgs" in status.message
