"""What a real stack does to the monitor. One process takes it all, and recovers from each."""

import math
from dataclasses import replace

import numpy as np
import pytest
from support.monitor_scene import (
    CONTACT_MARGIN,
    GAP,
    MARGIN,
    SPEED,
    assert_certifies,
    cars,
    ego_at,
    figure_of_eight,
    on_plan,
    straight_plan,
)
from support.monitor_stack import NODE, Stack, assert_withheld, path_message, scene_messages
from support.ros import ros_domain

pytest.importorskip("rclpy")

from geometry_msgs.msg import Quaternion
from rcl_interfaces.srv import ListParameters
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.serialization import serialize_message
from visualization_msgs.msg import Marker, MarkerArray

from stlres_ros.monitor.settings import MonitorSettings
from stlres_ros.monitor.verdict import Reason, Severity
from stlres_ros.nodes.feeding import messages


@pytest.fixture(scope="module")
def shared_stack():
    with ros_domain() as domain:
        yield Stack(domain)


@pytest.fixture
def stack(shared_stack):
    shared_stack.advance(100)
    shared_stack.assert_healthy()
    shared_stack.advance()
    yield shared_stack
    shared_stack.advance(100)
    shared_stack.assert_healthy()
    assert "Traceback" not in shared_stack.process.output


@pytest.fixture
def configure(stack):
    changed = set()

    def change(values):
        result = stack.set_parameters(values)
        assert result.successful, result.reason
        changed.update(values)
        stack.advance()

    yield change
    defaults = MonitorSettings().parameters() | {"clock_timeout": 600.0}
    assert stack.set_parameters({name: defaults.get(name) for name in changed}).successful


def test_the_status_explains_the_margin(stack):
    status = stack.step()
    assert status.answers(stack.time, stack.time)
    assert_certifies(status.contact_margin, CONTACT_MARGIN)
    assert (status.level, status.values["critical_vehicle"]) == (Severity.OK, "lead")
    assert status.number("critical_time") == pytest.approx(10, abs=0.15)
    assert status.number("compute_time") > 0
    stack.client.wait_until(lambda: status.margin in stack.margins, "the same on ~/margin")


def test_replanning_at_10_hz(stack):
    x = 0.0
    for speed in np.linspace(SPEED, SPEED + 2.8, 15).tolist():
        now = stack.advance(0.1)
        plan, state = straight_plan(now, x, speed), ego_at(x, speed=speed)
        status = stack.step(plan=plan, state=state, predictions=cars(now, x=x))
        assert_certifies(status.margin, MARGIN - (speed - SPEED))
        x += 0.1 * speed
    assert (status.level, status.reason) == (Severity.ERROR, Reason.LOW_MARGIN)


def test_vehicles_appear_and_vanish(stack):
    start = stack.time
    stack.step()
    for gaps, margin, critical in [
        ({"lead": GAP, "cut_in": 11}, 0.8, "cut_in"),
        ({"tail": -23, "lead": GAP}, 2.0, "tail"),
        ({}, math.inf, ""),
        ({"lead": GAP}, MARGIN, "lead"),
    ]:
        now = stack.advance()
        x = SPEED * (now - start)
        inputs = scene_messages(now, predictions=cars(now, gaps, x), state=ego_at(x))
        del inputs["plan"]
        status = stack.answer(**inputs)
        assert_certifies(status.margin, margin)
        assert status.values["critical_vehicle"] == critical


def test_predictions_on_another_time_grid(stack):
    status = stack.step(predictions=cars(stack.time, offsets=[-0.37, 0.013, 3.1, 3.15, 17.0]))
    assert_certifies(status.margin, MARGIN)
    assert "extended" not in status.message


@pytest.mark.parametrize("offsets", [[0, 1, 2], [0]])
def test_short_predictions_are_extended(stack, offsets):
    slower = cars(stack.time, speed=9.0, offsets=offsets)
    status = stack.step(predictions=replace(slower, velocity=np.array([[9.0, 0.0]])))
    assert_certifies(status.margin, MARGIN - 1)
    assert f"extended by {10 - offsets[-1]:.1f} s at constant velocity" in status.message


def test_a_nav2_path_needs_a_cruise_speed(stack, configure):
    def answer():
        inputs, plan = scene_messages(stack.time), straight_plan(0)
        del inputs["plan"]
        untimed = replace(plan, t=np.full_like(plan.t, stack.time))
        return stack.answer(path=path_message(untimed), **inputs)

    assert_withheld(answer(), Reason.UNUSABLE_INPUT, "set cruise_speed")
    configure({"cruise_speed": 11})
    status = answer()
    assert_certifies(status.margin, MARGIN - 1)
    assert "path timed at 11 m/s" in status.message


def test_a_timed_path(stack):
    inputs = scene_messages(stack.time)
    del inputs["plan"]
    path = path_message(straight_plan(stack.time, speed=12.0))
    assert_certifies(stack.answer(path=path, **inputs).margin, MARGIN - 2)


