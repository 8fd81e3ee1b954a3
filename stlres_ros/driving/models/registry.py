"""Which model an ego has."""

from __future__ import annotations

from stlres_ros.driving.models.single_track.model import SingleTrack
from stlres_ros.driving.models.stopping.model import StoppingModel
from stlres_ros.driving.scene import Ego


def ego_model(ego: Ego) -> SingleTrack:
    """The model of a run from the start of the ego's plan."""
    return StoppingModel(ego) if ego.reaction_time else SingleTrack(ego)
