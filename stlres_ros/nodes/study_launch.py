"""What the launch files of the case studies have in common."""

from __future__ import annotations

from pathlib import Path

from launch.actions import DeclareLaunchArgument, IncludeLaunchDescription
from launch.launch_description import LaunchDescription
from launch.launch_description_sources import PythonLaunchDescriptionSource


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
