"""From checked inputs to a verdict. The certificate lives as long as its plan does."""

from __future__ import annotations

import math
from dataclasses import dataclass

from stlres_ros.driving.geometry.traffic import Traffic
from stlres_ros.driving.scene import ALL_OTHERS, BodyState, Ego
from stlres_ros.driving.signals import as_distance_signal
from stlres_ros.errors import InputError
from stlres_ros.monitor.inputs.predictions import Predictions
from stlres_ros.monitor.inputs.received_plan import ReceivedPlan
from stlres_ros.monitor.plan_certificate import OnlineBounds, OnlineCertificate
from stlres_ros.monitor.settings import MonitorSettings
from stlres_ros.monitor.verdict import NoVerdictError, Reason, Severity, Verdict
from stlres_ros.stl.rewriting.formulas import needs_horizon, signal_names

_MAX_HEADING_ERROR = math.radians(60)
_WORTH_A_NOTE = 0.05


@dataclass(frozen=True, eq=False)
class ValidatedInputs:
    """Usable inputs in one `frame`. The `state` of the body's centre was measured at `time`."""

    now: float
    time: float
    state: BodyState
    route: ReceivedPlan
    predictions: Predictions
    frame: str


class Certifier:
    """`situation`, `certificate` and `traffic` are what the last margin was computed from."""

    def __init__(self, settings: MonitorSettings) -> None:
        self._settings = settings
        self._named = _named_vehicles(settings)
        self.situation: ValidatedInputs | None = None
        self.certificate: OnlineCertificate | None = None
        self.traffic: Traffic | None = None
        self._traffic_start = math.nan
        self._bounds: OnlineBounds | None = None

    def configure(self, settings: MonitorSettings) -> None:
        if not settings.same_model(self._settings):
            self.certificate = None
        self._settings, self._named, self.traffic = settings, _named_vehicles(settings), None

    def forget(self) -> None:
        self.situation = self.certificate = self.traffic = None

    def verdict(self, situation: ValidatedInputs) -> Verdict:
        """Raises NoVerdictError if the ego is not on a plan in force."""
        self._check_timing(situation)
        try:
            bounds = self._certified(situation)
        except InputError as error:
            reason = Reason.UNUSABLE_INPUT if situation.route.timed else Reason.PLAN_ENDED
            raise NoVerdictError(reason, str(error)) from None
        self._check_on_plan(bounds)
        if not (bounds.margin >= 0 and bounds.contact_margin >= 0):
            raise NoVerdictError(Reason.INTERNAL_ERROR, "the certificate is not a number")
        level, reason = self._grade(bounds.margin)
        margins = float(bounds.margin), float(bounds.contact_margin)
        notes = self._notes(situation, bounds)
        return Verdict(level, reason, _summary(bounds, situation.time), *margins, bounds, notes)

    def _check_timing(self, situation: ValidatedInputs) -> None:
        times, settings = situation.route.plan.t, self._settings
        if self.situation and situation.time < self.situation.time:
            if self.situation.time - situation.time <= settings.input_timeout / 2:
                raise NoVerdictError(Reason.STALE_INPUT, "odom is older than the one before it")
            self.forget()
        if not situation.route.timed:
            if settings.cruise_speed <= 0:
                text = "path is unusable: its stamps are all equal; set cruise_speed to time it"
                raise NoVerdictError(Reason.UNUSABLE_INPUT, text)
        elif (overdue := max(situation.now, situation.time) - times[-1]) > 0:
            raise NoVerdictError(Reason.PLAN_ENDED, f"the plan ran out {overdue:.2f} s ago")
        elif (wait := times[0] - situation.now) > settings.input_timeout:
            raise NoVerdictError(Reason.PLAN_NOT_BEGUN, f"the plan begins in {wait:.2f} s")

    def _certified(self, new: ValidatedInputs) -> OnlineBounds:
        """The last bounds again if only the clock has moved, as at most heartbeats."""
        old, used = self.situation, (self.certificate, self.traffic)
        last, self._bounds = self._bounds, None
        certificate, traffic = self._prepared(new)
        same_state = old is not None and (old.time, old.state) == (new.time, new.state)
        if last is None or not same_state or used != (certificate, traffic):
            last = certificate.update(new.time, new.state, traffic)
        self._bounds = last
        return last

    def _prepared(self, new: ValidatedInputs) -> tuple[OnlineCertificate, Traffic]:
        old = self.situation
        if old is None or not _same_plan(old, new):
            self.certificate = None
        if old is None or old.predictions is not new.predictions:
            self.traffic = None
        self.situation = new
        if self.certificate is None:
            self.certificate = self._new_certificate(new)
        # By whole seconds, so that not even round-off depends on when the heartbeats fell.
        second = math.floor(new.time)
        if self.traffic is None or second != self._traffic_start:
            self.traffic, self._traffic_start = self._new_traffic(new, second), second
        return self.certificate, self.traffic

    def _new_certificate(self, situation: ValidatedInputs) -> OnlineCertificate:
        s, route = self._settings, situation.route
        plan = route.centre_plan(situation.time, s.cruise_speed, s.centre_offset)
        ego = Ego(s.ego, s.wheelbase, plan)
        return OnlineCertificate(ego, s.formula, s.horizon, s.weights, s.uncertainty, route.timed)

    def _new_traffic(self, situation: ValidatedInputs, start: float) -> Traffic:
        """Good for every state measured in the second from `start`."""
        if not situation.predictions.names:
            return Traffic.of([])
        end = start + self._settings.look_ahead + 2
        p = situation.predictions.covering(start - 1, end)
        footprints = [self._settings.footprint_of(name) for name in p.names]
        return Traffic.on_grid(p.names, footprints, p.t, p.x, p.y, p.yaw)

    def _check_on_plan(self, bounds: OnlineBounds) -> None:
        limit = self._settings.max_plan_offset
        if abs(bounds.lateral) > limit:
            text = f"the ego is {abs(bounds.lateral):.1f} m off its plan"
            raise NoVerdictError(Reason.OFF_PLAN, f"{text}, and max_plan_offset is {limit:g} m")
        if abs(bounds.heading_error) > _MAX_HEADING_ERROR:
            degrees = math.degrees(abs(bounds.heading_error))
            raise NoVerdictError(Reason.OFF_PLAN, f"the ego faces {degrees:.0f} deg off its plan")

    def _grade(self, margin: float) -> tuple[Severity, Reason]:
        if margin == 0:
            return Severity.ERROR, Reason.NO_MARGIN
        if margin < self._settings.error_below:
            return Severity.ERROR, Reason.LOW_MARGIN
        if margin < self._settings.warn_below:
            return Severity.WARN, Reason.LOW_MARGIN
        return Severity.OK, Reason.OK

    def _notes(self, situation: ValidatedInputs, bounds: OnlineBounds) -> tuple[str, ...]:
        notes, predictions = [], situation.predictions
        if predictions.names:
            short = situation.time + bounds.look_ahead - predictions.t[-1]
            if short > _WORTH_A_NOTE:
                notes.append(f"predictions extended by {short:.1f} s at constant velocity")
            if (late := predictions.t[0] - situation.time) > _WORTH_A_NOTE:
                notes.append(f"predictions extended {late:.1f} s backwards at constant velocity")
        notes += [f"{name!r} is not predicted" for name in self._named - set(predictions.names)]
        if not situation.route.timed:
            notes.append(f"path timed at {self._settings.cruise_speed:g} m/s")
        if needs_horizon(self._settings.formula) and (
            bounds.look_ahead < self._settings.horizon - _WORTH_A_NOTE
        ):
            notes.append(f"the plan covers only the next {bounds.look_ahead:.1f} s")
        if bounds.observed_disturbance > bounds.margin > 0:
            notes.append(f"a larger disturbance, {bounds.observed_disturbance:.3g}, has been seen")
        if bounds.limited_by:
            notes.append(bounds.limited_by)
        return tuple(sorted(notes))


def _same_plan(old: ValidatedInputs, new: ValidatedInputs) -> bool:
    """False too once a plan that was led in from an earlier state has really begun."""
    if old.frame != new.frame or not (old.route is new.route or old.route.same_as(new.route)):
        return False
    return not (new.route.timed and old.time < new.route.plan.t[0] <= new.time)


def _named_vehicles(settings: MonitorSettings) -> set[str]:
    gaps = map(as_distance_signal, signal_names(settings.formula))
    return {gap.vehicle for gap in gaps if gap} - {ALL_OTHERS}


def _summary(bounds: OnlineBounds, time: float) -> str:
    if math.isinf(bounds.margin):
        return "no disturbance can violate the formula"
    text = f"margin {math.floor(bounds.margin * 1000) / 1000:g}"
    if bounds.critical_vehicle is not None:
        text += f", set by {bounds.critical_vehicle!r}"
    elif bounds.critical_predicate:
        text += f", set by {bounds.critical_predicate}"
    if bounds.critical_time is not None:
        text += f" in {max(bounds.critical_time - time, 0.0):.1f} s"
    return text
