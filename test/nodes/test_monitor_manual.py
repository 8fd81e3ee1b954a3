"""The manual's tables and the shipped configuration, against what a running node declares."""

import re
from pathlib import Path

import pytest
import yaml
from support.monitor_stack import NODE, Stack
from support.ros import ros_domain

pytest.importorskip("rclpy")

from rcl_interfaces.srv import DescribeParameters, GetParameters, ListParameters
from rclpy.parameter import parameter_value_to_python

from stlres_ros.monitor.settings import PARAMETERS
from stlres_ros.monitor.verdict import Reason, Verdict

ROOT = Path(__file__).resolve().parents[2]
OF_ROS_ITSELF = {"use_sim_time", "start_type_description_service"}
OF_EVERY_NODE = {"/rosout", "/parameter_events", "/clock"}


def table(first_heading):
    """The other cells of each row, by its first."""
    page = (ROOT / "docs" / "monitor.md").read_text()
    rows = re.search(rf"^\| {first_heading} \|.*\n.*\n((?:\|.*\n)+)", page, re.MULTILINE)[1]
    cells = [[cell.strip(" `") for cell in row.split("|")[1:-1]] for row in rows.splitlines()]
    return {first: rest for first, *rest in cells}


def flattened(tree, prefix=""):
    for key, value in tree.items():
        if isinstance(value, dict):
            yield from flattened(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


@pytest.fixture(scope="module")
def stack():
    with ros_domain() as domain:
        yield Stack(domain, {"clock_timeout": 0.5})


@pytest.fixture(scope="module")
def declared(stack):
    """The value and the description of each parameter."""

    def ask(service, name, **request):
        return stack.client.call(service, f"{NODE}/{name}_parameters", service.Request(**request))

    names = sorted(set(ask(ListParameters, "list").result.names) - OF_ROS_ITSELF)
    values = map(parameter_value_to_python, ask(GetParameters, "get", names=names).values)
    descriptors = ask(DescribeParameters, "describe", names=names).descriptors
    return {d.name: (value, d.description) for d, value in zip(descriptors, values, strict=True)}


def test_the_parameter_table(declared):
    documented = {name: (yaml.safe_load(v), text) for name, (v, text) in table("parameter").items()}
    by_vehicle = {r.name: (None, r.description) for r in PARAMETERS.rows if "<name>" in r.name}
    assert documented == declared | by_vehicle


def test_the_shipped_configuration_holds_the_defaults(declared):
    (section,) = yaml.safe_load((ROOT / "config" / "monitor.yaml").read_text()).values()
    assert dict(flattened(section["ros__parameters"])) == {k: v for k, (v, _) in declared.items()}


def test_the_topic_table(stack):
    node, name = stack.client.node, NODE.lstrip("/")
    documented = {
        ("/" + topic.replace("~", name).lstrip("/"), direction, kind)
        for topic, (direction, kind, _) in table("topic").items()
    }

    def found():
        if name not in node.get_node_names():
            return set()
        ends = {
            "in": node.get_subscriber_names_and_types_by_node(name, "/"),
            "out": node.get_publisher_names_and_types_by_node(name, "/"),
        }
        return {
            (topic, direction, kinds[0].replace("/msg/", "/"))
            for direction, topics in ends.items()
            for topic, kinds in topics
            if topic not in OF_EVERY_NODE
        }

    stack.client.wait_until(lambda: len(found()) >= len(documented), "the node's topics")
    assert found() == documented


def test_the_status_tables(stack):
    assert list(table("key")) == list(stack.statuses[-1].values)
    reasons = table("reason")
    assert set(reasons) == {reason.value for reason in Reason}
    for reason, (level, _) in list(reasons.items())[6:]:
        assert Verdict.withheld(Reason(reason), "").level.name == level
