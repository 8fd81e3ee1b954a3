"""Declares the monitor's parameters on a node, and checks every change before it is accepted."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from rcl_interfaces.msg import FloatingPointRange, ParameterDescriptor, SetParametersResult
from rclpy.node import Node
from rclpy.parameter import Parameter

from stlres_ros.errors import InputError
from stlres_ros.monitor.settings import MonitorSettings, range_of
from stlres_ros.nodes.monitor.parameters import (
    default_values,
    description_of,
    looks_like_ours,
    read_parameters,
)


class Declarations:
    """`settings` and `rate` always match the parameters. Raises InputError on bad overrides.

    The node must declare its overrides and allow undeclared parameters, since users name the
    vehicles in `others.<name>.size`.
    """

    def __init__(self, node: Node, on_change: Callable[[MonitorSettings], None]) -> None:
        self._node, self._on_change = node, on_change
        given = {
            name: node.get_parameter(name).value
            for name in node.get_parameters_by_prefix("")
            if description_of(name) or looks_like_ours(name)
        }
        self._values = default_values() | given
        self.settings, self.rate = read_parameters(self._values)
        for name, value in self._values.items():
            if name in given:
                node.undeclare_parameter(name)
            node.declare_parameter(name, value, _descriptor(name), ignore_override=True)
        node.add_on_set_parameters_callback(self._on_set)

    def _on_set(self, parameters: list[Parameter]) -> SetParametersResult:
        changes = {p.name: p.value for p in parameters if not self._is_foreign(p.name)}
        try:
            self._apply(self._values | changes)
        except InputError as error:
            return SetParametersResult(successful=False, reason=str(error))
        return SetParametersResult(successful=True)

    def _is_foreign(self, name: str) -> bool:
        """True of ROS's own parameters, such as use_sim_time."""
        return description_of(name) is None and self._node.has_parameter(name)

    def _apply(self, values: Mapping[str, Any]) -> None:
        self.settings, self.rate = read_parameters(values)
        self._values = {name: value for name, value in values.items() if value is not None}
        self._on_change(self.settings)


def _descriptor(name: str) -> ParameterDescriptor:
    # Dynamic typing lets `horizon:=10` stand for 10.0; read_parameters checks the types.
    descriptor = ParameterDescriptor(description=description_of(name), dynamic_typing=True)
    if limits := range_of(name):
        low, high = limits
        descriptor.floating_point_range = [FloatingPointRange(from_value=low, to_value=high)]
    return descriptor
