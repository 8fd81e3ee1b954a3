"""What a driving simulator must do."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Protocol

from stlres_ros.arrays import Array
from stlres_ros.driving.scene import BodyState, Plan, Scene
from stlres_ros.resilience.held_signal import HeldSignal


@dataclass(frozen=True, eq=False)
class Observation:
    """The world at `time` (s since the start), in the scene's frame.

    `others` holds the vehicles that exist now. `collided` stays true once the ego has touched
    one. `achieved` (3,) is the disturbance that really acted over the last step, in the order of
    `driving.scene.CHANNELS`.
    """

    time: float
    ego: BodyState
    others: Mapping[str, BodyState]
    collided: bool
    achieved: Array


class Simulator(Protocol):
    """Plays a scene. A simulator that fails raises UnavailableError."""

    def start(self, scene: Scene) -> Scene:
        """Begin a run at t = 0, ending any before it. Returns the scene with the real bodies."""

    def observe(self) -> Observation:
        """The world now."""

    def step(self, disturbance: HeldSignal) -> Observation:
        """Advance by one fixed step under `disturbance`, whose times count from the start."""

    def follow(self, plan: Plan) -> None:
        """From now on the ego follows this plan, whose times count from the start."""

    def show_margin(self, margin: float) -> None:
        """Draw the margin in the world, if there is anything to draw in."""

    def close(self) -> None:
        """Leave nothing behind. Safe to call twice, and after any failure."""
