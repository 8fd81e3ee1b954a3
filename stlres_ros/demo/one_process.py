"""The story without ROS: the bridge's own loop, calling the monitor directly."""

from __future__ import annotations

from collections.abc import Generator
from dataclasses import replace

from stlres_ros.bridge.link import Answer, Step
from stlres_ros.bridge.record import Record
from stlres_ros.bridge.requests import read_requests
from stlres_ros.bridge.runner import BridgeRunner
from stlres_ros.demo import story
from stlres_ros.driving.scene import Plan
from stlres_ros.formats.scenario.scenario import load
from stlres_ros.monitor.engine import MonitorEngine
from stlres_ros.monitor.settings import MonitorSettings
from stlres_ros.sim.registry import SimulatorSettings, open_simulator


class LocalLink:
    """A bridge.link.Link to a monitor in this process."""

    def configure(self, settings: MonitorSettings) -> None:
        self._monitor = MonitorEngine(
            replace(settings, warn_below=story.WARN_BELOW, error_below=story.ERROR_BELOW)
        )
        self._plan: Plan | None = None

    def exchange(self, step: Step) -> Answer:
        if step.plan is not self._plan:
            self._plan = step.plan
            self._monitor.set_plan(step.plan)
        self._monitor.set_predictions(step.time, step.predictions)
        self._monitor.set_state(step.time, step.observation.ego)
        verdict = self._monitor.update(step.time)
        limit = verdict.speed_limit if step.obeys_limit else None
        return Answer(verdict.margin, verdict.contact_margin, verdict.level, limit)


def play_in_one_process(settings: SimulatorSettings) -> Generator[Record, None, None]:
    """Yields the record so far after each run."""
    requests = read_requests(
        [c.level for c in story.CHAPTERS],
        [c.profile for c in story.CHAPTERS],
        obey=[c.obeys_limit for c in story.CHAPTERS],
    )
    with open_simulator(settings) as simulator:
        yield from BridgeRunner(load(story.scenario_file()), simulator, settings, LocalLink()).play(
            requests
        )
