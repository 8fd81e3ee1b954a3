"""The paper's estimate for a driving scene."""

from __future__ import annotations

import math

import numpy as np

from stlres_ros.arrays import Array
from stlres_ros.driving.geometry.path import Path
from stlres_ros.driving.scene import Scene, Weights
from stlres_ros.errors import InputError
from stlres_ros.paper.methods.envelopes import SINGULAR, check_method
from stlres_ros.paper.methods.estimate import TOLERANCE, Estimate, from_solutions
from stlres_ros.paper.methods.lipschitz import formula_constant
from stlres_ros.paper.methods.program import Program
from stlres_ros.resilience.held_signal import HeldSignal
from stlres_ros.sim.embedded import EmbeddedSimulator
from stlres_ros.sim.replay import replay_scene
from stlres_ros.stl.rewriting.formulas import duration, signal_names
from stlres_ros.stl.syntax.tree import Formula

_MAX_RUNS = 400
_FASTEST = 1000.0  # m/s
_GAINS = {"speed": 1.0, "lateral": 0.0, "t": 0.0}


def driving_estimate(
    scene: Scene, formula: Formula, horizon: float | None, method: str
) -> Estimate:
    """On a straight road, d(progress)/dt = speed + d, and all three envelopes are t.

    So the trajectory nominal + t omega is the run under the constant disturbance omega.
    """
    check_method(method)
    weight = scene.weights.speed
    if not weight or scene.weights != Weights(speed=weight) or not Path(scene.ego.plan).is_straight:
        raise InputError(
            "the paper's methods cover driving only for a straight plan and a speed disturbance: "
            "leave out --method to get the certified bracket"
        )

    def robustness(omegas: Array) -> Array:
        signals = (HeldSignal.constant(Weights(speed=weight * w).as_array()) for (w,) in omegas)
        runs = (replay_scene(EmbeddedSimulator(), scene, formula, horizon, d) for d in signals)
        return np.array([run.robustness for run in runs])

    # No gap moves by more than the progress does.
    end = duration(formula, horizon)
    norm = weight * max((_GAINS.get(name, end) for name in signal_names(formula)), default=0.0)
    anywhere = dict.fromkeys(signal_names(formula), (np.array(-np.inf), np.array(np.inf)))
    constant = formula_constant(formula, anywhere)
    if math.isinf(constant):
        raise InputError(
            "the paper assumes Lipschitz predicates: compare weighted sums of the signals, "
            "or leave out --method"
        )
    first_size = 1 / norm if norm * constant else math.inf
    program = Program(
        robustness, lambda _: constant * norm, 1, first_size, _MAX_RUNS, largest=_FASTEST / weight
    )
    return from_solutions([program.solve(TOLERANCE)], method, [SINGULAR], TOLERANCE)
