"""One scenario on one simulator, ready to be played many times."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from pathlib import Path

import numpy as np

from stlres_ros.analysis import margin as analysis
from stlres_ros.driving.scene import CHANNELS, Scene
from stlres_ros.errors import InputError
from stlres_ros.formats.scenario.scenario import Scenario
from stlres_ros.formats.tables.witness_csv import read_witness
from stlres_ros.resilience.held_signal import HeldSignal
from stlres_ros.resilience.result import Margin
from stlres_ros.sim.profiles import level_of, make_profile
from stlres_ros.sim.protocol import Simulator
from stlres_ros.sim.registry import SimulatorSettings, open_simulator
from stlres_ros.sim.replay import Run, replay_scene, replay_system
from stlres_ros.stl.rewriting.formulas import duration


class Replayer:
    """`simulator` is None for equations and matrices, which are integrated directly."""

    def __init__(self, scenario: Scenario, simulator: Simulator | None) -> None:
        self._scenario = scenario
        self._simulator = simulator

    @cached_property
    def played(self) -> Scenario:
        """The scenario with the simulator's own bodies: the very same object if they agree."""
        scene = self._scenario.model
        if self._simulator is None or not isinstance(scene, Scene):
            return self._scenario
        real = self._simulator.start(scene)
        return self._scenario if real is scene else replace(self._scenario, model=real)

    @cached_property
    def margin(self) -> Margin:
        """The margin of what is played, which the witness profile follows."""
        return analysis.margin(self.played)

    @property
    def weights(self) -> dict[str, float]:
        """Each channel's weight, in the order of a disturbance's columns."""
        model = self._scenario.model
        if isinstance(model, Scene):
            return dict(zip(CHANNELS, model.weights.as_array(), strict=True))
        return dict(zip(model.disturbances, model.weights, strict=True))

    def profile(self, name: str, level: float, seed: int = 0) -> HeldSignal:
        seconds = duration(self._scenario.formula, self._scenario.horizon)
        margin = self.margin if name == "witness" else None
        return make_profile(name, level, self.weights, seconds, seed, margin)

    def initial(self, profile: str, seed: int = 0) -> Mapping[str, float]:
        """The witness's own start, or a seeded corner of the initial box; else its centre."""
        model = self._scenario.model
        if isinstance(model, Scene):
            return {}
        if profile == "witness" and self.margin.witness is not None:
            return self.margin.witness.initial
        if profile == "random":
            at_top = np.random.default_rng([seed, 1]).random(len(model.states)) < 0.5
            corner = np.where(at_top, model.initial_high, model.initial_low)
            return dict(zip(model.states, corner.tolist(), strict=True))
        return {}

    def saved(self, path: Path, level: float | None) -> tuple[HeldSignal, Mapping[str, float]]:
        """The disturbance and the start in a witness file, scaled to `level` if one is given."""
        model, weights = self._scenario.model, self.weights
        states = () if isinstance(model, Scene) else model.states
        witness = read_witness(path, list(weights), states)
        signal = witness.signal(list(weights))
        for name, column in zip(weights, signal.values.T, strict=True):
            if column.any() and not weights[name]:
                raise InputError(
                    f"{path}: disturbs {name}, which has no weight in the scenario. "
                    "Add it to `disturbances`, or remove the column."
                )
        size = level_of(signal.values, np.array(list(weights.values())))
        if level is not None and size > 0:
            signal = signal.scaled(level / size)
        return signal, witness.initial

    def play(self, disturbance: HeldSignal, initial: Mapping[str, float]) -> Run:
        model, formula, horizon = (
            self._scenario.model,
            self._scenario.formula,
            self._scenario.horizon,
        )
        if not isinstance(model, Scene):
            return replay_system(model, formula, horizon, disturbance, initial)
        assert self._simulator is not None
        return replay_scene(self._simulator, model, formula, horizon, disturbance)


@contextmanager
def open_replayer(scenario: Scenario, settings: SimulatorSettings) -> Iterator[Replayer]:
    if isinstance(scenario.model, Scene):
        with open_simulator(settings) as simulator:
            yield Replayer(scenario, simulator)
    else:
        yield Replayer(scenario, None)
