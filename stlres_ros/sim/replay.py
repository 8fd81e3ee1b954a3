"""One disturbed run, judged against a formula."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from stlres_ros.arrays import Array
from stlres_ros.driving.models.base import ACCELERATION, SPEED, STEERING, PathState
from stlres_ros.driving.models.registry import ego_model
from stlres_ros.driving.neighbours import counted_vehicles
from stlres_ros.driving.problem import padded_body
from stlres_ros.driving.scene import Scene
from stlres_ros.driving.signals import judged_until
from stlres_ros.errors import InputError
from stlres_ros.resilience.held_signal import HeldSignal, level_of
from stlres_ros.sim.embedded import EmbeddedSimulator
from stlres_ros.sim.embedded_ego import ModelledEgo
from stlres_ros.sim.measurement.observed import observed_ego, observed_vehicle
from stlres_ros.sim.measurement.tracing import CLEARANCE, EgoAt, Tracer
from stlres_ros.sim.protocol import Simulator
from stlres_ros.stl.rewriting.formulas import breakpoints, duration
from stlres_ros.stl.syntax.tree import Formula
from stlres_ros.stl.traces.flip_times import nested_offsets
from stlres_ros.stl.traces.refinement import passing_times
from stlres_ros.stl.traces.robustness import robustness, satisfied

if TYPE_CHECKING:
    from stlres_ros.ode.system.system import System

# How far (m) a disturbance may carry the ego. A steered run is integrated metre by metre.
_FARTHEST, _FARTHEST_STEERED = 1e12, 1e5
_JUST_AFTER = 1e-7  # s
_FLANK = 1e-7  # of a system's run
_MAX_EDGES = 20_000
_WORTH_TELLING = 0.1


@dataclass(frozen=True, eq=False)
class Run:
    """`signals` are sampled at the uneven times `t` (N,), and their clearances are signed.

    `achieved_level` is the size of the disturbance that really acted. Only driving has `collided`
    and `min_clearance` (m), which is 0 on contact and infinite on an empty road. Only a system
    has `ended`: when (s) its solution blew up, after which its signals are NaN. Only a run that
    the monitor watched has `min_online_margin`, the least margin that it gave. `absorbed` is the
    share of the `speed` disturbance that a planner took over, by planning from the measured speed.
    """

    robustness: float
    satisfied: bool
    t: Array
    signals: Mapping[str, Array]
    achieved_level: float
    collided: bool | None = None
    min_clearance: float | None = None
    ended: float | None = None
    min_online_margin: float | None = None
    absorbed: float = 0.0

    @property
    def caveat(self) -> str:
        """Why the level may say more than the run showed, if it does."""
        if self.absorbed < _WORTH_TELLING:
            return ""
        return f"plans from the measured speed absorbed {self.absorbed:.0%} of the speed error"


def replay_scene(
    simulator: Simulator,
    scene: Scene,
    formula: Formula,
    horizon: float | None,
    disturbance: HeldSignal,
) -> Run:
    """Play the scene for as long as the formula looks ahead.

    Under the stopping model, neither the formula nor contact is judged once the ego is at rest.
    """
    end = duration(formula, horizon)
    _check_size(disturbance, end)
    model = ego_model(scene.ego)
    stop = model.judged_until(disturbance)
    ego_at: EgoAt
    if isinstance(simulator, EmbeddedSimulator):
        # Its model can be asked about any instant, which is faster and finer than stepping.
        modelled = ModelledEgo(model, disturbance, 0.0, PathState())
        ego_at, path_bends = modelled, modelled.bends
        others = counted_vehicles(scene, formula)
        kinks = np.append(disturbance.t, scene.ego.plan.t)
        achieved, sensed = _acting(disturbance, end), False
    else:
        scene = simulator.start(scene)
        observations = [simulator.observe()]
        while observations[-1].time < end - 1e-9:
            observations.append(simulator.step(disturbance))
        ego_at, path_bends = observed_ego(scene.ego, observations), np.zeros(0)
        seen = [observed_vehicle(vehicle, observations) for vehicle in scene.others]
        others = counted_vehicles(scene, formula, seen)
        kinks = np.array([observation.time for observation in observations])
        achieved = np.array([observation.achieved for observation in observations])
        sensed = any(o.collided for o in observations if o.time <= stop)
    phases = np.append(model.switch_times, [stop, stop + _JUST_AFTER])
    edges = [kinks, phases[(phases > 0) & (phases < end)], breakpoints(formula, horizon)]
    tracer = Tracer(padded_body(scene.ego), ego_at, others, path_bends, formula)
    t, signals = touching = tracer.trace(0.0, end, edges)
    if any(scene.ego.padding):
        touching = Tracer(scene.ego.footprint, ego_at, others, path_bends).trace(0.0, end, edges)
    least = float(touching[1][CLEARANCE][touching[0] <= stop].min(initial=np.inf))
    least = 0.0 if sensed else max(least, 0.0)
    judged, judged_signals = judged_until(stop, formula, t, signals)
    return Run(
        robustness=robustness(judged, t, judged_signals, horizon),
        satisfied=satisfied(judged, t, judged_signals, horizon),
        t=t,
        signals=signals,
        achieved_level=level_of(achieved, scene.weights.as_array()),
        collided=least == 0,
        min_clearance=least,
    )


def sample_scene(
    scene: Scene, formula: Formula, disturbances: Iterable[HeldSignal], t: Array
) -> dict[str, Array]:
    """The signals (runs, N) of the model's runs at the times `t` (N,), and nothing between them."""
    model, body = ego_model(scene.ego), padded_body(scene.ego)
    others, runs = counted_vehicles(scene, formula), []
    for disturbance in disturbances:
        _check_size(disturbance, float(t[-1]))
        ego = ModelledEgo(model, disturbance, 0.0, PathState())
        runs.append(Tracer(body, ego, others, ego.bends, formula).sample(t))
    return {name: np.array([run[name] for run in runs]) for name in (runs[0] if runs else ())}


