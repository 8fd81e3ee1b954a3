"""The released topics, services and parameters, as another node sees them over DDS."""

from contextlib import suppress

import pytest
from support.carla_server import HOST, StandIn, needs_carla
from support.ros import ros_domain

# These come with some ROS distributions only.
NOT_OURS = ("type_description", "/parameter_events")


@pytest.fixture
def domain():
    with ros_domain() as domain:
        yield domain


def connections_of(client, name):
    """In a namespace, so that relative, private and absolute names all differ."""
    for role, ask in {
        "publishes": client.node.get_publisher_names_and_types_by_node,
        "subscribes to": client.node.get_subscriber_names_and_types_by_node,
        "serves": client.node.get_service_names_and_types_by_node,
        "calls": client.node.get_client_names_and_types_by_node,
    }.items():
        for topic, kinds in ask(name, "/car"):
            if not any(word in topic for word in NOT_OURS):
                yield from (f"{role} {topic}: {kind}" for kind in kinds)


def parameters_of(client, name, given):
    from rcl_interfaces.srv import DescribeParameters, GetParameters, ListParameters
    from rclpy.parameter import Parameter, parameter_value_to_python

    def call(kind, service, **request):
        return client.call(kind, f"/car/{name}/{service}_parameters", kind.Request(**request))

    listed = call(ListParameters, "list").result.names
    names = [key for key in listed if not any(word in key for word in NOT_OURS)]
    values = call(GetParameters, "get", names=names).values
    descriptors = call(DescribeParameters, "describe", names=names).descriptors
    for key, value, descriptor in zip(names, values, descriptors, strict=True):
        yield f"parameter {key}: is {Parameter.Type(value.type).name}"
        if key not in given:
            yield f"parameter {key}: defaults to {parameter_value_to_python(value)!r}"
        if descriptor.dynamic_typing:
            yield f"parameter {key}: takes other types"
        if not descriptor.read_only:
            yield f"parameter {key}: can be set while running"


def lost_by(domain, lost, name, given=()):
    domain.start(name, given, ["-r", "__ns:=/car"])
    client = domain.client()
    parameters = list(parameters_of(client, name, given))
    client.wait_until(lambda: (name, "/car") in client.node.get_node_names_and_namespaces(), name)

    def missing():
        return lost(f"node_{name}", [*parameters, *connections_of(client, name)])

    with suppress(TimeoutError):
        client.wait_until(lambda: not missing(), "discovery", timeout=20)
    return missing()


@pytest.mark.parametrize("name", ["resilience_monitor", "simulator_bridge", "offline_analysis"])
def test_a_node_keeps_its_interface(domain, lost, name):
    assert lost_by(domain, lost, name) == []


@needs_carla
def test_the_observer_keeps_its_interface(domain, lost):
    from stlres_ros.nodes.carla_observer import PARAMETERS

    with StandIn() as server:
        assert lost_by(domain, lost, "carla_observer", {"host": HOST, "port": server.port}) == []
    # Running it with these two defaults would reach for a server that is not the test's own.
    assert (PARAMETERS["host"].default, PARAMETERS["port"].default) == ("localhost", 2000)


def test_the_status_keeps_its_keys(domain, lost):
    from diagnostic_msgs.msg import DiagnosticArray

    domain.start("resilience_monitor")
    client = domain.client()
    messages = client.collect(DiagnosticArray, "/resilience_monitor/status")
    (status,) = client.wait_until(lambda: messages, "a status")[0].status
    assert lost("status_keys", [pair.key for pair in status.values]) == []