def test_a_stopped_ego(stack):
    now = stack.time
    status = stack.step(
        plan=straight_plan(now, speed=0), state=ego_at(speed=0), predictions=cars(now, speed=0)
    )
    assert_certifies(status.margin, MARGIN)


def test_a_reversing_ego(stack):
    parked = cars(stack.time, {"ahead": 23, "behind": -33}, speed=0)
    plan = straight_plan(stack.time, speed=-2)
    status = stack.step(plan=plan, state=ego_at(speed=-2), predictions=parked)
    assert_certifies(status.margin, (33 - 3 - 20) / 10)
    assert status.values["critical_vehicle"] == "behind"


@pytest.mark.parametrize("state", [ego_at(y=5.0), ego_at(yaw=math.pi)])
def test_an_ego_off_its_plan(stack, state):
    assert_withheld(stack.step(state=state), Reason.OFF_PLAN)


def test_a_plan_that_crosses_itself(stack, configure):
    """Only the second pass over the crossing has driven further than 100 m."""
    configure({"spec": "progress >= 100"})
    for elapsed, holds in [(15.0, False), (45.0, True)]:
        plan = figure_of_eight(stack.advance() - elapsed)
        status = stack.step(plan=plan, state=on_plan(plan, stack.time))
        assert status.reason is (Reason.OK if holds else Reason.NO_MARGIN)
    configure({"spec": MonitorSettings.spec})


def test_a_plan_that_runs_out(stack):
    assert stack.step(plan=straight_plan(stack.time, duration=1.0)).margin > 0
    inputs = scene_messages(stack.advance(1.5), state=ego_at(15.0))
    del inputs["plan"]
    assert_withheld(stack.answer(**inputs), Reason.PLAN_ENDED, "ran out 0.50 s ago")


@pytest.mark.parametrize("topic", ["odom", "predictions"])
def test_late_and_repeated_messages(stack, topic):
    start, old = stack.time, scene_messages(stack.time)[topic]
    stack.step()
    for delay in (0.3, 0.6):
        stack.time = start + delay
        status = stack.answer(**(scene_messages(stack.time) | {topic: old}))
        assert (status.margin > 0) == (delay < 0.5)
    assert_withheld(status, Reason.STALE_INPUT, f"{topic} is stale")


def test_an_overtaken_message_is_ignored(stack):
    older = scene_messages(stack.time - 0.05, predictions=cars(stack.time, {}))
    stack.step(predictions=cars(stack.time, {"lead": 13}))
    stack.wait_for(lambda _: len(stack.statuses) > 8, "some verdicts", every=0.02, **older)
    for status in stack.statuses:
        assert_certifies(status.margin, 1.0)


def test_a_stamp_from_the_future_does_not_block_later_messages(stack):
    future = messages.odometry_message(stack.time + 1e9, ego_at())
    status = stack.answer(**(scene_messages(stack.time) | {"odom": future}))
    assert_withheld(status, Reason.FUTURE_INPUT, "use_sim_time")
    stack.assert_healthy()


def test_the_clock_jumps_back(stack):
    stack.step()
    stack.advance(-50)
    assert_withheld(stack.answer(), Reason.FUTURE_INPUT)
    stack.assert_healthy()


def test_the_clock_freezes(stack, configure):
    configure({"clock_timeout": 0.2})
    inputs = scene_messages(stack.time)
    status = stack.wait_for(lambda s: s.reason is Reason.CLOCK_FROZEN, "the watchdog", **inputs)
    assert_withheld(status, Reason.CLOCK_FROZEN, "/clock")
    assert status.level is Severity.STALE


@pytest.mark.parametrize("topic", ["plan", "predictions", "odom"])
@pytest.mark.parametrize("fault", ["nan position", "nan quaternion", "zero quaternion", "frame"])
def test_unusable_messages(stack, topic, fault):
    inputs = scene_messages(stack.time)
    message = inputs[topic]
    if topic == "odom":
        pose, position, rotation = message.pose.pose, "position", "orientation"
    else:
        pose, position, rotation = message.points[1].transforms[0], "translation", "rotation"
    if fault == "frame":
        message.header.frame_id = "elsewhere"
    elif fault == "nan position":
        getattr(pose, position).y = math.nan
    else:
        setattr(pose, rotation, Quaternion(w=0.0 if "zero" in fault else math.nan))
    reason = Reason.FRAME_MISMATCH if fault == "frame" else Reason.UNUSABLE_INPUT
    status = stack.answer(**inputs)
    assert_withheld(status, reason, topic)
    assert status.level is Severity.ERROR


def test_a_ragged_prediction(stack):
    inputs = scene_messages(stack.time)
    inputs["predictions"].points[1].transforms.clear()
    assert_withheld(stack.answer(**inputs), Reason.UNUSABLE_INPUT, "0 transforms")


@pytest.mark.parametrize("reliability", [ReliabilityPolicy.BEST_EFFORT, ReliabilityPolicy.RELIABLE])
@pytest.mark.parametrize(
    "durability", [DurabilityPolicy.TRANSIENT_LOCAL, DurabilityPolicy.VOLATILE]
)
def test_every_quality_of_service_is_heard(stack, reliability, durability):
    stack.connect(qos=QoSProfile(depth=1, reliability=reliability, durability=durability))
    assert_certifies(stack.step().margin, MARGIN)


