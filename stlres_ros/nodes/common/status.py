"""The monitor's status message, written and read."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from std_msgs.msg import Header

from stlres_ros.monitor.engine import Stamps
from stlres_ros.monitor.inputs.predictions import SAME_STAMP
from stlres_ros.monitor.verdict import Reason, Severity, Verdict
from stlres_ros.nodes.feeding.messages import seconds


def status_message(
    name: str,
    header: Header,
    verdict: Verdict,
    stamps: Stamps,
    compute_time: float,
    speed_limit: float | None = None,
) -> DiagnosticArray:
    """Every key is always there, with an empty value where it does not apply."""
    bounds, time_to_critical = verdict.bounds, None
    if bounds and bounds.critical_time is not None and stamps.odom is not None:
        time_to_critical = bounds.critical_time - stamps.odom
    values = {
        "reason": verdict.reason.value,
        "margin": verdict.margin,
        "contact_margin": verdict.contact_margin,
        "critical_vehicle": bounds and bounds.critical_vehicle,
        "critical_predicate": bounds and bounds.critical_predicate,
        "critical_time": time_to_critical,
        "observed_disturbance": bounds and bounds.observed_disturbance,
        "look_ahead": bounds and bounds.look_ahead,
        "compute_time": compute_time,
        "notes": "; ".join(verdict.notes),
        "plan_stamp": stamps.plan,
        "predictions_stamp": stamps.predictions,
        "odom_stamp": stamps.odom,
        "speed_limit": speed_limit,
    }
    status = DiagnosticStatus(
        level=bytes([verdict.level]),
        name=name,
        message="; ".join([verdict.message, *verdict.notes]),
        hardware_id="none",
        values=[KeyValue(key=key, value="" if v is None else str(v)) for key, v in values.items()],
    )
    return DiagnosticArray(header=header, status=[status])


@dataclass(frozen=True, eq=False)
class Status:
    """A status message as its subscriber sees it."""

    time: float
    level: Severity
    message: str
    values: Mapping[str, str]

    @staticmethod
    def of(message: DiagnosticArray) -> Status:
        status = message.status[0]
        values = {pair.key: pair.value for pair in status.values}
        return Status(
            seconds(message.header.stamp), Severity(status.level[0]), status.message, values
        )

    @property
    def reason(self) -> Reason:
        return Reason(self.values["reason"])

    @property
    def margin(self) -> float:
        return self.number("margin")

    @property
    def contact_margin(self) -> float:
        return self.number("contact_margin")

    @property
    def speed_limit(self) -> float:
        return self.number("speed_limit")

    def number(self, key: str) -> float:
        """NaN where the key does not apply."""
        return float(self.values[key] or math.nan)

    def answers(self, time: float, plan_stamp: float) -> bool:
        """Whether this is the verdict on the step at `time`, under the plan with that stamp."""
        pairs = [(self.time, time), (self.number("plan_stamp"), plan_stamp)]
        pairs += [(self.number(key), time) for key in ("odom_stamp", "predictions_stamp")]
        return all(abs(ours - wanted) <= SAME_STAMP for ours, wanted in pairs)
