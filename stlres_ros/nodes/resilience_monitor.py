"""The node that publishes the certified margin of a running vehicle."""

from __future__ import annotations

import gc
import math
import sys
import time
import traceback
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray
from rclpy.node import Node
from rclpy.time import Time
from std_msgs.msg import Float64, Header
from visualization_msgs.msg import MarkerArray

from stlres_ros.errors import InputError
from stlres_ros.messages.adapters import DECODERS, ROLES, TRANSFORM_TOPICS, Inbox, RawMessage, feed
from stlres_ros.messages.standard import PATH, TRANSFORMS
from stlres_ros.monitor.engine import MonitorEngine
from stlres_ros.monitor.inputs.predictions import SAME_STAMP
from stlres_ros.monitor.settings import PARAMETERS, START_UP_PARAMETERS, MonitorSettings
from stlres_ros.monitor.verdict import Reason, Severity, Verdict
from stlres_ros.nodes.common.parameters import declare, follow_changes, overrides
from stlres_ros.nodes.common.runtime import Session, run_node
from stlres_ros.nodes.common.status import status_message
from stlres_ros.nodes.feeding.messages import seconds
from stlres_ros.nodes.monitor.limit_outputs import limit_outputs
from stlres_ros.nodes.monitor.markers import marker_array
from stlres_ros.nodes.monitor.subscriber import Listener
from stlres_ros.presets import preset_values

NAME = "resilience_monitor"

# Seconds of wall time.
_PUBLISHERS_PERIOD, _MARKERS_PERIOD, _DIAGNOSTICS_PERIOD, _MAX_WAIT = 0.25, 0.1, 1.0, 0.1
# Every input and the clock get their turn, and yet a flood cannot put off the verdict.
_MAX_CALLBACKS_IN_A_ROW = 32
_LARGE_BLOCK = 24 * 2**20  # bytes
_TRANSFORMS_DEPTH = 100


class _Every:
    """A period on the steady clock, which runs on when the ROS clock does not."""

    def __init__(self, period: float) -> None:
        self._period, self._last = period, -math.inf

    def is_due(self) -> bool:
        now = time.monotonic()
        due = now - self._last >= self._period
        if due:
            self._last = now
        return due


