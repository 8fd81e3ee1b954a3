"""The resilience monitor alone, for your own stack."""

from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node

from launch import LaunchDescription
from stlres_ros.nodes.launching import (
    declare_overrides,
    fail_launch,
    given_overrides,
    parameter_files,
    preset_parameter,
)

OVERRIDES = {"use_sim_time": (bool, "Take the time from /clock.")}
INPUTS = {
    "plan": "the ego's timed poses (trajectory_msgs/MultiDOFJointTrajectory)",
    "path": "the ego's path, instead of a plan (nav_msgs/Path)",
    "predictions": "the other vehicles' timed poses (trajectory_msgs/MultiDOFJointTrajectory)",
    "odom": "the ego's state (nav_msgs/Odometry)",
}


def generate_launch_description():
    arguments = [
        ("namespace", "", "The node's namespace."),
        ("params_file", "", "Its parameters; start from config/monitor.yaml."),
        ("preset", "", "A set of values for the monitor's parameters, such as road."),
        *((topic, topic, f"The topic with {content}.") for topic, content in INPUTS.items()),
    ]
    declarations = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, default, description in arguments
    ]
    return LaunchDescription(
        [*declarations, *declare_overrides(OVERRIDES), OpaqueFunction(function=_node)]
    )


def _node(context):
    node = Node(
        package="stlres_ros",
        executable="resilience_monitor",
        namespace=LaunchConfiguration("namespace"),
        parameters=[
            *parameter_files(context),
            preset_parameter(context) | given_overrides(context, OVERRIDES),
        ],
        remappings=[(topic, LaunchConfiguration(topic)) for topic in INPUTS],
        output="screen",
        on_exit=fail_launch,
    )
    return [node]
