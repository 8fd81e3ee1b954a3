"""The monitor, fed from a CARLA world that someone else ticks."""

from launch.actions import DeclareLaunchArgument
from launch.substitutions import LaunchConfiguration, PathJoinSubstitution
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue
from launch_ros.substitutions import FindPackageShare

from launch import LaunchDescription

OBSERVER_PARAMETERS = {
    "host": (str, "localhost", "The CARLA server."),
    "port": (int, "2000", "Its port."),
    "timeout": (float, "10.0", "How long to wait for each of its answers (s)."),
    "check_version": (bool, "true", "Refuse a server whose version is not the client's."),
    "role_name": (str, "hero", "The ego's role name. carla_ros_bridge's is ego_vehicle."),
    "publish_clock": (bool, "true", "Publish /clock. Set false beside carla_ros_bridge."),
    "publish_plan": (bool, "true", "Plan the ego at constant velocity. Set false with a planner."),
}


def generate_launch_description():
    defaults = PathJoinSubstitution([FindPackageShare("stlres_ros"), "config", "monitor.yaml"])
    arguments = {
        **OBSERVER_PARAMETERS,
        "namespace": (str, "", "The nodes' namespace."),
        "params_file": (str, defaults, "The monitor's parameters."),
        "plan": (str, "plan", "The topic with a planner's timed poses for the ego."),
        "path": (str, "path", "The topic with a planner's path, instead of a plan."),
    }
    shared = {
        "package": "stlres_ros",
        "namespace": LaunchConfiguration("namespace"),
        "output": "screen",
    }
    parameters = {
        name: ParameterValue(LaunchConfiguration(name), value_type=kind)
        for name, (kind, _, _) in OBSERVER_PARAMETERS.items()
    }
    # The monitor outlives the observer on purpose: it then publishes 0, and silence would not.
    return LaunchDescription(
        [
            *(
                DeclareLaunchArgument(name, default_value=default, description=description)
                for name, (_, default, description) in arguments.items()
            ),
            Node(executable="carla_observer", parameters=[parameters], **shared),
            Node(
                executable="resilience_monitor",
                parameters=[LaunchConfiguration("params_file"), {"use_sim_time": True}],
                # Not the observer's: its plan must never reach a topic that a controller follows.
                remappings=[(topic, LaunchConfiguration(topic)) for topic in ("plan", "path")],
                **shared,
            ),
        ]
    )
