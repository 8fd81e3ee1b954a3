"""The node's monitor, fed with a bag's messages in the order in which they were recorded."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterator, Mapping

from stlres_ros.analysis.timeline import Predictor, Update
from stlres_ros.driving.scene import Plan, Scene, moved_forward
from stlres_ros.errors import InputError
from stlres_ros.formats.recordings.bag.frames import first_frame, transform_topics
from stlres_ros.formats.recordings.bag.reader import Bag, Topic
from stlres_ros.formats.recordings.bag.topics import Roles
from stlres_ros.formats.recordings.bag.traffic import vehicle_name
from stlres_ros.messages.adapters import TRANSFORM_TOPICS, Inbox, feed
from stlres_ros.messages.cdr import Reader
from stlres_ros.monitor.engine import MonitorEngine
from stlres_ros.monitor.inputs.predictions import SAME_STAMP
from stlres_ros.wording import listed


def inputs_of(roles: Roles, ego: str) -> dict[Topic, str]:
    """The topics that the ego's monitor would have heard, by role. None if it has no odometry."""
    for odometry in roles.odometry:
        if vehicle_name(odometry) == ego:
            predictions = {roles.predictions: "predictions"} if roles.predictions else {}
            return {odometry: "odom", **roles.routes_of(odometry), **predictions}
    return {}


def replay_notes(roles: Roles, inputs: Mapping[Topic, str]) -> list[str]:
    notes = [f"The monitor was fed {listed(f'{t.name} as {role}' for t, role in inputs.items())}."]
    if not {"plan", "path"} & set(inputs.values()):
        notes.append("No plan is read, so the driven path stands for it.")
    if "predictions" in inputs.values() and len(roles.odometry) > 1:
        notes.append("It sees only the predicted vehicles, not the other odometry topics.")
    return notes


class BagReplay:
    """One run of the monitor over a bag.

    The odometry's stamps are the clock. `driven` is the ego's centre, on that clock.
    What the bag lacks comes from hindsight: the plan from `driven`, predictions from `scene`.
    Both are in the frame of the topic `anchor`.
    """

    def __init__(
        self,
        monitor: MonitorEngine,
        inputs: Mapping[Topic, str],
        scene: Scene,
        driven: Plan,
        predict: Predictor,
        anchor: Topic,
    ) -> None:
        self._monitor, self._inputs, self._scene, self._driven = monitor, inputs, scene, driven
        self._predict, self._anchor = predict, anchor
        self._origin = float(driven.t[0])
        self._has_plan = bool({"plan", "path"} & set(inputs.values()))
        self._frame = ""
        self._inbox = Inbox()

    def updates(self, bag: Bag, rate: float) -> Iterator[Update]:
        """One for the first odometry in each period of `rate` (Hz), once its instant is over."""
        due, latest, period = None, -math.inf, -1
        self._frame, inputs = first_frame(bag, self._anchor), dict(self._inputs)
        if any(first_frame(bag, topic) != self._frame for topic in inputs):
            inputs |= transform_topics(bag, inputs)
        if not self._has_plan:
            # The monitor takes the plan at the odometry's point of the body.
            plan = moved_forward(self._driven, -self._monitor.settings.centre_offset)
            self._monitor.set_plan(plan, frame=self._frame)
        for topic, _, data in bag.messages(inputs):
            role = inputs[topic]
            stamp = math.nan if role in TRANSFORM_TOPICS else _stamp(data)
            if due is not None and stamp > due + SAME_STAMP:
                yield from self._update(due)
                due = None
            if role == "odom" and stamp > latest and stamp >= self._origin:
                yield from self._silence(latest, stamp, rate)
                latest, own_period = stamp, round((stamp - self._origin) * rate)
                if own_period > period:
                    due, period = stamp, own_period
            self._inbox.put(role, topic.kind, data)
        if due is not None:
            yield from self._update(due)

    def _silence(self, start: float, end: float, rate: float) -> Iterator[Update]:
        """An update in a gap of the odometry, at which the node would have found it stale."""
        stale = start + self._monitor.settings.input_timeout + min(1 / rate, 0.05)
        if self._origin < stale < end - SAME_STAMP:
            yield from self._update(stale)

    def _update(self, now: float) -> Iterator[Update]:
        monitor = self._monitor
        monitor.set_clock(now)
        for message in self._inbox.take():
            feed(monitor, message)
        if not self._has_plan and now >= self._driven.t[-1]:
            return
        self._fill_in(now)
        verdict = monitor.update(now)
        if verdict.bounds and (critical := verdict.bounds.critical_time) is not None:
            bounds = dataclasses.replace(verdict.bounds, critical_time=critical - self._origin)
            verdict = dataclasses.replace(verdict, bounds=bounds)
        yield round(now - self._origin, 6), verdict

    def _fill_in(self, now: float) -> None:
        monitor, settings = self._monitor, self._monitor.settings
        if "predictions" not in self._inputs.values():
            others, origin = self._scene.others, self._origin
            ahead = self._predict(others, now - origin, settings.look_ahead)
            monitor.set_predictions(now, ahead.delayed(origin), self._frame)


def _stamp(data: bytes) -> float:
    try:
        return Reader(data).stamp
    except InputError:
        return math.nan
