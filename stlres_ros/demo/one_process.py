"""The story without ROS: the bridge's own loop, calling the monitor directly."""

from __future__ import annotations

from collections.abc import Generator

from stlres_ros.bridge.record import Record
from stlres_ros.bridge.requests import read_requests
from stlres_ros.bridge.runner import BridgeRunner
from stlres_ros.demo import story
from stlres_ros.formats.scenario.scenario import load
from stlres_ros.sim.closed_loop.local_link import LocalLink
from stlres_ros.sim.registry import SimulatorSettings, open_simulator


def play_in_one_process(settings: SimulatorSettings) -> Generator[Record, None, None]:
    """Yields the record so far after each run."""
    requests = read_requests(
        [c.level for c in story.CHAPTERS],
        [c.profile for c in story.CHAPTERS],
        obey=[c.obeys_limit for c in story.CHAPTERS],
    )
    link = LocalLink({"warn_below": story.WARN_BELOW, "error_below": story.ERROR_BELOW})
    with open_simulator(settings) as simulator:
        yield from BridgeRunner(load(story.scenario_file()), simulator, settings, link).play(
            requests
        )
