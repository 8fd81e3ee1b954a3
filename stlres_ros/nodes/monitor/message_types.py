"""Importing a message type only when it is needed, since most come with a user's own stack."""

from __future__ import annotations

from importlib import import_module
from typing import Any

from rclpy.type_support import check_for_type_support

from stlres_ros.errors import UnavailableError
from stlres_ros.wording import reason


def message_type(name: str) -> Any:
    """The class of a name such as nav_msgs/msg/Path. Raises UnavailableError."""
    module, _, message = name.replace("/", ".").rpartition(".")
    try:
        kind = getattr(import_module(module), message)
        check_for_type_support(kind)
    except Exception as error:  # A package that was built for another ROS fails in many ways.
        package = name.partition("/")[0]
        raise UnavailableError(
            f"{name} cannot be imported ({reason(error)}); source the workspace that has "
            f"{package}, or install ros-$ROS_DISTRO-{package.replace('_', '-')}, and restart"
        ) from None
    return kind
