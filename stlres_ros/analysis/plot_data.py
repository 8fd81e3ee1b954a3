"""What a margin's report shows: the nominal run, the witness's run, the tube and the sets."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from stlres_ros.analysis import margin as analysis
from stlres_ros.analysis.regions import Region, regions
from stlres_ros.analysis.replayer import open_replayer
from stlres_ros.arrays import Array
from stlres_ros.driving.geometry.path import Path
from stlres_ros.driving.scene import ALL_OTHERS, Scene
from stlres_ros.driving.signals import DistanceSignal, as_distance_signal
from stlres_ros.formats.scenario.scenario import Scenario
from stlres_ros.resilience.held_signal import HeldSignal
from stlres_ros.resilience.result import Margin, Tube
from stlres_ros.sim.measurement.bodies import clearances, reach
from stlres_ros.sim.registry import SimulatorSettings
from stlres_ros.sim.replay import Run
from stlres_ros.stl.rewriting.formulas import duration, signal_names
from stlres_ros.stl.syntax.tree import Formula

Trace = Mapping[str, Array]
"""A run's signals by name, with its times as `t`."""

_UNITS = {"t": "s", "speed": "m/s"}
_MEASURED_WITHIN = 15.0
"""Metres. Bodies further apart are drawn as discs, which is quick and errs towards closer."""


@dataclass(frozen=True, eq=False)
class PlotData:
    """What a margin's plots show.

    `runs` are the undisturbed one and, if there is a witness, its own. `tube` is at `level`.
    """

    scenario: Scenario
    margin: Margin
    runs: tuple[Run, ...]
    level: float
    tube: Tube
    regions: list[Region]
    duration: float

    @property
    def traces(self) -> list[Trace]:
        return [{**run.signals, "t": run.t} for run in self.runs]

    def band(self, signal: str) -> tuple[Array, Array, Array] | None:
        """The times, and the least and greatest values that the signal can have at them."""
        if signal not in self.tube.low:
            return None
        return self.tube.t, self.tube.low[signal], self.tube.high[signal]

    def label(self, signal: str) -> str:
        """Units are known for driving alone."""
        name = "time" if signal == "t" else signal
        if not isinstance(self.scenario.model, Scene):
            return name
        return f"{name} ({_UNITS.get(signal, 'm')})"

    def implied_by(self, signal: str) -> list[str]:
        """The formula's other signals that this one and the time decide."""
        if signal != "progress" or not isinstance(self.scenario.model, Scene):
            return []
        return [name for name in signal_names(self.scenario.formula) if as_distance_signal(name)]

    def signals_at(self, signal: str, times: Array, values: Array, condition: Formula) -> Trace:
        """The condition's signals on the grid (values, times) of one of them."""
        grid = {"t": times[None, :], signal: values[:, None]}
        for name in signal_names(condition) - set(grid):
            gap, scene = as_distance_signal(name), self.scenario.model
            assert gap and isinstance(scene, Scene)
            grid[name] = _gaps_along_path(scene, gap, times, values)
        return grid


def collect_plot_data(scenario: Scenario, margin: Margin) -> PlotData:
    """Play the runs afresh, so that the page shows what a replay would."""
    with open_replayer(scenario, SimulatorSettings()) as replayer:
        channels = list(replayer.weights)
        runs = [replayer.play(HeldSignal.constant(np.zeros(len(channels))), {})]
        if margin.witness:
            runs.append(replayer.play(margin.witness.signal(channels), margin.witness.initial))
    level = margin.lower if math.isfinite(margin.lower) else 1.0
    return PlotData(
        scenario,
        margin,
        tuple(runs),
        level,
        analysis.tube(scenario, level),
        regions(scenario.formula, scenario.horizon),
        duration(scenario.formula, scenario.horizon),
    )


def _gaps_along_path(scene: Scene, gap: DistanceSignal, times: Array, progress: Array) -> Array:
    """The gap (progress, times) of an ego that is on its path."""
    x, y, yaw = Path(scene.ego.plan).poses(progress)
    least = np.full((len(progress), len(times)), np.inf)
    for other in scene.others:
        if gap.vehicle not in (ALL_OTHERS, other.name):
            continue
        other_x, other_y, other_yaw = other.plan.poses_at(times)
        gaps = np.hypot(x[:, None] - other_x, y[:, None] - other_y)
        gaps[:, (times < other.plan.t[0]) | (times > other.plan.t[-1])] = np.inf
        if gap.between_bodies:
            gaps -= reach(scene.ego.footprint) + reach(other.footprint)
            row, column = np.nonzero(gaps < np.minimum(least, _MEASURED_WITHIN))
            if len(row):
                here = x[row], y[row], yaw[row]
                there = other_x[column], other_y[column], other_yaw[column]
                gaps[row, column] = clearances(scene.ego.footprint, here, other.footprint, there)
        least = np.minimum(least, gaps)
    return least
