"""The bracket of any scenario, on latched topics and in an HTML report."""

from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from launch import LaunchDescription

# The node's parameters that are arguments too. One that is left out keeps the file's value.
OVERRIDES = {
    "scenario": (str, "A scenario's file, or a shipped one's name."),
    "spec": (str, "Replaces the scenario's formula."),
    "report": (str, "An HTML file to write the report to."),
    "keep_alive": (bool, "Stay until stopped, so that late subscribers get the result."),
}


def generate_launch_description():
    descriptions = {"namespace": "The node's namespace.", "params_file": "The node's parameters."}
    descriptions |= {name: description for name, (_, description) in OVERRIDES.items()}
    return LaunchDescription(
        [
            *(
                DeclareLaunchArgument(n, default_value="", description=d)
                for n, d in descriptions.items()
            ),
            OpaqueFunction(function=_node),
        ]
    )


def _node(context):
    given = {name for name, value in context.launch_configurations.items() if value}
    files = [LaunchConfiguration("params_file")] if "params_file" in given else []
    overrides = {
        name: ParameterValue(LaunchConfiguration(name), value_type=OVERRIDES[name][0])
        for name in given & OVERRIDES.keys()
    }
    node = Node(
        package="stlres_ros",
        executable="offline_analysis",
        name="offline_analysis",
        namespace=LaunchConfiguration("namespace"),
        parameters=[*files, overrides],
        output="screen",
        on_exit=_fail_with_the_node,
    )
    return [node]


def _fail_with_the_node(event, context):
    if event.returncode and not context.is_shutdown:
        raise RuntimeError(f"{event.process_name} ended with status {event.returncode}")
