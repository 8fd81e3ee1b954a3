"""The DC motor's reach formula, with symmetric bounds."""

from stlres_ros.nodes.launching import study_launch


def generate_launch_description():
    return study_launch(__file__, "motor_reach.yaml")
