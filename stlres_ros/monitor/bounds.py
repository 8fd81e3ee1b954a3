"""What one update of the online certificate finds."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class OnlineBounds:
    """The result of one update: `margin` for the formula and `contact_margin` for touching.

    Both hold over `look_ahead` (s), of which the plan covers `plan_left`. `critical_time` is on the
    clock of the update. At that time and at the level `margin`, the ego's progress lies in
    `stretch` (m). `observed_disturbance` is the least level that explains the speeds measured under
    this plan, and `measured_disturbance` the level that acts now. `deadline_missed` is None unless
    new plans restart a deadline. `speed_limit` takes the margin that is needed, and gives m/s.
    """

    margin: float
    contact_margin: float
    critical_vehicle: str | None
    critical_time: float | None
    critical_predicate: str | None
    progress: float
    lateral: float
    heading_error: float
    turns_on_the_spot: bool
    observed_disturbance: float
    measured_disturbance: float
    look_ahead: float
    plan_left: float
    stretch: tuple[float, float] | None
    limited_by: str | None
    deadline_missed: bool | None
    in_the_way_of: str | None
    speed: float
    outruns_its_speed: bool
    lateral_acceleration: float
    speed_limit: Callable[[float], float]
