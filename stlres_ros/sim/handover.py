"""Putting the modelled ego on a new plan, in any simulator."""

from __future__ import annotations

from dataclasses import replace

from stlres_ros.driving.geometry.path import Path
from stlres_ros.driving.models.base import PathState
from stlres_ros.driving.models.single_track.model import SingleTrack
from stlres_ros.driving.scene import BodyState, Ego, Plan


def place_on(path: Path, time: float, body: BodyState) -> tuple[float, float, float]:
    """The body's path coordinates. Where the path meets itself, the timetable chooses."""
    return path.locate(body.x, body.y, body.yaw, float(path.progress_at(time)), body.speed)


def handed_over(
    ego: Ego, plan: Plan, time: float, body: BodyState, speed_error: float
) -> tuple[SingleTrack, PathState]:
    """The model of the ego on `plan`, and its state there. The pose and the error carry over."""
    model = SingleTrack(replace(ego, plan=plan))
    return model, PathState(*place_on(model.path, time, body), speed_error)