def test_unlike_publishers_share_a_topic(stack):
    usual = stack.publishers["odom"]
    lossy = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
    other = stack.client.node.create_publisher(usual.msg_type, "odom", lossy)
    for publisher in (other, usual, other, usual):
        stack.publishers["odom"] = publisher
        stack.assert_healthy()
    stack.client.node.destroy_publisher(other)


def test_the_bridge_restarts_from_time_zero(stack):
    assert stack.step(predictions=cars(stack.time, {"lead": 1})).reason is Reason.NO_MARGIN
    stack.connect()
    stack.time = 0.0
    assert_certifies(stack.step().margin, MARGIN)


@pytest.mark.parametrize(
    ("values", "margin"),
    [
        ({"horizon": 5}, 6.0),
        ({"spec": "always (clearance(lead) >= 13)"}, 2.0),
        ({"disturbances.speed": 2.0}, 1.5),
        ({"disturbances.speed": 0, "disturbances.acceleration": 1}, 30 / 50),
        ({"ego.size": [14.8, 2.2]}, 2.5),
        ({"ego.centre_offset": 2.0}, 2.8),
        ({"others.lead.size": [24.8, 2.5]}, 2.0),
        ({"others.lead.radius": 0.4}, 3.2),
        ({"uncertainty.position": 2.0}, 2.8),
        ({"uncertainty.prediction": 5.0}, 2.5),
        ({"uncertainty.prediction_drift": 0.5}, 2.5),
    ],
    ids=str,
)
def test_parameters_change_at_run_time(stack, configure, values, margin):
    configure(values)
    assert_certifies(stack.step().margin, margin)


@pytest.mark.parametrize(
    ("name", "value", "words"),
    [
        ("spec", "always (clearance(others) >=", "spec"),
        ("spec", "always (sped <= 3)", "did you mean 'speed'"),
        ("horizon", -1.0, "out of range"),
        ("horizon", math.nan, "out of range"),
        ("horizon", "long", "give a number"),
        ("horizon", None, "horizon"),
        ("horizn", 5.0, "did you mean 'horizon'"),
        ("rate", 0, "out of range"),
        ("ego.size", [4.8], "[length, width]"),
        ("others.lead.size", [-1.0, 2.0], "others.lead.size"),
        ("disturbances.speed", 0.0, "every weight is 0"),
    ],
)
def test_invalid_parameters_are_refused_and_change_nothing(stack, name, value, words):
    result = stack.set_parameters({"uncertainty.prediction": 9.0, name: value})
    assert not result.successful
    assert words in result.reason


def test_a_deleted_size_is_forgotten(stack):
    assert stack.set_parameters({"others.lead.size": [24.8, 2.5]}).successful
    assert stack.set_parameters({"others.lead.size": None}).successful
    stack.assert_healthy()
    request = ListParameters.Request()
    names = stack.client.call(ListParameters, f"{NODE}/list_parameters", request).result.names
    assert "ego.size" in names and "others.lead.size" not in names


def test_a_flood_is_not_queued(stack):
    crowd = {f"car{k}": GAP + 10 * k for k in range(50)}
    flood = messages.predictions_message(0, cars(0, crowd, offsets=np.linspace(0, 12, 10)))
    stack.step()
    stack.statuses.clear()
    count, start, burst = 1000, stack.time, []
    for k in range(count):
        flood.header.stamp = messages.time_message(start + k * 1e-4)
        burst.append(serialize_message(flood))
    for data in burst:
        stack.publishers["predictions"].publish(data)
    newest = start + (count - 1) * 1e-4
    stack.client.wait_until(
        lambda: any(s.number("predictions_stamp") > newest - 1e-6 for s in stack.statuses),
        "the newest prediction",
    )
    assert len({s.number("predictions_stamp") for s in stack.statuses}) < count / 2
    assert all(status.margin > 0.95 * MARGIN for status in stack.statuses)


def test_markers(stack):
    arrays = stack.client.collect(MarkerArray, f"{NODE}/markers")

    def drawn():
        stack.answer()
        stack.client.wait_until(
            lambda: arrays and messages.seconds(arrays[-1].markers[0].header.stamp) == stack.time,
            "markers",
        )
        return {m.ns: m for m in arrays[-1].markers if m.action == Marker.ADD}

    stack.step()
    markers = drawn()
    for marker in markers.values():
        assert (marker.header.frame_id, marker.color.a, marker.lifetime.sec) == ("map", 1.0, 1)
    fronts = {name: max(p.x for p in m.points) for name, m in markers.items() if m.points}
    expected = {"ego": 2.4, "others": 40.2, "plan": 300, "predictions": 137.8, "critical": 140.2}
    assert fronts == pytest.approx(expected | {"stretch": 132.4}, abs=1.5)
    stack.advance(5)
    assert list(drawn()) == ["verdict"]
