"""What the launch files have in common.

Arguments are checked before any node starts: after an exception, launch can leave one running.
"""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from launch.actions import DeclareLaunchArgument, IncludeLaunchDescription, Shutdown
from launch.launch_description import LaunchDescription
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from stlres_ros.errors import InputError
from stlres_ros.presets import preset_values

Overrides = Mapping[str, tuple[type, str]]
"""The type and description of each parameter of a node that is a launch argument too."""


def declare_arguments(arguments: Mapping[str, tuple[str, str]]) -> list[Any]:
    """From the default and the description of each."""
    return [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, (default, description) in arguments.items()
    ]


def declare_overrides(overrides: Overrides) -> list[Any]:
    return [
        DeclareLaunchArgument(name, default_value="", description=description)
        for name, (_, description) in overrides.items()
    ]


def given_overrides(context: Any, overrides: Overrides) -> dict[str, Any]:
    """One that is left out keeps its value in the parameters file."""
    values = {}
    for name, (kind, _) in overrides.items():
        if text := context.launch_configurations[name]:
            try:
                values[name] = ParameterValue(LaunchConfiguration(name), value_type=kind)
                values[name].evaluate(context)
            except ValueError:
                raise RuntimeError(f"{name}: {text!r} is not of type {kind.__name__}") from None
    return values


def parameter_files(context: Any) -> list[str]:
    """The argument `params_file`, if given. Launch itself would go on without a missing one."""
    file = context.launch_configurations["params_file"]
    if file and not Path(file).is_file():
        raise RuntimeError(f"params_file: there is no file {file!r}")
    return [file] if file else []


def preset_parameter(context: Any) -> dict[str, str]:
    """The argument `preset`, if given. Left out, it keeps its value in the parameters file."""
    name = context.launch_configurations["preset"]
    try:
        preset_values(name)
    except InputError as error:
        raise RuntimeError(str(error)) from None
    return {"preset": name} if name else {}


def fail_launch(event: Any, context: Any) -> None:
    """An `on_exit` that fails the launch if its process did, which only an exception can."""
    if event.returncode and not context.is_shutdown:
        raise RuntimeError(f"{event.process_name} ended with status {event.returncode}")


def end_launch(event: Any, context: Any) -> Any:
    """The same, and it ends the launch if the process succeeded, too."""
    fail_launch(event, context)
    return None if context.is_shutdown else Shutdown(reason=f"{event.process_name} has finished")


def monitor_node(
    context: Any, topics: Mapping[str, str], overrides: Overrides, values: Any = ()
) -> Any:
    """The monitor. Arguments, and the `values` that come from them, win over `params_file`."""
    given = dict(values) | preset_parameter(context) | given_overrides(context, overrides)
    return Node(
        package="stlres_ros",
        executable="resilience_monitor",
        namespace=LaunchConfiguration("namespace"),
        parameters=[*parameter_files(context), given],
        remappings=list(topics.items()),
        output="screen",
        on_exit=fail_launch,
    )


def study_launch(launch_file: str, config: str) -> LaunchDescription:
    """The offline.launch.py beside `launch_file`, with a file of config/ as its parameters."""
    folder = Path(launch_file).absolute().parent
    parameters = DeclareLaunchArgument(
        "params_file",
        default_value=str(folder.parent / "config" / config),
        description="The node's parameters.",
    )
    offline = PythonLaunchDescriptionSource(str(folder / "offline.launch.py"))
    return LaunchDescription([parameters, IncludeLaunchDescription(offline)])
