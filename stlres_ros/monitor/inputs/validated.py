"""What is left of the newest messages once every check has passed."""

from __future__ import annotations

from dataclasses import dataclass

from stlres_ros.driving.scene import BodyState
from stlres_ros.monitor.inputs.predictions import Predictions
from stlres_ros.monitor.inputs.received_plan import ReceivedPlan


@dataclass(frozen=True, eq=False)
class ValidatedInputs:
    """Usable inputs in one `frame`. The `state` of the body's centre was measured at `time`.

    `yaw_rate` is in rad/s. `notes` say what was assumed on the way from the messages.
    """

    now: float
    time: float
    state: BodyState
    plan: ReceivedPlan
    predictions: Predictions
    frame: str
    yaw_rate: float = 0.0
    notes: tuple[str, ...] = ()
