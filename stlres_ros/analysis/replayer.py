"""One scenario on one simulator, ready to be played many times."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from stlres_ros.analysis import margin as analysis
from stlres_ros.analysis.models.registry import model_of
from stlres_ros.errors import InputError
from stlres_ros.formats.scenario.scenario import Scenario
from stlres_ros.formats.tables.witness_csv import read_witness
from stlres_ros.resilience.held_signal import HeldSignal, level_of
from stlres_ros.resilience.result import Margin
from stlres_ros.sim.closed_loop.settings import LoopSettings
from stlres_ros.sim.profiles import make_profile
from stlres_ros.sim.protocol import Simulator
from stlres_ros.sim.registry import SimulatorSettings, open_simulator
from stlres_ros.sim.replay import Run
from stlres_ros.stl.rewriting.formulas import duration

if TYPE_CHECKING:
    from stlres_ros.sim.closed_loop.loop import Loop


class Replayer:
    """A scenario on an open simulator, with the disturbances that can be played on it."""

    def __init__(
        self, scenario: Scenario, simulator: Simulator, step: float, loop: LoopSettings
    ) -> None:
        self._scenario = scenario
        self._model = model_of(scenario)
        self._simulator, self._step, self._loop_settings = simulator, step, loop
        self.is_closed_loop = loop.is_closed and self._model.scene is not None

    @cached_property
    def played(self) -> Scenario:
        """The scenario with the simulator's own bodies: the very same object if they agree."""
        scenario, real = self._scenario, self._model.as_played(self._simulator)
        return scenario if real is scenario.model else replace(scenario, model=real)

    @cached_property
    def margin(self) -> Margin:
        """The margin of what is played, which the witness profile follows."""
        return analysis.margin(self.played)

    def profile(self, name: str, level: float, seed: int = 0) -> HeldSignal:
        seconds = duration(self._scenario.formula, self._scenario.horizon)
        margin = self.margin if name == "witness" else None
        return make_profile(name, level, self._model.weights, seconds, seed, margin)

    def initial(self, profile: str, seed: int = 0) -> Mapping[str, float]:
        """The witness's own start, or a seeded corner of the initial box; else its centre."""
        if profile == "witness" and self.margin.witness is not None:
            return self.margin.witness.initial
        if profile == "random":
            box = self._model.initial_box
            at_top = np.random.default_rng([seed, 1]).random(len(box)) < 0.5
            return {name: box[name][int(top)] for name, top in zip(box, at_top, strict=True)}
        return {}

    def saved(self, path: Path, level: float | None) -> tuple[HeldSignal, Mapping[str, float]]:
        """The disturbance and the start in a witness file, scaled to `level` if one is given."""
        weights = self._model.weights
        witness = read_witness(path, list(weights), list(self._model.initial_box))
        signal = witness.signal(list(weights))
        for name, column in zip(weights, signal.values.T, strict=True):
            if column.any() and not weights[name]:
                raise InputError(
                    f"{path}: disturbs {name}, which has no weight in the scenario. "
                    "Add it to `disturbances`, or remove the column."
                )
        size = self.level_of(signal)
        if level is not None and size > 0:
            signal = signal.scaled(level / size)
        return signal, witness.initial

    def level_of(self, disturbance: HeldSignal) -> float:
        return level_of(disturbance.values, np.array(list(self._model.weights.values())))

    def play(
        self, disturbance: HeldSignal, initial: Mapping[str, float], watched: bool = False
    ) -> Run:
        """A driving run that is `watched` by the monitor has its least online margin."""
        scene = self._model.scene
        if scene is None or not (watched or self.is_closed_loop):
            return self._replay(disturbance, initial)
        run = self._play_in_loop(disturbance, watched)
        if self.is_closed_loop or not (scene.ego.reaction_time or scene.others_braking):
            return run
        # Here a replay is the emergency stop, which the monitor only foresees.
        return replace(self._replay(disturbance, initial), min_online_margin=run.min_online_margin)

    def _replay(self, disturbance: HeldSignal, initial: Mapping[str, float]) -> Run:
        formula, horizon = self._scenario.formula, self._scenario.horizon
        return self._model.replay(self._simulator, formula, horizon, disturbance, initial)

    @cached_property
    def _loop(self) -> Loop:
        from stlres_ros.sim.closed_loop.loop import Loop

        scenario, scene = self._scenario, self._model.scene
        assert scene is not None
        return Loop(self._simulator, self._step, scene, scenario.plain_spec, scenario.horizon)

    def _play_in_loop(self, disturbance: HeldSignal, watched: bool) -> Run:
        from stlres_ros.sim.closed_loop.local_link import LocalLink
        from stlres_ros.sim.closed_loop.python_planner import PythonPlanner

        settings, link = self._loop_settings, None
        if watched or settings.obeys_limit:
            link = LocalLink({"preset": self._scenario.preset, **settings.parameters})
            link.configure(self._loop.settings)
        if settings.planner is None:
            return self._loop.play(disturbance, link, None, settings.obeys_limit)
        with closing(PythonPlanner(settings.planner)) as planner:
            return self._loop.play(disturbance, link, planner, settings.obeys_limit)


@contextmanager
def open_replayer(
    scenario: Scenario, settings: SimulatorSettings, loop: LoopSettings | None = None
) -> Iterator[Replayer]:
    with open_simulator(model_of(scenario).simulator_settings(settings)) as simulator:
        yield Replayer(scenario, simulator, settings.step, loop or LoopSettings())
