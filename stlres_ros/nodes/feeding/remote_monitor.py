"""The monitor as another node addresses it."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from rcl_interfaces.srv import SetParametersAtomically
from rclpy.client import Client
from rclpy.node import Node
from rclpy.parameter import Parameter

from stlres_ros.errors import InputError
from stlres_ros.nodes.common.parameters import ros_value


def monitor_name(node: Node, monitor: str) -> str:
    """The full name of the node that the parameter `monitor` gives."""
    try:
        return str(node.resolve_topic_name(monitor, only_expand=True))
    except (RuntimeError, ValueError):
        raise InputError(f"monitor: {monitor!r} is not a node's name") from None


def parameter_client(node: Node, monitor: str) -> Client:
    return node.create_client(SetParametersAtomically, f"{monitor}/set_parameters_atomically")


def parameter_request(values: Mapping[str, Any]) -> SetParametersAtomically.Request:
    """All of these are set, or none. A value of None deletes its parameter."""
    parameters = [
        Parameter(name, value=ros_value(value)).to_parameter_msg() for name, value in values.items()
    ]
    return SetParametersAtomically.Request(parameters=parameters)
