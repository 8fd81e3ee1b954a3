"""The bracket of any scenario, on latched topics and in an HTML report."""

from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node

from launch import LaunchDescription
from stlres_ros.nodes.launching import (
    declare_overrides,
    fail_launch,
    given_overrides,
    parameter_files,
)

OVERRIDES = {
    "scenario": (str, "A scenario's file, or a shipped one's name."),
    "spec": (str, "Replaces the scenario's formula."),
    "report": (str, "An HTML file to write the report to."),
    "keep_alive": (bool, "Stay until stopped, so that late subscribers get the result."),
}


def generate_launch_description():
    return LaunchDescription(
        [
            DeclareLaunchArgument(
                "namespace", default_value="", description="The node's namespace."
            ),
            DeclareLaunchArgument("params_file", default_value="", description="Its parameters."),
            *declare_overrides(OVERRIDES),
            OpaqueFunction(function=_node),
        ]
    )


def _node(context):
    node = Node(
        package="stlres_ros",
        executable="offline_analysis",
        name="offline_analysis",
        namespace=LaunchConfiguration("namespace"),
        parameters=[*parameter_files(context), given_overrides(context, OVERRIDES)],
        output="screen",
        on_exit=fail_launch,
    )
    return [node]
