"""What the analyses, reports and commands need from a scenario's model."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import TYPE_CHECKING, Protocol

from stlres_ros.arrays import Array

if TYPE_CHECKING:
    from stlres_ros.driving.scene import Scene
    from stlres_ros.ode.system.system import System
    from stlres_ros.paper.methods.estimate import Estimate
    from stlres_ros.resilience.held_signal import HeldSignal
    from stlres_ros.resilience.result import Margin, Tube
    from stlres_ros.sim.protocol import Simulator
    from stlres_ros.sim.registry import SimulatorSettings
    from stlres_ros.sim.replay import Run
    from stlres_ros.stl.syntax.tree import Formula

ImpliedSignal = Callable[[Array, Array], Array]
"""From times (N,) and another signal's values (M,) to this signal on their grid (M, N)."""


class ScenarioModel(Protocol):
    """A disturbed model that can be certified and replayed.

    An implementation imports its engine on first use, so that no kind of model loads another's.
    """

    @property
    def scene(self) -> Scene | None:
        """The vehicles, for what exists only in driving: the monitor, CARLA, the top-down view."""

    @property
    def weights(self) -> Mapping[str, float]:
        """Each channel's weight, in the order of a disturbance's columns."""

    @property
    def initial_box(self) -> Mapping[str, tuple[float, float]]:
        """The least and greatest start of each state that a replay may set."""

    @property
    def can_collide(self) -> bool:
        """Whether there is any other body to touch."""

    def unit(self, name: str) -> str:
        """The unit of a channel, of a signal or of `t`. Empty if it is not known."""

    def margin(self, formula: Formula, horizon: float | None) -> Margin:
        """A certified lower bound and a witnessed upper bound on the resilience."""

    def tube(self, formula: Formula, horizon: float | None, level: float) -> Tube:
        """Where the signals can be under every disturbance up to `level`."""

    def paper_estimate(self, formula: Formula, horizon: float | None, method: str) -> Estimate:
        """Raises InputError where the paper has no method for the model."""

    def simulator_settings(self, requested: SimulatorSettings) -> SimulatorSettings:
        """The settings that the model is replayed with, when the user asks for these."""

    def as_played(self, simulator: Simulator) -> Scene | System:
        """The `Scenario.model` that the simulator really plays: the same object if they agree."""

    def replay(
        self,
        simulator: Simulator,
        formula: Formula,
        horizon: float | None,
        disturbance: HeldSignal,
        initial: Mapping[str, float],
    ) -> Run:
        """One run. `initial` has states of `initial_box`, and the rest start in its centre."""

    def sample_runs(
        self, formula: Formula, horizon: float | None, disturbances: Sequence[HeldSignal], t: Array
    ) -> Mapping[str, Array]:
        """The signals (runs, N) at the times `t` (N,), with the formula's among them."""

    def implied_signals(self, signal: str, names: Collection[str]) -> Mapping[str, ImpliedSignal]:
        """Those of `names` that `signal` and the time decide, so that one plot can show them."""
