"""From checked inputs to a verdict. The certificate lives as long as its plan does."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

from stlres_ros.driving.geometry.path import Path
from stlres_ros.driving.geometry.traffic import Traffic
from stlres_ros.driving.scene import BodyState, Footprint
from stlres_ros.errors import InputError
from stlres_ros.monitor.bounds import OnlineBounds
from stlres_ros.monitor.grading import graded, judged_for
from stlres_ros.monitor.inputs.received_plan import Timing
from stlres_ros.monitor.inputs.speed_profile import waiting
from stlres_ros.monitor.inputs.validated import ValidatedInputs
from stlres_ros.monitor.plan_certificate import EndOfPathError, OnlineCertificate
from stlres_ros.monitor.settings import MonitorSettings
from stlres_ros.monitor.spot_turn import MAX_HEADING_ERROR, SpotTurn
from stlres_ros.monitor.surroundings import Surroundings
from stlres_ros.monitor.verdict import NoVerdictError, Reason, Verdict


@dataclass(frozen=True, eq=False)
class Snapshot:
    """The scene of one verdict: the ego's body in its `state` at `time`, its path, the others."""

    time: float
    state: BodyState
    ego: Footprint
    path: Path
    traffic: Traffic


class Certifier:
    """A maker of verdicts, which keeps the certificate and the traffic while their inputs last."""

    def __init__(self, settings: MonitorSettings) -> None:
        self._settings = settings
        self._surroundings = Surroundings(settings)
        self.snapshot: Snapshot | None = None
        self._inputs: ValidatedInputs | None = None
        self._certificate: OnlineCertificate | None = None
        self._traffic: Traffic | None = None
        self._bounds: OnlineBounds | None = None

    def configure(self, settings: MonitorSettings) -> None:
        if not settings.same_model(self._settings):
            self._certificate = None
        self._settings, self._surroundings = settings, Surroundings(settings)

    def forget(self) -> None:
        self.snapshot = self._inputs = self._certificate = self._traffic = None

    def reset(self) -> None:
        """Start the formula's windows, `t` and `progress` afresh."""
        self.forget()

    def verdict(self, inputs: ValidatedInputs) -> Verdict:
        """Raises NoVerdictError if the ego is not on a plan in force."""
        self._check_timing(inputs)
        try:
            bounds = self._certified(inputs)
        except InputError as error:
            reason = Reason.UNUSABLE_INPUT if inputs.plan.timed else Reason.PLAN_ENDED
            raise NoVerdictError(reason, str(error)) from None
        self._check_on_plan(bounds, inputs.plan.timed)
        if bounds.outruns_its_speed and self._settings.reaction_time:
            text = "odom is unusable: its poses move faster than its speed says; check its twist"
            raise NoVerdictError(Reason.UNUSABLE_INPUT, text)
        if not (bounds.margin >= 0 and bounds.contact_margin >= 0):
            raise NoVerdictError(Reason.INTERNAL_ERROR, "the certificate is not a number")
        notes = self._surroundings.notes(inputs, judged_for(self._settings, bounds))
        notes += inputs.notes
        if inputs.plan.timing is Timing.CRUISE:
            notes.append(f"path timed at {self._settings.cruise_speed:g} m/s")
        if bounds.turns_on_the_spot:
            notes.append("the ego turns on the spot, so the disc that holds its body is judged")
        return graded(self._settings, bounds, inputs.time, notes)

    def _check_timing(self, inputs: ValidatedInputs) -> None:
        times, settings = inputs.plan.poses.t, self._settings
        if self._inputs and inputs.time < self._inputs.time:
            raise NoVerdictError(Reason.STALE_INPUT, "odom is older than the one before it")
        if not inputs.plan.timed:
            if inputs.plan.timing is Timing.CRUISE and settings.cruise_speed <= 0:
                text = "path is unusable: its stamps carry no timing; set cruise_speed to time it"
                raise NoVerdictError(Reason.UNUSABLE_INPUT, text)
        elif (overdue := max(inputs.now, inputs.time) - times[-1]) > 0:
            raise NoVerdictError(Reason.PLAN_ENDED, f"the plan ran out {overdue:.2f} s ago")
        elif (wait := times[0] - inputs.now) > settings.input_timeout:
            raise NoVerdictError(Reason.PLAN_NOT_BEGUN, f"the plan begins in {wait:.2f} s")

    def _certified(self, new: ValidatedInputs) -> OnlineBounds:
        """The last bounds again if only the clock has moved, as at most heartbeats."""
        old, used = self._inputs, (self._certificate, self._traffic)
        last, self._bounds = self._bounds, None
        certificate, traffic = self._prepared(new)
        self.snapshot = Snapshot(new.time, new.state, self._settings.ego, certificate.path, traffic)
        same_state = old is not None and (old.time, old.state) == (new.time, new.state)
        if last is None or not same_state or used != (certificate, traffic):
            try:
                last = certificate.update(new.time, new.state, traffic, new.yaw_rate)
            except EndOfPathError:
                if new.plan.timing is not Timing.CRUISE:
                    raise
                self._certificate = self._new_certificate(new, arrived=True)
                last = self._certificate.update(new.time, new.state, traffic, new.yaw_rate)
            # A body that spins can strike one that is behind it.
            if last.turns_on_the_spot and self._settings.ignore_followers:
                assert self._certificate is not None
                traffic = self._surroundings.traffic(new, with_followers=True)
                self.snapshot = replace(self.snapshot, traffic=traffic)
                last = self._certificate.update(new.time, new.state, traffic, new.yaw_rate)
        self._bounds = last
        return last

    def _prepared(self, new: ValidatedInputs) -> tuple[OnlineCertificate, Traffic]:
        old = self._inputs
        if old is None or old.frame != new.frame:
            self._certificate = None
        self._inputs = new
        if old is None or self._certificate is None or not _same_plan(old, new):
            self._certificate = self._new_certificate(new)
        self._traffic = self._surroundings.traffic(new)
        return self._certificate, self._traffic

    def _new_certificate(self, inputs: ValidatedInputs, arrived: bool = False) -> OnlineCertificate:
        """An ego that has `arrived` at the end of its path is to stay there."""
        s, received = self._settings, inputs.plan
        plan = received.centre_plan(inputs.time, s.cruise_speed, s.centre_offset)
        ego = s.ego_on(waiting(plan) if arrived else plan)
        spot_turn = SpotTurn.of(ego, s.centre_offset, received.turns_at_goal)
        return OnlineCertificate(
            ego,
            s.formula,
            s.horizon,
            s.weights,
            s.uncertainty,
            received.timed,
            self._certificate,
            s.restart_on_plan and not arrived,
            spot_turn if received.timing is Timing.CRUISE else None,
            s.centre_offset,
        )

    def _check_on_plan(self, bounds: OnlineBounds, timed: bool) -> None:
        limit = self._settings.max_plan_offset
        if abs(bounds.lateral) > limit:
            text = f"the ego is {abs(bounds.lateral):.1f} m off its plan"
            raise NoVerdictError(Reason.OFF_PLAN, f"{text}, and max_plan_offset is {limit:g} m")
        beyond = bounds.progress - self.snapshot.path.length if self.snapshot else 0.0
        if beyond > limit and not timed:
            raise NoVerdictError(
                Reason.PLAN_ENDED, f"the ego is {beyond:.1f} m past its path's end"
            )
        if abs(bounds.heading_error) > MAX_HEADING_ERROR and not bounds.turns_on_the_spot:
            degrees = math.degrees(abs(bounds.heading_error))
            raise NoVerdictError(Reason.OFF_PLAN, f"the ego faces {degrees:.0f} deg off its plan")


def _same_plan(old: ValidatedInputs, new: ValidatedInputs) -> bool:
    """False too once a plan that was led in from an earlier state has really begun."""
    if not (old.plan is new.plan or old.plan.same_as(new.plan)):
        return False
    return not (new.plan.timed and old.time < new.plan.poses.t[0] <= new.time)
