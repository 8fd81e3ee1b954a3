"""What a user asks to have read from a file of recorded traffic."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

from stlres_ros.formats.recordings.recording import BagOptions, Recording, Sizes
from stlres_ros.formats.recordings.to_scenario import (
    AnalysisOptions,
    read_recording,
    scenario_of,
    scenarios_of_all,
)
from stlres_ros.formats.scenario.scenario import Scenario


@dataclass(frozen=True)
class RecordingRequest:
    """A file of recorded traffic, how to read it, and which vehicle to analyse. No `ego`: each."""

    path: Path
    ego: str | None
    options: AnalysisOptions
    sizes: Sizes
    bag: BagOptions
    yaw: str | None = None

    def read(self) -> Recording:
        return read_recording(self.path, self.sizes, self.bag, self.yaw)

    def scenarios(self, recording: Recording | None = None) -> dict[str, Scenario]:
        """The scenario of each ego, by its id. Give the `recording` if it is read already."""
        recording = recording or self.read()
        if self.ego is None:
            return scenarios_of_all(recording, self.options)
        return {self.ego: scenario_of(recording, self.ego, self.options)}
