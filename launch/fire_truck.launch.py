"""The simulator bridge and the monitor, playing the fire truck or any other driving scenario."""

from launch.actions import DeclareLaunchArgument, OpaqueFunction, Shutdown
from launch.conditions import IfCondition
from launch.substitutions import LaunchConfiguration, PathJoinSubstitution
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue
from launch_ros.substitutions import FindPackageShare

from launch import LaunchDescription

# The bridge's parameters that are arguments too. One that is left out keeps the file's value.
OVERRIDES = {
    "simulator": (str, "embedded or carla."),
    "level": (str, "The disturbance's size: 1.5, or 95% of the certified bound."),
    "profile": (str, "constant, witness, random or sine."),
    "seed": (int, "The seed of the random profile."),
    "scenario": (str, "A driving scenario's file, or a shipped one's name."),
    "real_time_factor": (float, "Simulated seconds per second, at most; 0 is no limit."),
    "repeat": (bool, "Play until stopped. With RViz it is true unless given."),
    "record": (str, "A JSON file to write the runs to."),
    "host": (str, "The CARLA server."),
    "port": (int, "The CARLA server's port."),
    "timeout": (float, "How long to wait for each answer of CARLA (s)."),
    "town": (str, "auto, generated, current, or a CARLA map such as Town05."),
}


def generate_launch_description():
    arguments = [
        ("namespace", "", "The nodes' namespace."),
        ("params_file", _config("fire_truck.yaml"), "The parameters of both nodes."),
        ("rviz", "false", "Show the run in RViz."),
        *((name, "", description) for name, (_, description) in OVERRIDES.items()),
    ]
    declarations = [
        DeclareLaunchArgument(n, default_value=v, description=d) for n, v, d in arguments
    ]
    return LaunchDescription([*declarations, OpaqueFunction(function=_nodes)])


def _nodes(context):
    overrides = {
        name: ParameterValue(LaunchConfiguration(name), value_type=kind)
        for name, (kind, _) in OVERRIDES.items()
        if context.launch_configurations[name]
    }
    with_rviz = IfCondition(LaunchConfiguration("rviz"))
    if with_rviz.evaluate(context):
        # One run would be half over before the window opened.
        overrides.setdefault("repeat", True)
    file, sim_time = LaunchConfiguration("params_file"), {"use_sim_time": True}
    common = {"namespace": LaunchConfiguration("namespace"), "output": "screen", "on_exit": _end}
    return [
        Node(
            package="stlres_ros",
            executable="resilience_monitor",
            parameters=[file, sim_time],
            **common,
        ),
        Node(
            package="stlres_ros",
            executable="simulator_bridge",
            name="simulator_bridge",
            parameters=[file, overrides],
            **common,
        ),
        Node(
            package="rviz2",
            executable="rviz2",
            arguments=["--display-config", _config("fire_truck.rviz")],
            parameters=[sim_time],
            condition=with_rviz,
            **common,
        ),
    ]


def _config(name):
    return PathJoinSubstitution([FindPackageShare("stlres_ros"), "config", name])


def _end(event, context):
    """The launch ends with its first process, and fails if that did."""
    if context.is_shutdown:
        return None
    if event.returncode:
        raise RuntimeError(f"{event.process_name} ended with status {event.returncode}")
    return Shutdown(reason=f"{event.process_name} has finished")
