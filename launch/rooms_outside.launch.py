"""The five rooms, disturbed by the outside temperature."""

from stlres_ros.nodes.launching import study_launch


def generate_launch_description():
    return study_launch(__file__, "rooms_outside.yaml")
