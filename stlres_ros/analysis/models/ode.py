"""Equations and matrices as a scenario's model."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from stlres_ros.sim.registry import SimulatorSettings

if TYPE_CHECKING:
    from stlres_ros.analysis.models.protocol import ImpliedSignal
    from stlres_ros.arrays import Array
    from stlres_ros.ode.system.system import System
    from stlres_ros.paper.methods.estimate import Estimate
    from stlres_ros.resilience.held_signal import HeldSignal
    from stlres_ros.resilience.result import Margin, Tube
    from stlres_ros.sim.protocol import Simulator
    from stlres_ros.sim.replay import Run
    from stlres_ros.stl.syntax.tree import Formula


@dataclass(frozen=True, eq=False)
class OdeModel:
    """The ScenarioModel of a System. It is integrated directly, whichever simulator is chosen."""

    system: System
    scene = None
    can_collide = False

    @property
    def weights(self) -> Mapping[str, float]:
        return dict(zip(self.system.disturbances, self.system.weights.tolist(), strict=True))

    @property
    def initial_box(self) -> Mapping[str, tuple[float, float]]:
        ends = zip(self.system.initial_low.tolist(), self.system.initial_high.tolist(), strict=True)
        return dict(zip(self.system.states, ends, strict=True))

    def unit(self, name: str) -> str:
        """Not even the time's is known: equations may count hours."""
        return ""

    def margin(self, formula: Formula, horizon: float | None) -> Margin:
        from stlres_ros.ode.bracket import system_margin

        return system_margin(self.system, formula, horizon)

    def tube(self, formula: Formula, horizon: float | None, level: float) -> Tube:
        from stlres_ros.ode.bracket import system_tube

        return system_tube(self.system, formula, horizon, level)

    def paper_estimate(self, formula: Formula, horizon: float | None, method: str) -> Estimate:
        from stlres_ros.paper.methods.estimate import estimate

        return estimate(self.system, formula, horizon, method)

    def simulator_settings(self, requested: SimulatorSettings) -> SimulatorSettings:
        return SimulatorSettings()

    def as_played(self, simulator: Simulator) -> System:
        return self.system

    def replay(
        self,
        simulator: Simulator,
        formula: Formula,
        horizon: float | None,
        disturbance: HeldSignal,
        initial: Mapping[str, float],
    ) -> Run:
        from stlres_ros.sim.replay import replay_system

        return replay_system(self.system, formula, horizon, disturbance, initial)

    def sample_runs(
        self, formula: Formula, horizon: float | None, disturbances: Sequence[HeldSignal], t: Array
    ) -> Mapping[str, Array]:
        from stlres_ros.ode.simulation.simulate import simulate_many

        return simulate_many(self.system, disturbances, t)

    def implied_signals(self, signal: str, names: Collection[str]) -> Mapping[str, ImpliedSignal]:
        return {}
