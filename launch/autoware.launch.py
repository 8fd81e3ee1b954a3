"""The resilience monitor on a running Autoware."""

from pathlib import Path

from ament_index_python.packages import PackageNotFoundError, get_package_share_directory
from launch.actions import OpaqueFunction

from launch import LaunchDescription
from stlres_ros.errors import InputError
from stlres_ros.formats.vehicle_info import read_vehicle_info
from stlres_ros.nodes.launching import declare_arguments, declare_overrides, monitor_node

ARGUMENTS = {
    "vehicle_model": ("", "As for Autoware: its package NAME_description has the vehicle_info."),
    "vehicle_info": ("", "The file vehicle_info.param.yaml, instead of a vehicle_model."),
    "namespace": ("", "The node's namespace."),
    "params_file": ("", "Values that win over the preset's."),
    "preset": ("autoware", "A set of values for the monitor's parameters."),
}
TOPICS = {
    "plan": ("/planning/trajectory", "The topic with the planner's Trajectory."),
    "predictions": (
        "/perception/object_recognition/objects",
        "The topic with the PredictedObjects or TrackedObjects.",
    ),
    "odom": ("/localization/kinematic_state", "The topic with the rear axle's Odometry."),
    "velocity_limit": (
        "/planning/scenario_planning/max_velocity_candidates",
        "The topic for the VelocityLimit, if that is published.",
    ),
}
OVERRIDES = {
    "use_sim_time": (bool, "Take the time from /clock."),
    "publish.velocity_limit": (bool, "Cap Autoware's speed. If not, the monitor only watches."),
}


def generate_launch_description():
    arguments = [*declare_arguments(ARGUMENTS | TOPICS), *declare_overrides(OVERRIDES)]
    return LaunchDescription([*arguments, OpaqueFunction(function=_node)])


def _node(context):
    given = context.launch_configurations
    topics = {name: given[name] for name in TOPICS}
    topics["~/velocity_limit"] = topics.pop("velocity_limit")
    return [monitor_node(context, topics, OVERRIDES, _vehicle(given))]


def _vehicle(given):
    """No vehicle is assumed: the margin of a smaller one would be too large."""
    file, model = given["vehicle_info"], given["vehicle_model"]
    if bool(file) == bool(model):
        raise RuntimeError(
            "vehicle_model: give it or vehicle_info, as in vehicle_model:=sample_vehicle"
        )
    try:
        if model:
            share = get_package_share_directory(f"{model}_description")
            file = Path(share, "config", "vehicle_info.param.yaml")
        return read_vehicle_info(Path(file).expanduser())
    except (PackageNotFoundError, ValueError, InputError) as error:
        text = (
            f"vehicle_info: {error}" if file else f"vehicle_model: no package {model}_description"
        )
        raise RuntimeError(text) from None
