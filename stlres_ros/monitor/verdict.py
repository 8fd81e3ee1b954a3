"""What the online monitor says at one instant."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, IntEnum
from functools import cached_property
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from stlres_ros.monitor.bounds import OnlineBounds


class Severity(IntEnum):
    """How bad a verdict is. The values are those of diagnostic_msgs."""

    OK = 0
    WARN = 1
    ERROR = 2
    STALE = 3


class Reason(Enum):
    """Why a verdict is what it is. Only the first six come with a computed margin."""

    OK = "ok"
    LOW_MARGIN = "low_margin"
    NO_MARGIN = "no_margin"
    MARGIN_EXCEEDED = "margin_exceeded"
    IN_THE_WAY = "in_the_way"
    DEADLINE_RESTARTED = "deadline_restarted"
    MISSING_INPUT = "missing_input"
    STALE_INPUT = "stale_input"
    CLOCK_FROZEN = "clock_frozen"
    PLAN_ENDED = "plan_ended"
    PLAN_NOT_BEGUN = "plan_not_begun"
    FUTURE_INPUT = "future_input"
    UNUSABLE_INPUT = "unusable_input"
    FRAME_MISMATCH = "frame_mismatch"
    OFF_PLAN = "off_plan"
    INTERNAL_ERROR = "internal_error"
    STOPPED = "stopped"


_OUT_OF_DATE = {
    Reason.MISSING_INPUT,
    Reason.STALE_INPUT,
    Reason.CLOCK_FROZEN,
    Reason.PLAN_ENDED,
    Reason.STOPPED,
}


@dataclass(frozen=True, eq=False)
class Verdict:
    """The monitor's answer at one instant.

    The margins are certified from the time of the measured state on, and 0.0 without `bounds`.
    `notes` are sentences on what was assumed, such as an extended prediction.
    """

    level: Severity
    reason: Reason
    message: str
    margin: float = 0.0
    contact_margin: float = 0.0
    bounds: OnlineBounds | None = None
    notes: tuple[str, ...] = ()
    find_speed_limit: Callable[[], float] | None = None

    @cached_property
    def speed_limit(self) -> float:
        """The highest speed (m/s) at which the level would be OK. It is found when first read."""
        return self.find_speed_limit() if self.find_speed_limit else 0.0

    @staticmethod
    def withheld(reason: Reason, message: str) -> Verdict:
        return Verdict(
            Severity.STALE if reason in _OUT_OF_DATE else Severity.ERROR, reason, message
        )


class NoVerdictError(Exception):
    """Nothing can be certified from the present inputs."""

    def __init__(self, reason: Reason, message: str) -> None:
        super().__init__(message)
        self.verdict = Verdict.withheld(reason, message)
