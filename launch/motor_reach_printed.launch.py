"""The DC motor's reach formula, as printed in the paper."""

from stlres_ros.nodes.launching import study_launch


def generate_launch_description():
    return study_launch(__file__, "motor_reach_printed.yaml")
