"""The simulator bridge and the monitor, playing the fire truck or any other driving scenario."""

from pathlib import Path

from ament_index_python import get_package_share_directory
from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch.conditions import IfCondition
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node

from launch import LaunchDescription
from stlres_ros.nodes.launching import (
    declare_overrides,
    end_launch,
    given_overrides,
    parameter_files,
    preset_parameter,
)
from stlres_ros.presets import preset_values

CONFIG = Path(get_package_share_directory("stlres_ros"), "config")
SIM_TIME = {"use_sim_time": True}
OVERRIDES = {
    "simulator": (str, "embedded or carla."),
    "level": (str, "The disturbance's size: 1.5, or 95% of the certified bound."),
    "profile": (str, "constant, witness, random or sine."),
    "seed": (int, "The seed of the random profile."),
    "scenario": (str, "A driving scenario's file, or a shipped one's name."),
    "planner_topic": (str, "Take each step's plan from your own node, on this topic."),
    "planner_timeout": (float, "How long to wait for each plan (s of wall time)."),
    "obey_speed_limit": (bool, "Cap the plan's speed at the monitor's limit."),
    "real_time_factor": (float, "Simulated seconds per second, at most; 0 is no limit."),
    "repeat": (bool, "Play until stopped. With RViz it is true unless given."),
    "record": (str, "A JSON file to write the runs to."),
    "host": (str, "The CARLA server."),
    "port": (int, "The CARLA server's port."),
    "timeout": (float, "How long to wait for each answer of CARLA (s)."),
    "town": (str, "auto, generated, current, or a CARLA map such as Town05."),
    "control": (str, "velocity or teleport."),
    "check_version": (bool, "Refuse a server of another release than the client's."),
}


def generate_launch_description():
    arguments = [
        ("namespace", "", "The nodes' namespace."),
        ("params_file", str(CONFIG / "fire_truck.yaml"), "The parameters of both nodes."),
        ("preset", "", "A set of values for the monitor's parameters, such as road."),
        ("rviz", "false", "Show the run in RViz."),
    ]
    own = [DeclareLaunchArgument(n, default_value=v, description=d) for n, v, d in arguments]
    return LaunchDescription([*own, *declare_overrides(OVERRIDES), OpaqueFunction(function=_nodes)])


def _nodes(context):
    files, overrides = parameter_files(context), given_overrides(context, OVERRIDES)
    preset = preset_parameter(context)
    monitor = SIM_TIME | preset
    if preset and files == [str(CONFIG / "fire_truck.yaml")]:
        # The user did not choose this file's thresholds, so they must not win over the preset's.
        monitor |= preset_values(preset["preset"])
    viewers = []
    if IfCondition(LaunchConfiguration("rviz")).evaluate(context):
        layout = ["--display-config", str(CONFIG / "fire_truck.rviz")]
        viewers.append(_node("rviz2", "rviz2", [SIM_TIME], layout))
        # One run would be half over before the window opened.
        overrides.setdefault("repeat", True)
    # RViz goes first, so that nothing has started if it is not installed.
    return [
        *viewers,
        _node("stlres_ros", "resilience_monitor", [*files, monitor]),
        _node("stlres_ros", "simulator_bridge", [*files, overrides | preset]),
    ]


def _node(package, name, parameters, arguments=()):
    return Node(
        package=package,
        executable=name,
        # Named, so that our values win over those in a file's section for this node.
        name=name,
        namespace=LaunchConfiguration("namespace"),
        parameters=parameters,
        arguments=arguments,
        output="screen",
        on_exit=end_launch,
    )
