"""`stlres regress` as a launch file. `ros2 launch` exits with 1 unless every scenario passes."""

from pathlib import Path

from launch.actions import DeclareLaunchArgument, ExecuteProcess, OpaqueFunction
from launch.conditions import IfCondition
from launch.substitutions import LaunchConfiguration
from launch_ros.substitutions import ExecutableInPackage

from launch import LaunchDescription

# Each is the flag of the same name, and is left out when empty.
FLAGS = {
    "simulator": "embedded (the default) or carla.",
    "host": "The CARLA server.",
    "port": "The CARLA server's port.",
    "timeout": "Seconds to wait for each answer of a server.",
    "town": "auto, generated, current, or a CARLA map such as Town05.",
    "control": "velocity or teleport.",
    "planner": "Your planning function, as MODULE:NAME.",
    "planner_timeout": "Seconds that one call of it may take.",
    "case_timeout": "Seconds that one case may take.",
    "jobs": "How many local processes.",
    "scheduler": "A Dask scheduler, as tcp://HOST:PORT.",
    "baseline": "An earlier results.json: fail if a margin has shrunk since.",
}
OUTPUTS = {
    "output": "results.json",
    "junit": "junit.xml",
    "report": "report.html",
    "maps": "maps",
    "witnesses": "witnesses",
}


def generate_launch_description():
    arguments = [
        ("scenarios", "", "A scenario file or a folder of them; by default the shipped suite."),
        ("results", "stlres_results", "The folder for the JSON, JUnit XML, report and maps."),
        ("obey_speed_limit", "false", "Cap the plan's speed at the monitor's limit."),
        ("check_version", "true", "Refuse a server of another release than the client's."),
        *((name, "", description) for name, description in FLAGS.items()),
    ]
    declarations = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, default, description in arguments
    ]
    return LaunchDescription([*declarations, OpaqueFunction(function=regress)])


def regress(context):
    def value(name):
        return LaunchConfiguration(name).perform(context)

    def is_on(name):
        return IfCondition(LaunchConfiguration(name)).evaluate(context)

    flags = {name: value(name) for name in FLAGS}
    flags |= {name: Path(value("results"), file) for name, file in OUTPUTS.items()}
    command = [ExecutableInPackage("stlres", "stlres_ros"), "regress"]
    command += [f"--{name.replace('_', '-')}={given}" for name, given in flags.items() if given]
    if is_on("obey_speed_limit"):
        command.append("--obey-speed-limit")
    if not is_on("check_version"):
        command.append("--no-version-check")
    if value("scenarios"):
        command += ["--", value("scenarios")]
    return [ExecuteProcess(cmd=command, name="regress", output="screen", on_exit=pass_on_failure)]


def pass_on_failure(event, context):
    # Launch ignores its processes' statuses: an exception is the one way to make it fail.
    if event.returncode != 0:
        raise RuntimeError(f"stlres regress ended with status {event.returncode}")
