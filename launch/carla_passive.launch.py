"""The monitor, fed from a CARLA world that someone else ticks."""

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

ARGUMENTS = {
    "namespace": ("", "The nodes' namespace."),
    "params_file": ("", "The parameters of both nodes; start from config/monitor.yaml."),
    "preset": ("", "A set of values for the monitor's parameters, such as road."),
    "plan": ("plan", "The topic with a planner's timed poses for the ego."),
    "path": ("path", "The topic with a planner's path, instead of a plan."),
}
OBSERVER_OVERRIDES = {
    "host": (str, "The CARLA server."),
    "port": (int, "The CARLA server's port."),
    "timeout": (float, "How long to wait for each answer of CARLA (s)."),
    "check_version": (bool, "Refuse a server whose version is not the client's."),
    "role_name": (str, "The ego's role name: hero, unless given."),
    "publish_clock": (bool, "Publish /clock. Set it to false beside carla_ros_bridge."),
    "publish_plan": (bool, "Plan the ego at constant velocity. Set it to false with a planner."),
}


def generate_launch_description():
    actions = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, (default, description) in ARGUMENTS.items()
    ]
    actions += [*declare_overrides(OBSERVER_OVERRIDES), OpaqueFunction(function=_nodes)]
    return LaunchDescription(actions)


def _nodes(context):
    def node(executable, parameters, remapped=()):
        return Node(
            package="stlres_ros",
            executable=executable,
            namespace=LaunchConfiguration("namespace"),
            parameters=[*parameter_files(context), parameters],
            remappings=[(topic, LaunchConfiguration(topic)) for topic in remapped],
            output="screen",
            on_exit=fail_launch,
        )

    # The observer is not remapped: its plan must never reach a topic that a controller follows.
    return [
        node("carla_observer", given_overrides(context, OBSERVER_OVERRIDES)),
        node(
            "resilience_monitor",
            {"use_sim_time": True, **preset_parameter(context)},
            ("plan", "path"),
        ),
    ]
