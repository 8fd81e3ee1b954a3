"""The five rooms, with a disturbance in each."""

from stlres_ros.nodes.launching import study_launch


def generate_launch_description():
    return study_launch(__file__, "rooms.yaml")