class ResilienceMonitor(Node):
    """The monitor's node. Callbacks only fill the inbox; `run` reads it and publishes verdicts."""

    def __init__(self) -> None:
        super().__init__(
            NAME,
            allow_undeclared_parameters=True,
            automatically_declare_parameters_from_overrides=True,
        )
        values = self._declare()
        self._at_start_up = {row.name: values[row.name] for row in START_UP_PARAMETERS}
        self.monitor = MonitorEngine(MonitorSettings.from_parameters(values))
        follow_changes(self, PARAMETERS, values, self._configure)
        self._margin = self.create_publisher(Float64, "~/margin", 1)
        self._contact_margin = self.create_publisher(Float64, "~/contact_margin", 1)
        self._speed_limit = self.create_publisher(Float64, "~/speed_limit", 1)
        self._status = self.create_publisher(DiagnosticArray, "~/status", 1)
        self._diagnostics = self.create_publisher(DiagnosticArray, "/diagnostics", 1)
        self._markers = self.create_publisher(MarkerArray, "~/markers", 1)
        self._limit_outputs = limit_outputs(self, values)
        self._serve_reset()
        self._inbox = Inbox()
        self._types = self._inputs()
        self._listeners = [
            Listener(self, role, types, *self._callbacks(role), expected=types[0])
            for role, types in self._types.items()
        ]
        self._transform_listeners = [
            Listener(self, topic, [TRANSFORMS], *self._callbacks(role), depth=_TRANSFORMS_DEPTH)
            for role, topic in TRANSFORM_TOPICS.items()
        ]
        self._publishers_period = _Every(_PUBLISHERS_PERIOD)
        self._markers_period = _Every(_MARKERS_PERIOD)
        self._diagnostics_period = _Every(_DIAGNOSTICS_PERIOD)
        self._last_verdict_at = -math.inf
        self._last_state: tuple[Severity, Reason] | None = None
        self._last_step: object = None
        self._reading_time = 0.0

    def run(self, session: Session) -> None:
        """Publish verdicts until the session stops; the last word is a margin of 0.0."""
        session.add(self)
        _avoid_pauses()
        while not session.stopping:
            self._receive(session)
            now = self.get_clock().now()
            self.monitor.set_clock(_seconds(now))
            topics = self._read_inputs()
            if self._is_news(topics, _seconds(now)) or self._time_to_heartbeat() <= 0:
                self._update(now)
            if self._publishers_period.is_due():
                self._follow_publishers()
        if self.context.ok():
            stopped = Verdict.withheld(Reason.STOPPED, "the monitor has stopped")
            self._publish(self.get_clock().now(), stopped, 0.0, 0.0)

    def read(self, message: RawMessage) -> None:
        """Hand one serialised message to the monitor."""
        feed(self.monitor, message)

    def _declare(self) -> dict[str, Any]:
        given = overrides(self, PARAMETERS)
        preset = preset_values(given.get("preset", ""))
        values = declare(self, PARAMETERS, read_only=False, defaults=preset)
        # A copy of config/monitor.yaml would otherwise undo the whole preset unnoticed.
        if undone := [n for n, v in preset.items() if values[n] != PARAMETERS[n].checked(v)]:
            self.get_logger().warning(f"your values replace the preset's for {', '.join(undone)}")
        return values

    def _serve_reset(self) -> None:
        try:
            from std_srvs.srv import Trigger
        except ImportError:
            self.get_logger().warning("~/reset is not served; install std_srvs to have it")
        else:
            self.create_service(Trigger, "~/reset", self._reset)

    def _reset(self, _: Any, response: Any) -> Any:
        self.monitor.reset()
        response.success, response.message = True, "windows, t and progress start afresh"
        return response

    def _configure(self, values: dict[str, Any]) -> None:
        for name, value in self._at_start_up.items():
            if values[name] != value:
                raise InputError(f"{name}: it is read at start-up only; restart the node")
        self.monitor.configure(MonitorSettings.from_parameters(values))

    def _inputs(self) -> dict[str, list[str]]:
        """The types that each input takes. After `path:=plan` one topic would be two inputs."""
        types = {role: [kind for own, kind in DECODERS if own == role] for role in ROLES}
        path = self.resolve_topic_name("path")
        path_is_remapped = path != self.resolve_topic_name("path", only_expand=True)
        if path == self.resolve_topic_name("plan"):
            del types["plan" if path_is_remapped else "path"]
        elif path_is_remapped:
            types["plan"].remove(PATH)
        return types

    def _callbacks(self, role: str) -> tuple[Callable[[str, bytes], None], Callable[[str], None]]:
        return partial(self._inbox.put, role), partial(self.monitor.reject, role, math.nan)

    def _follow_publishers(self) -> None:
        # /tf can carry hundreds of messages a second, so it is heard only once it is needed.
        if self.monitor.needs_transforms:
            self._listeners += self._transform_listeners
            self._transform_listeners = []
        # Nav2 sends a Path on /plan, which is not meant if there is another on `path`.
        if PATH in (types := self._types.get("plan", [])) and self.count_publishers("path"):
            types.remove(PATH)
        for listener in self._listeners:
            listener.follow_publishers()

    def _receive(self, session: Session) -> None:
        """Wait for a message or the heartbeat, and then take all else that has come."""
        wait = min(max(self._time_to_heartbeat(), 0.0), _MAX_WAIT)
        for _ in range(_MAX_CALLBACKS_IN_A_ROW):
            before = self._progress()
            session.spin_once(wait)
            if self._progress() == before:
                return
            wait = 0.0

    def _progress(self) -> tuple[int, int]:
        clock = self.get_clock().now().nanoseconds if self._is_simulated() else 0
        return self._inbox.arrivals, clock

    def _is_simulated(self) -> bool:
        return bool(self.get_parameter("use_sim_time").value)

    def _read_inputs(self) -> set[str]:
        unread = self._inbox.take()
        started = time.perf_counter()
        for message in unread:
            try:
                self.read(message)
            except Exception as error:
                self._log_bug()
                self.monitor.reject(message.role, math.nan, f"internal error: {error!r}")
        self._reading_time += time.perf_counter() - started
        return {message.role for message in unread}

    def _is_news(self, topics: set[str], now: float) -> bool:
        """Whether to update before the heartbeat. Odometry and tf, which are fast, never are."""
        if not self._is_simulated():
            return bool(topics - {"odom", *TRANSFORM_TOPICS})
        # A simulator in lockstep waits for the verdict on each step, once all of it has come.
        stamps = self.monitor.stamps
        whole = all(
            stamp is not None and abs(stamp - now) <= SAME_STAMP
            for stamp in (stamps.odom, stamps.predictions)
        )
        return whole and (now, stamps) != self._last_step

    def _time_to_heartbeat(self) -> float:
        return self._last_verdict_at + 1 / self.monitor.settings.rate - time.monotonic()

    def _update(self, now: Time) -> None:
        self._last_verdict_at, started = time.monotonic(), time.perf_counter()
        self._last_step = (_seconds(now), self.monitor.stamps)
        try:
            verdict = self.monitor.update(_seconds(now), self._last_verdict_at)
            # The limit doubles the work, and is found when first read.
            wanted = self._limit_outputs or self._speed_limit.get_subscription_count()
            limit = verdict.speed_limit if wanted else None
        except Exception as error:  # A bug of ours must read as unsafe, not end the watch.
            self._log_bug()
            self.monitor.forget()
            verdict = Verdict.withheld(Reason.INTERNAL_ERROR, f"internal error: {error!r}")
            limit = 0.0
        self._publish(now, verdict, limit, self._reading_time + time.perf_counter() - started)
        self._reading_time = 0.0

    def _publish(
        self, now: Time, verdict: Verdict, limit: float | None, compute_time: float
    ) -> None:
        self._margin.publish(Float64(data=verdict.margin))
        self._contact_margin.publish(Float64(data=verdict.contact_margin))
        if limit is not None:
            self._speed_limit.publish(Float64(data=limit))
        header = Header(stamp=now.to_msg(), frame_id=self.monitor.frame)
        for output in self._limit_outputs:
            output.publish(header, verdict, self.monitor.settings)
        name = self.get_fully_qualified_name()
        status = status_message(name, header, verdict, self.monitor.stamps, compute_time, limit)
        self._status.publish(status)
        state = (verdict.level, verdict.reason)
        changed, self._last_state = state != self._last_state, state
        if self._diagnostics_period.is_due() or changed:
            self._diagnostics.publish(status)
        if changed:
            self.get_logger().info(f"{verdict.level.name}: {verdict.message}")
        if self._markers.get_subscription_count() and (self._markers_period.is_due() or changed):
            self._draw(header, verdict)

    def _draw(self, header: Header, verdict: Verdict) -> None:
        if not header.frame_id:
            return
        try:
            lifetime = math.ceil(2 / self.monitor.settings.rate)
            self._markers.publish(marker_array(header, self.monitor.snapshot, verdict, lifetime))
        except Exception:
            self._log_bug()

    def _log_bug(self) -> None:
        text = f"this is a bug in stlres_ros:\n{traceback.format_exc()}"
        self.get_logger().error(text, throttle_duration_sec=10.0)


def _avoid_pauses() -> None:
    # Once glibc has freed a block this large, it reuses the memory of smaller ones. Otherwise each
    # update in a crowd maps its arrays afresh, and takes thousands of page faults.
    np.empty(_LARGE_BLOCK, dtype=np.uint8)
    # A full collection need not walk through all that was imported.
    gc.freeze()


def _seconds(now: Time) -> float:
    return seconds(now.to_msg())


def main() -> int:
    return run_node(NAME, lambda session: ResilienceMonitor().run(session))


if __name__ == "__main__":
    sys.exit(main())
