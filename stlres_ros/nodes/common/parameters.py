"""Parameters that a node reads once, as it starts."""

from __future__ import annotations

import difflib
import math
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from rcl_interfaces.msg import ParameterDescriptor
from rclpy.node import Node

from stlres_ros.errors import InputError
from stlres_ros.formats.output import check_writable
from stlres_ros.wording import located

_KINDS = {bool: "true or false", int: "a whole number", float: "a number", str: "text"}


class Fixed(NamedTuple):
    """A value has the default's type, unless it is `free` for its reader to check."""

    default: bool | int | float | str
    description: str
    free: bool = False


def declare_fixed(node: Node, table: Mapping[str, Fixed]) -> dict[str, Any]:
    """Declare them read-only and return their values. The node must have declared its overrides."""
    given = {name: node.get_parameter(name).value for name in node.get_parameters_by_prefix("")}
    for name in given.keys() - table.keys():
        # Any other name may be meant for another node that shares the file.
        if close := difflib.get_close_matches(name, table, n=1, cutoff=0.8):
            raise InputError(f"{name}: there is no such parameter; did you mean '{close[0]}'?")
    values = {}
    for name, entry in table.items():
        value = given.get(name, entry.default)
        values[name] = value if entry.free else _typed(name, value, type(entry.default))
        if name in given:
            node.undeclare_parameter(name)
        descriptor = ParameterDescriptor(
            description=entry.description, read_only=True, dynamic_typing=entry.free
        )
        node.declare_parameter(name, values[name], descriptor, ignore_override=True)
    return values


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


def _typed(name: str, value: object, kind: type) -> object:
    """ROS itself would refuse `timeout:=5`, since 5 is not a double."""
    if kind is float and type(value) is int:
        value = float(value)
    if type(value) is not kind or (isinstance(value, float) and math.isnan(value)):
        raise InputError(f"{name}: give {_KINDS[kind]}, not {value!r}")
    return value
