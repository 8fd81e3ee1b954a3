"""Which model an ego has."""

from __future__ import annotations

from stlres_ros.driving.models.single_track.model import SingleTrack
from stlres_ros.driving.scene import Ego


def ego_model(ego: Ego) -> SingleTrack:
    return SingleTrack(ego)
