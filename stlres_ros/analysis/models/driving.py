"""A driving scene as a scenario's model."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

from stlres_ros.driving.scene import CHANNELS, Scene
from stlres_ros.driving.signals import as_distance_signal, unit_of

if TYPE_CHECKING:
    from stlres_ros.analysis.models.protocol import ImpliedSignal
    from stlres_ros.arrays import Array
    from stlres_ros.paper.methods.estimate import Estimate
    from stlres_ros.resilience.held_signal import HeldSignal
    from stlres_ros.resilience.result import Margin, Tube
    from stlres_ros.sim.protocol import Simulator
    from stlres_ros.sim.registry import SimulatorSettings
    from stlres_ros.sim.replay import Run
    from stlres_ros.stl.syntax.tree import Formula

_CHANNEL_UNITS = {"speed": "m/s", "acceleration": "m/s^2", "steering": "rad"}


@dataclass(frozen=True, eq=False)
class DrivingModel:
    """The ScenarioModel of a Scene. Its ego always starts on its plan."""

    scene: Scene

    @property
    def weights(self) -> Mapping[str, float]:
        return dict(zip(CHANNELS, self.scene.weights.as_array().tolist(), strict=True))

    @property
    def initial_box(self) -> Mapping[str, tuple[float, float]]:
        return {}

    @property
    def can_collide(self) -> bool:
        return bool(self.scene.others)

    def unit(self, name: str) -> str:
        return _CHANNEL_UNITS.get(name) or unit_of(name)

    def margin(self, formula: Formula, horizon: float | None) -> Margin:
        from stlres_ros.driving.bracket import driving_margin

        return driving_margin(self.scene, formula, horizon)

    def tube(self, formula: Formula, horizon: float | None, level: float) -> Tube:
        from stlres_ros.driving.bracket import driving_tube

        return driving_tube(self.scene, formula, horizon, level)

    def paper_estimate(self, formula: Formula, horizon: float | None, method: str) -> Estimate:
        from stlres_ros.paper.methods.driving import driving_estimate

        return driving_estimate(self.scene, formula, horizon, method)

    def simulator_settings(self, requested: SimulatorSettings) -> SimulatorSettings:
        return requested

    def as_played(self, simulator: Simulator) -> Scene:
        return simulator.start(self.scene)

    def replay(
        self,
        simulator: Simulator,
        formula: Formula,
        horizon: float | None,
        disturbance: HeldSignal,
        initial: Mapping[str, float],
    ) -> Run:
        from stlres_ros.sim.replay import replay_scene

        return replay_scene(simulator, self.scene, formula, horizon, disturbance)

    def sample_runs(
        self, formula: Formula, horizon: float | None, disturbances: Sequence[HeldSignal], t: Array
    ) -> Mapping[str, Array]:
        from stlres_ros.sim.replay import sample_scene

        return sample_scene(self.scene, formula, disturbances, t)

    def implied_signals(self, signal: str, names: Collection[str]) -> Mapping[str, ImpliedSignal]:
        """The progress decides every distance, for an ego that stays on its path."""
        from stlres_ros.analysis.path_distances import distances_along_path

        return {
            name: partial(distances_along_path, self.scene, distance)
            for name in names
            if signal == "progress" and (distance := as_distance_signal(name))
        }
