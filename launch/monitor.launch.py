"""The resilience monitor alone, for your own stack."""

from launch.actions import DeclareLaunchArgument
from launch.substitutions import LaunchConfiguration, PathJoinSubstitution
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue
from launch_ros.substitutions import FindPackageShare

from launch import LaunchDescription

INPUTS = {
    "plan": "the ego's timed poses (trajectory_msgs/MultiDOFJointTrajectory)",
    "path": "the ego's path, instead of a plan (nav_msgs/Path)",
    "predictions": "the other vehicles' timed poses (trajectory_msgs/MultiDOFJointTrajectory)",
    "odom": "the ego's state (nav_msgs/Odometry)",
}


def generate_launch_description():
    defaults = PathJoinSubstitution([FindPackageShare("stlres_ros"), "config", "monitor.yaml"])
    arguments = [
        ("namespace", "", "The node's namespace."),
        ("params_file", defaults, "The monitor's parameters."),
        ("use_sim_time", "false", "Take the time from /clock."),
        *((topic, topic, f"The topic with {content}.") for topic, content in INPUTS.items()),
    ]
    use_sim_time = ParameterValue(LaunchConfiguration("use_sim_time"), value_type=bool)
    monitor = Node(
        package="stlres_ros",
        executable="resilience_monitor",
        namespace=LaunchConfiguration("namespace"),
        parameters=[LaunchConfiguration("params_file"), {"use_sim_time": use_sim_time}],
        remappings=[(topic, LaunchConfiguration(topic)) for topic in INPUTS],
        output="screen",
    )
    declarations = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, default, description in arguments
    ]
    return LaunchDescription([*declarations, monitor])
