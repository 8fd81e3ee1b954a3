"""What a driving certificate or witness search is given."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

from stlres_ros.arrays import Array
from stlres_ros.driving.geometry.traffic import Traffic
from stlres_ros.driving.models.base import EgoModel, PathState
from stlres_ros.driving.scene import Ego, Footprint, Uncertainty, Weights


def padded_body(ego: Ego) -> Footprint:
    body, (ends, sides) = ego.footprint, ego.padding
    if not (ends or sides):
        return body
    return replace(body, length=body.length + 2 * ends, width=body.width + 2 * sides)


class SpeedRecord(NamedTuple):
    """The first excess of measured over planned speed (m/s), and its age (s)."""

    excess: float
    age: float


@dataclass(frozen=True, eq=False)
class DrivingProblem:
    """Everything that is known at the instant from which a certificate looks ahead.

    That instant is `time` on the traffic's clock, `plan_time` on the plan's and `elapsed` on the
    formula's. With `first_speed`, the state's speed error was measured with the speed disturbance
    on top, which hides its true value.

    The formula's `progress` is `origin` (m) more than the path's, and it is judged for
    `judged_for` seconds. With `braking_tail`, an ego that follows its plan brakes beyond its end.
    With `speed_limits`, the ego instead obeys any one limit in that range (m/s). A
    `direction` of +1 or -1 along the path says which way an ego that never reverses goes.
    With `spans` (2, rows), each row of the traffic counts only from and to these seconds from now.
    Until it brakes, an ego of the stopping model may also keep its `gain_of_speed` (m/s^2).
    """

    model: EgoModel
    traffic: Traffic
    weights: Weights
    uncertainty: Uncertainty = Uncertainty()  # noqa: RUF009 (it is frozen)
    state: PathState = PathState()  # noqa: RUF009
    time: float = 0.0
    plan_time: float = 0.0
    elapsed: float = 0.0
    first_speed: SpeedRecord | None = None
    origin: float = 0.0
    judged_for: float = math.inf
    braking_tail: bool = False
    speed_limits: tuple[float, float] | None = None
    direction: float = 0.0
    padded: bool = True
    spans: Array | None = None
    gain_of_speed: float = 0.0

    @property
    def body(self) -> Footprint:
        """The ego's body as a formula sees it if `padded`, and else as it touches."""
        ego = self.model.ego
        return padded_body(ego) if self.padded else ego.footprint

    @property
    def has_lateral_error(self) -> bool:
        return bool(self.weights.steering or self.state.lateral or self.state.heading_error)

    @property
    def speed_is_hidden(self) -> bool:
        return self.first_speed is not None

    @property
    def slack_depends_on_level(self) -> bool:
        """Whether a ReachableSet holds only up to its own level. If not, it holds at any."""
        return self.has_lateral_error or self.speed_is_hidden or self.model.side_slip is not None

    def speed_error(self, level: float) -> tuple[float, float]:
        """The range of the true speed error (m/s), if the disturbance is within `level`.

        Each measurement is the error plus the speed disturbance, and since the first the error
        has changed by at most the acceleration disturbance times its age.
        """
        measured = self.state.speed_error
        if self.first_speed is None:
            return measured, measured
        hidden = level * self.weights.speed
        drifted = hidden + level * self.weights.acceleration * self.first_speed.age
        low = max(measured - hidden, self.first_speed.excess - drifted)
        high = min(measured + hidden, self.first_speed.excess + drifted)
        # If the two disagree, the past disturbance was larger and the first says nothing.
        return (low, high) if low <= high else (measured - hidden, measured + hidden)
