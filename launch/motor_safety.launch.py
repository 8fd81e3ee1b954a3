"""The DC motor's safety formula, with symmetric bounds."""

from stlres_ros.nodes.launching import study_launch


def generate_launch_description():
    return study_launch(__file__, "motor_safety.yaml")
