"""The resilience monitor alone, for your own stack."""

from launch.actions import OpaqueFunction

from launch import LaunchDescription
from stlres_ros.nodes.launching import declare_arguments, declare_overrides, monitor_node

ARGUMENTS = {
    "namespace": ("", "The node's namespace."),
    "params_file": ("", "Its parameters; start from config/monitor.yaml."),
    "preset": ("", "A set of values for the monitor's parameters, such as road."),
}
TOPICS = {
    "plan": ("plan", "The topic with the ego's timed poses, or Autoware's Trajectory."),
    "path": ("path", "The topic with the ego's nav_msgs/Path, instead of a plan."),
    "predictions": ("predictions", "The topic with the other vehicles' timed poses, or objects."),
    "odom": ("odom", "The topic with the ego's nav_msgs/Odometry."),
    "nav2_speed_limit": ("speed_limit", "The topic for Nav2's SpeedLimit, if that is published."),
}
OVERRIDES = {
    "use_sim_time": (bool, "Take the time from /clock."),
    "cruise_speed": (float, "The speed along a path with no timing (m/s)."),
    "publish.nav2_speed_limit": (bool, "Cap Nav2's speed. If not, the monitor only watches."),
}


def generate_launch_description():
    arguments = [*declare_arguments(ARGUMENTS | TOPICS), *declare_overrides(OVERRIDES)]
    return LaunchDescription([*arguments, OpaqueFunction(function=_node)])


def _node(context):
    topics = {name: context.launch_configurations[name] for name in TOPICS}
    topics["~/nav2_speed_limit"] = topics.pop("nav2_speed_limit")
    return [monitor_node(context, topics, OVERRIDES)]
