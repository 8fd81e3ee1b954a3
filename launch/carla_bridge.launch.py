"""The resilience monitor on one vehicle of a running carla_ros_bridge."""

from launch.actions import OpaqueFunction

from launch import LaunchDescription
from stlres_ros.nodes.launching import declare_arguments, declare_overrides, monitor_node

ARGUMENTS = {
    "role_name": ("ego_vehicle", "The vehicle's role in the bridge. It stands for ROLE in topics."),
    "namespace": ("", "The node's namespace."),
    "params_file": ("", "Values that win over the preset's, such as ego.size."),
    "preset": ("carla", "A set of values for the monitor's parameters."),
    "use_sim_time": ("true", "Take the time from /clock."),
}
TOPICS = {
    "path": ("/carla/ROLE/waypoints", "The topic with the route's Path."),
    "predictions": ("/carla/ROLE/objects", "The topic with the ObjectArray."),
    "odom": ("/carla/ROLE/odometry", "The topic with the vehicle's Odometry."),
}
OVERRIDES = {
    "cruise_speed": (float, "The speed at which the waypoints are driven (m/s)."),
    "odom_twist_in_parent_frame": (bool, "For a bridge whose odometry has its twist in map."),
}


def generate_launch_description():
    arguments = [*declare_arguments(ARGUMENTS | TOPICS), *declare_overrides(OVERRIDES)]
    return LaunchDescription([*arguments, OpaqueFunction(function=_node)])


def _node(context):
    given = context.launch_configurations
    topics = {name: given[name].replace("ROLE", given["role_name"]) for name in TOPICS}
    return [monitor_node(context, topics, OVERRIDES | {"use_sim_time": (bool, "")})]
