"""The monitor in this process."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from stlres_ros.driving.scene import Plan
from stlres_ros.monitor.engine import MonitorEngine
from stlres_ros.monitor.settings import MonitorSettings
from stlres_ros.sim.closed_loop.link import Answer, Step


class LocalLink:
    """A Link to a monitor that has these `parameters`, but for those that describe the scene."""

    def __init__(self, parameters: Mapping[str, Any] | None = None) -> None:
        self._parameters = dict(parameters or {})

    def configure(self, settings: MonitorSettings) -> None:
        own = MonitorSettings.from_parameters(self._parameters | settings.scene_parameters())
        self._monitor = MonitorEngine(own)
        self._plan: Plan | None = None

    def exchange(self, step: Step) -> Answer:
        if step.begins_run:
            self._monitor.configure(
                replace(self._monitor.settings, restart_on_plan=not step.replans)
            )
            if step.replans:
                self._monitor.reset()
        if step.plan is not self._plan:
            self._plan = step.plan
            self._monitor.set_plan(step.plan)
        self._monitor.set_predictions(step.time, step.predictions)
        self._monitor.set_state(step.time, step.observation.ego)
        verdict = self._monitor.update(step.time)
        limit = verdict.speed_limit if step.obeys_limit else None
        return Answer(verdict.margin, verdict.contact_margin, verdict.level, limit)
