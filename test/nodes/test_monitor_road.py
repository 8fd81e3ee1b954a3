"""The preset, the speed limit and the reset, over real topics."""

import math

import pytest
from support.monitor_scene import cars, ego_at
from support.monitor_stack import NODE, Stack, scene_messages
from support.ros import ros_domain

pytest.importorskip("rclpy")

from rcl_interfaces.srv import GetParameters
from rclpy.parameter import parameter_value_to_python
from std_msgs.msg import Float64
from std_srvs.srv import Trigger

from stlres_ros.monitor.verdict import Reason
from stlres_ros.presets import preset_values

OWN = {"ego.reaction_time": 1.0, "ego.braking": 4.0, "ego.padding": [0.0, 0.0], "warn_below": 1.0}


@pytest.fixture(scope="module")
def stack():
    with ros_domain() as domain:
        yield Stack(domain, {"preset": "road", **OWN})


def test_given_values_win_over_the_preset_and_the_log_says_so(stack):
    expected = preset_values("road") | OWN
    request = GetParameters.Request(names=list(expected))
    values = stack.client.call(GetParameters, f"{NODE}/get_parameters", request).values
    assert list(map(parameter_value_to_python, values)) == list(expected.values())
    assert "replace the preset's for ego.reaction_time" in stack.process.output


def test_the_preset_cannot_be_changed_but_its_values_can(stack):
    assert "start-up" in stack.set_parameters({"preset": ""}).reason
    assert stack.set_parameters({"error_below": 0.1}).successful


def test_the_speed_limit_is_published_and_is_zero_on_bad_input(stack):
    limits = stack.client.collect(Float64, f"{NODE}/speed_limit", convert=lambda m: m.data)
    stack.client.wait_until(lambda: limits, "a first limit")

    def published(**scene):
        stack.advance()
        status = stack.step(**scene)
        stack.client.wait_until(lambda: limits and limits[-1] == status.speed_limit, "the limit")
        return limits[-1]

    # From 1 m/s above the limit, the ego just stops in the 48 m.
    exact = math.sqrt(4**2 + 2 * 4 * 48) - 4 - 1
    assert 0.97 * exact <= published(predictions=cars(stack.time, {"lead": 48}, speed=0)) <= exact
    assert published(predictions=cars(stack.time, {})) == math.inf
    assert published(state=ego_at(x=math.nan)) == 0


def test_a_deadline_outlasts_replanning_until_a_reset():
    own = {"spec": "eventually[0,10] (progress >= 60)", "restart_on_plan": False}
    with ros_domain() as domain:
        stack = Stack(domain, own)
        assert stack.step().margin == pytest.approx(4, rel=0.03)
        stack.advance(5)
        assert stack.step().reason is Reason.NO_MARGIN
        assert stack.client.call(Trigger, f"{NODE}/reset", Trigger.Request()).success
        status = stack.wait_for(lambda s: s.margin > 0, "a margin", **scene_messages(stack.time))
        assert status.margin == pytest.approx(4, rel=0.03)


def test_an_unknown_preset_ends_the_node():
    with ros_domain() as domain:
        monitor = domain.start("resilience_monitor", {"preset": "raod"})
        assert monitor.wait() == 2
        assert "preset: there is none named 'raod'" in monitor.output
