"""The monitor's engine: it holds the newest inputs, and certifies only from those it can trust."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from stlres_ros.driving.scene import BodyState, Plan, moved_forward
from stlres_ros.errors import InputError
from stlres_ros.monitor.certifier import Certifier, Snapshot
from stlres_ros.monitor.inputs.latest import LatestMessage, Received
from stlres_ros.monitor.inputs.odometry import Odometry
from stlres_ros.monitor.inputs.one_frame import OneFrame
from stlres_ros.monitor.inputs.predictions import Predictions, check_predictions
from stlres_ros.monitor.inputs.received_plan import ReceivedPlan, Timing
from stlres_ros.monitor.inputs.speed_profile import SpeedPlan
from stlres_ros.monitor.inputs.transforms import FrameLink
from stlres_ros.monitor.inputs.validated import ValidatedInputs
from stlres_ros.monitor.settings import MonitorSettings
from stlres_ros.monitor.verdict import NoVerdictError, Reason, Verdict


class Stamps(NamedTuple):
    """The stamps (s) of the messages held; None where there is none."""

    plan: float | None
    predictions: float | None
    odom: float | None


@dataclass
class _Clock:
    """The time last seen, and when it last moved by the steady clock."""

    now: float = -math.inf
    moved: bool = True
    steady_at_last_move: float = 0.0


class MonitorEngine:
    """What every monitor runs: it takes plans, predictions and states, and gives verdicts.

    All times are seconds on one clock. Bad input never raises: it gives a margin of 0.0.
    """

    def __init__(self, settings: MonitorSettings) -> None:
        self.settings = settings
        self._certifier = Certifier(settings)
        self._plan: LatestMessage[ReceivedPlan] = LatestMessage()
        self._predictions: LatestMessage[Predictions] = LatestMessage()
        self._state: LatestMessage[Odometry] = LatestMessage()
        self._latest: dict[str, LatestMessage[Any]] = {
            "plan": self._plan,
            "path": self._plan,
            "predictions": self._predictions,
            "odom": self._state,
        }
        self._clock = _Clock()
        self._frames = OneFrame()

    def configure(self, settings: MonitorSettings) -> None:
        """Change the settings, and keep the inputs."""
        self.settings = settings
        self._certifier.configure(settings)

    def set_plan(self, plan: Plan, stamp: float | None = None, frame: str = "") -> None:
        """The last plan to arrive counts, whatever its `stamp`: by default, its start."""
        self._put("plan", _start(plan, stamp), frame, lambda: ReceivedPlan.of_plan(plan))

    def set_path(self, path: Plan, stamp: float | None = None, frame: str = "") -> None:
        """A plan whose times may be all equal, and whose yaws may be all zero, as from Nav2."""
        self._put("path", _start(path, stamp), frame, lambda: ReceivedPlan.of_path(path))

    def set_speed_plan(self, plan: SpeedPlan, stamp: float, frame: str = "") -> None:
        """A plan that says how fast and not when, as from Autoware."""
        self._put("plan", stamp, frame, lambda: ReceivedPlan.of_speeds(plan))

    def set_predictions(self, stamp: float, predictions: Predictions, frame: str = "") -> None:
        def checked() -> Predictions:
            check_predictions(predictions)
            return predictions

        self._put("predictions", stamp, frame, checked)

    def set_state(
        self,
        time: float,
        state: BodyState,
        frame: str = "",
        sideways_speed: float = 0.0,
        yaw_rate: float = 0.0,
    ) -> None:
        self.set_odometry(time, Odometry(state, sideways_speed, yaw_rate), frame)

    def set_odometry(self, time: float, odometry: Odometry, frame: str = "") -> None:
        self._put("odom", time, frame, lambda: odometry.checked(self.settings.twist_in_parent))

    def add_transforms(self, links: Iterable[FrameLink], static: bool = False) -> None:
        self._frames.tree.add(links, static)

    def reject(self, topic: str, stamp: float, fault: str) -> None:
        """Record that a message on plan, path, predictions, odom or tf could not even be read."""
        if topic in self._latest:
            self._latest[topic].put(Received(topic, stamp, "", None, fault))
        else:
            self._frames.tree.fault = fault

    @property
    def needs_transforms(self) -> bool:
        """Whether the inputs held are in more than one frame."""
        held = [latest.held for latest in self._latest.values() if latest.held]
        return len({message.frame for message in held} - {""}) > 1

    @property
    def stamps(self) -> Stamps:
        held = (self._plan.held, self._predictions.held, self._state.held)
        return Stamps(*(None if message is None else message.stamp for message in held))

    @property
    def frame(self) -> str:
        """The frame into which all inputs are moved."""
        plan, state = self._plan.held, self._state.held
        if plan is None or state is None:
            return state.frame if state else ""
        return self._frames.target(plan.frame, state.frame)

    @property
    def snapshot(self) -> Snapshot | None:
        """What the last margin was computed from, for drawing."""
        return self._certifier.snapshot

    def forget(self) -> None:
        """Drop all that was worked out from earlier updates, and keep the inputs."""
        self._certifier.forget()

    def reset(self) -> None:
        """Start the formula's windows, `t` and `progress` afresh, and keep the inputs."""
        self._certifier.reset()

    def set_clock(self, now: float) -> None:
        """Take note of the time, which may have gone back. `update` does this too."""
        went_back = now < self._clock.now
        self._clock.moved |= now != self._clock.now
        self._clock.now = now
        if went_back:
            self.forget()
            self._frames.tree.forget_motion()
        for latest in self._latest.values():
            if went_back or (latest.held and latest.held.stamp > now + self.settings.input_timeout):
                latest.trust_arrival_order()

    def update(self, now: float, steady: float | None = None) -> Verdict:
        """The verdict at `now`. `steady` (s), from a clock that never stops, shows if `now` has."""
        self.set_clock(now)
        try:
            self._check_clock(steady)
            verdict = self._certifier.verdict(self._validated(now))
        except NoVerdictError as error:
            return error.verdict
        notes = [
            f"a message on {late.topic} is ignored, since an earlier one has a later stamp"
            for late in (self._predictions.straggler, self._state.straggler)
            if late
        ]
        return replace(verdict, notes=(*verdict.notes, *notes)) if notes else verdict

    def _put(self, topic: str, stamp: float, frame: str, checked: Callable[[], object]) -> None:
        latest = self._latest[topic]
        # The first step of a simulation can come long after its clock was first seen.
        self._clock.moved |= latest.held is None or stamp > latest.held.stamp
        try:
            if not math.isfinite(stamp):
                raise InputError("its stamp is not a number")
            # A plan lasts, so none may be set aside: the controller follows it all the same.
            patience = 0.0 if latest is self._plan else self.settings.input_timeout
            latest.put(Received(topic, stamp, frame.lstrip("/"), checked()), patience)
        except InputError as error:
            self.reject(topic, stamp, str(error))

    def _check_clock(self, steady: float | None) -> None:
        clock = self._clock
        if steady is None:
            return
        if clock.moved:
            clock.moved, clock.steady_at_last_move = False, steady
        still_for = steady - clock.steady_at_last_move
        if still_for > self.settings.clock_timeout and any(s is not None for s in self.stamps):
            message = f"the clock has stood at {clock.now:.3f} s for {still_for:.1f} s"
            raise NoVerdictError(Reason.CLOCK_FROZEN, f"{message}; is /clock published?")

    def _validated(self, now: float) -> ValidatedInputs:
        plan, predictions, state = self._plan.held, self._predictions.held, self._state.held
        if plan is None or predictions is None or state is None:
            names = ("plan or path", "predictions", "odom")
            absent = [name for name, s in zip(names, self.stamps, strict=True) if s is None]
            raise NoVerdictError(Reason.MISSING_INPUT, f"waiting for {', '.join(absent)}")
        for message in (state, plan, predictions):
            _check_usable(message)
        self._check_age(state, now)
        self._check_age(predictions, now)
        if self.settings.plan_timeout:
            self._check_age(plan, now, "plan_timeout")
        return self._in_one_frame(now, state, plan, predictions)

    def _in_one_frame(
        self,
        now: float,
        state: Received[Odometry],
        plan: Received[ReceivedPlan],
        predictions: Received[Predictions],
    ) -> ValidatedInputs:
        settings, frames, frame = self.settings, self._frames, self.frame
        frames.now, frames.timeout = now, settings.input_timeout
        anchor = state if state.frame == frame else plan
        (odometry, first), (route, second) = frames.value(state, anchor), frames.value(plan, anchor)
        others, third = frames.objects(predictions, state, anchor)
        notes = (*first, *second, *third)
        if route.timing is Timing.CRUISE and odometry.crabs(settings.ego):
            text = (
                "odom is unusable: the ego moves sideways, which the model cannot; check its twist"
            )
            raise NoVerdictError(Reason.UNUSABLE_INPUT, text)
        measured = odometry.over_ground() if settings.reaction_time else odometry.state
        centre = moved_forward(measured, settings.centre_offset)
        return ValidatedInputs(
            now, state.stamp, centre, route, others, frame, odometry.yaw_rate, notes
        )

    def _check_age(self, message: Received[Any], now: float, limit: str = "input_timeout") -> None:
        age, timeout = now - message.stamp, getattr(self.settings, limit)
        if -self.settings.input_timeout <= age <= timeout:
            return
        hint = "; do all nodes agree on use_sim_time?" if abs(age) > 1e8 else ""
        if age > 0:
            text = f"{message.topic} is stale: {age:.2f} s old, and {limit} is {timeout:g} s"
            raise NoVerdictError(Reason.STALE_INPUT, text + hint)
        text = f"{message.topic} is stamped {-age:.2f} s in the future"
        raise NoVerdictError(Reason.FUTURE_INPUT, text + hint)


def _start(plan: Plan, stamp: float | None) -> float:
    if stamp is not None:
        return stamp
    return float(plan.t[0]) if len(plan.t) else 0.0


def _check_usable(message: Received[Any]) -> None:
    if message.value is None:
        text = f"{message.topic} is unusable: {message.fault}"
        raise NoVerdictError(Reason.UNUSABLE_INPUT, text)
