"""Declares a table of parameters on a node, which must have declared its overrides."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from rcl_interfaces.msg import FloatingPointRange, ParameterDescriptor, SetParametersResult
from rclpy.node import Node

from stlres_ros.errors import InputError
from stlres_ros.formats.output import check_writable
from stlres_ros.parameters import Parameter, ParameterTable
from stlres_ros.wording import located


def overrides(node: Node, table: ParameterTable) -> dict[str, Any]:
    """The values that the user gave, before `declare`."""
    names = filter(table.claims, node.get_parameters_by_prefix(""))
    return {name: node.get_parameter(name).value for name in names}


def declare(
    node: Node,
    table: ParameterTable,
    read_only: bool = True,
    defaults: Mapping[str, Any] | None = None,
) -> dict[str, Any]:
    """Declare every row, and return the checked values. Raises InputError on a bad override.

    `defaults` replace those of the table.
    """
    given = overrides(node, table)
    values = table.checked({**(defaults or {}), **given})
    for name, value in values.items():
        if name in given:
            node.undeclare_parameter(name)
        descriptor = _descriptor(table[name], read_only)
        node.declare_parameter(name, ros_value(value), descriptor, ignore_override=True)
    return values


def follow_changes(
    node: Node,
    table: ParameterTable,
    values: dict[str, Any],
    apply: Callable[[dict[str, Any]], None],
) -> None:
    """Call `apply` with all the values at each change. An InputError refuses the change.

    For rows whose names the user chooses, the node must allow undeclared parameters.
    """

    def on_set(parameters: list[Any]) -> SetParametersResult:
        nonlocal values
        # A name that is declared and not in the table is ROS's own, such as use_sim_time.
        ours = [p for p in parameters if p.name in table or not node.has_parameter(p.name)]
        try:
            changed = table.checked(values | {p.name: p.value for p in ours})
            apply(changed)
        except InputError as error:
            return SetParametersResult(successful=False, reason=str(error))
        values = changed
        return SetParametersResult(successful=True)

    node.add_on_set_parameters_callback(on_set)


def ros_value(value: Any) -> Any:
    """ROS holds a pair as a list."""
    return list(value) if isinstance(value, tuple) else value


def check_output(name: str, value: str, scenario: Path | None) -> Path | None:
    """The file that a parameter names, if any, refused now rather than after the work."""
    if not value:
        return None
    path = Path(os.path.expanduser(value))
    with located(name):
        check_writable(path)
        if scenario and path.resolve() == scenario.resolve():
            raise InputError(f"{path}: is the scenario itself. Choose another name.")
    return path


def _descriptor(row: Parameter, read_only: bool) -> ParameterDescriptor:
    # Dynamic typing lets a change to 10 stand for 10.0; the table checks the types.
    descriptor = ParameterDescriptor(
        description=row.description, read_only=read_only, dynamic_typing=row.free or not read_only
    )
    if row.range and isinstance(row.default, float):
        low, high = row.range
        descriptor.floating_point_range = [FloatingPointRange(from_value=low, to_value=high)]
    return descriptor