def replay_system(
    system: System,
    formula: Formula,
    horizon: float | None,
    disturbance: HeldSignal,
    initial: Mapping[str, float],
) -> Run:
    """Integrate equations or matrices. A state that `initial` omits starts in its middle."""
    from stlres_ros.ode.falsification.checked_run import simulate_and_check

    judged = simulate_and_check(system, formula, horizon, disturbance, initial)
    edges = _window_edges(formula, judged.t, judged.slacks.values())
    if len(edges):
        # The check samples each switch of a disturbance, even one that changes nothing.
        t = np.union1d(disturbance.t, edges)
        judged = simulate_and_check(
            system, formula, horizon, HeldSignal(t, disturbance.at(t)), initial
        )
    level = level_of(_acting(disturbance, duration(formula, horizon)), system.weights)
    return Run(
        judged.robustness, judged.satisfied, judged.t, judged.signals, level, ended=judged.ended
    )


def _window_edges(formula: Formula, t: Array, slacks: Iterable[Array]) -> Array:
    """The times either side of those at which a nested operator can flip."""
    offsets = nested_offsets(formula)
    if not offsets:
        return np.zeros(0)
    with np.errstate(invalid="ignore"):
        flips = np.concatenate([[], *(passing_times(t, slack, np.zeros(1)) for slack in slacks)])
    sides = np.append(flips - _FLANK * t[-1], flips + _FLANK * t[-1])
    edges = np.subtract.outer(sides, [0.0, *offsets])
    return edges[(edges > 0) & (edges < t[-1])][:_MAX_EDGES]


def _check_size(disturbance: HeldSignal, end: float) -> None:
    largest = np.abs(_acting(disturbance, end)).max(axis=0)
    speed, acceleration, steering = largest[[SPEED, ACCELERATION, STEERING]].tolist()
    limit = _FARTHEST_STEERED if steering else _FARTHEST
    if not (speed + acceleration * end / 2) * end <= limit:
        raise InputError(
            f"this disturbance could carry the ego more than {limit:g} m from its plan, which is "
            "too far to simulate: lower the level"
        )


def _acting(disturbance: HeldSignal, end: float) -> Array:
    return disturbance.values[disturbance.t <= end]
