"""What the monitor remembers from one plan to the next."""

from __future__ import annotations

from dataclasses import dataclass, field

from stlres_ros.monitor.formula.deadlines import DeadlineWatch
from stlres_ros.monitor.formula.remaining import RemainingFormula
from stlres_ros.monitor.measurement.recent_motion import RecentMotion
from stlres_ros.monitor.measurement.speed_history import SpeedHistory


@dataclass
class Drive:
    """What outlasts a plan. The odometer (m) is the progress along all the plans together.

    The formula's `t` and `progress` count from the time and the odometer reading in `start`.
    """

    speeds: SpeedHistory
    deadlines: DeadlineWatch | None
    remaining: RemainingFormula | None = None
    start: tuple[float, float] = (0.0, 0.0)
    plans: int = 0
    motion: RecentMotion = field(default_factory=RecentMotion)
    in_the_way_of: str | None = None
    levels: dict[float, tuple[float, float]] = field(default_factory=dict)

    def guesses(self, time: float) -> tuple[float | None, float | None]:
        """The rounded first answers at the time before, so that repeats change no later answer."""
        before = max((earlier for earlier in self.levels if earlier < time), default=None)
        self.levels = {t: pair for t, pair in self.levels.items() if t in (before, time)}
        return (None, None) if before is None else self.levels[before]
