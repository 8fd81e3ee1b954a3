"""What a margin's report shows: the nominal run, the witness's run, the tube and the sets."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from stlres_ros.analysis.models.protocol import ScenarioModel
from stlres_ros.analysis.models.registry import model_of
from stlres_ros.analysis.regions import Region, regions
from stlres_ros.analysis.replayer import open_replayer
from stlres_ros.arrays import Array
from stlres_ros.formats.scenario.scenario import Scenario
from stlres_ros.resilience.held_signal import HeldSignal
from stlres_ros.resilience.result import Margin, Tube
from stlres_ros.sim.registry import SimulatorSettings
from stlres_ros.sim.replay import Run
from stlres_ros.stl.rewriting.formulas import duration, signal_names
from stlres_ros.stl.syntax.tree import Formula

Trace = Mapping[str, Array]
"""A run's signals by name, with its times as `t`."""


@dataclass(frozen=True, eq=False)
class PlotData:
    """The data that a margin's plots show.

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
    def model(self) -> ScenarioModel:
        return model_of(self.scenario)

    @property
    def traces(self) -> list[Trace]:
        return [{**run.signals, "t": run.t} for run in self.runs]

    def band(self, signal: str) -> tuple[Array, Array, Array] | None:
        """The times, and the least and greatest values that the signal can have at them."""
        if signal not in self.tube.low:
            return None
        return self.tube.t, self.tube.low[signal], self.tube.high[signal]

    def label(self, signal: str) -> str:
        """The name of a signal or a channel, with its unit if that is known."""
        name, unit = "time" if signal == "t" else signal, self.model.unit(signal)
        return f"{name} ({unit})" if unit else name

    def implied_by(self, signal: str) -> list[str]:
        """The formula's other signals that this one and the time decide."""
        return list(self.model.implied_signals(signal, signal_names(self.scenario.formula)))

    def signals_at(self, signal: str, times: Array, values: Array, condition: Formula) -> Trace:
        """The condition's signals on the grid (values, times) of one of them."""
        grid = {"t": times[None, :], signal: values[:, None]}
        implied = self.model.implied_signals(signal, signal_names(condition))
        return {**grid, **{name: at(times, values) for name, at in implied.items()}}


def collect_plot_data(scenario: Scenario, margin: Margin, level: float | None = None) -> PlotData:
    """Play the runs afresh, so that the page shows what a replay would.

    The tube is at the certified bound, unless a `level` is given.
    """
    model = model_of(scenario)
    with open_replayer(scenario, SimulatorSettings()) as replayer:
        channels = list(model.weights)
        runs = [replayer.play(HeldSignal.constant(np.zeros(len(channels))), {})]
        if margin.witness:
            runs.append(replayer.play(margin.witness.signal(channels), margin.witness.initial))
    if level is None:
        level = margin.lower if math.isfinite(margin.lower) else 1.0
    return PlotData(
        scenario,
        margin,
        tuple(runs),
        level,
        model.tube(scenario.formula, scenario.horizon, level),
        regions(scenario.formula, scenario.horizon),
        duration(scenario.formula, scenario.horizon),
    )
