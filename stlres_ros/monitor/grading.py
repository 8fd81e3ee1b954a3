"""From the bounds of one update to a level, a reason and the words that explain them."""

from __future__ import annotations

import math
from functools import partial

from stlres_ros.monitor.bounds import OnlineBounds
from stlres_ros.monitor.settings import MonitorSettings
from stlres_ros.monitor.verdict import Reason, Severity, Verdict
from stlres_ros.stl.rewriting.formulas import needs_horizon

CHECKED_SPEED, CHECKED_LATERAL_ACCELERATION = 30.0, 2.0
"""Up to these (m/s and m/s^2), the road preset held in every run of benchmarks/real_car.py."""

_WORTH_A_NOTE = 0.05  # s
_RESTARTED = (
    "each new plan restarts the formula's deadline; set restart_on_plan to false to keep it"
)


def graded(
    settings: MonitorSettings, bounds: OnlineBounds, time: float, notes: list[str]
) -> Verdict:
    """The verdict on the state that was measured at `time`. `notes` are those on the inputs."""
    level, reason, warning = _grade(settings, bounds)
    return Verdict(
        level,
        reason,
        "; ".join(filter(None, (warning, _summary(bounds, time)))),
        float(bounds.margin),
        float(bounds.contact_margin),
        bounds,
        tuple(sorted(notes + _notes(settings, bounds))),
        partial(bounds.speed_limit, max(settings.warn_below, settings.error_below)),
    )


def _grade(settings: MonitorSettings, bounds: OnlineBounds) -> tuple[Severity, Reason, str]:
    margin, warning = min(bounds.margin, bounds.contact_margin), ""
    if margin < min(0.95 * bounds.margin, max(settings.warn_below, settings.error_below, 1e-9)):
        warning = f"contact margin {_rounded_down(margin)}"
    if margin == 0:
        return Severity.ERROR, Reason.NO_MARGIN, warning
    if margin < settings.error_below:
        return Severity.ERROR, Reason.LOW_MARGIN, warning
    # The stopping model starts at the measured speed, so its margin has already paid for that.
    if bounds.measured_disturbance > margin and not settings.reaction_time:
        warning = f"the disturbance is now {bounds.measured_disturbance:.3g}"
        return Severity.ERROR, Reason.MARGIN_EXCEEDED, warning
    if margin < settings.warn_below:
        return Severity.WARN, Reason.LOW_MARGIN, warning
    if bounds.in_the_way_of is not None:
        warning = f"both going on and a stop end in the way of {bounds.in_the_way_of!r}"
        return Severity.WARN, Reason.IN_THE_WAY, warning
    if bounds.deadline_missed:
        return Severity.WARN, Reason.DEADLINE_RESTARTED, "a deadline was missed but for replanning"
    return Severity.OK, Reason.OK, ""


def _notes(settings: MonitorSettings, bounds: OnlineBounds) -> list[str]:
    notes = []
    if settings.reaction_time:
        if bounds.look_ahead < _stop_time(settings, bounds):
            notes.append(f"the formula looks {bounds.look_ahead:.1f} s ahead, not up to the stop")
    else:
        if needs_horizon(settings.formula) and bounds.plan_left < settings.horizon - _WORTH_A_NOTE:
            notes.append(f"the plan covers only the next {bounds.plan_left:.1f} s")
        if bounds.observed_disturbance > bounds.margin > 0:
            notes.append(f"a larger disturbance, {bounds.observed_disturbance:.3g}, has been seen")
    if bounds.deadline_missed is not None:
        notes.append(_RESTARTED)
    if (
        abs(bounds.speed) > CHECKED_SPEED
        or bounds.lateral_acceleration > CHECKED_LATERAL_ACCELERATION
    ):
        notes.append(
            f"outside the range in which the model was checked: a speed of {CHECKED_SPEED:g} m/s, "
            f"and a lateral acceleration of {CHECKED_LATERAL_ACCELERATION:g} m/s^2"
        )
    if bounds.limited_by:
        notes.append(bounds.limited_by)
    return notes


def judged_for(settings: MonitorSettings, bounds: OnlineBounds) -> float:
    """How far (s) ahead the undisturbed ego is judged."""
    return min(
        bounds.look_ahead, _stop_time(settings, bounds) if settings.reaction_time else math.inf
    )


def _stop_time(settings: MonitorSettings, bounds: OnlineBounds) -> float:
    return settings.reaction_time + abs(bounds.speed) / settings.braking


def _summary(bounds: OnlineBounds, time: float) -> str:
    if math.isinf(bounds.margin):
        return "no disturbance can violate the formula"
    text = f"margin {_rounded_down(bounds.margin)}"
    if bounds.critical_vehicle is not None:
        text += f", set by {bounds.critical_vehicle!r}"
    elif bounds.critical_predicate:
        text += f", set by {bounds.critical_predicate}"
    if bounds.critical_time is not None:
        text += f" in {max(bounds.critical_time - time, 0.0):.1f} s"
    return text


def _rounded_down(margin: float) -> str:
    return f"{math.floor(margin * 1000) / 1000:g}"
