"""Many runs under random disturbances, as the paper's figures show them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from stlres_ros.analysis.models.registry import model_of
from stlres_ros.arrays import Array
from stlres_ros.formats.scenario.scenario import Scenario
from stlres_ros.resilience.held_signal import HeldSignal
from stlres_ros.stl.rewriting.formulas import duration
from stlres_ros.stl.traces.robustness import robustness_of_runs

RUNS = 1000

_STEP = 0.05  # s; every window of the studies starts and ends on a multiple
_STEPS_PER_HOLD = 5


@dataclass(frozen=True, eq=False)
class RandomRuns:
    """Runs of one scenario under random disturbances.

    `signals` (runs, N) at the times `t` (N,), and the `robustness` (runs,) on those samples.
    """

    t: Array
    signals: Mapping[str, Array]
    robustness: Array

    @property
    def satisfied(self) -> int:
        return int((self.robustness >= 0).sum())


def random_runs(scenario: Scenario, level: float, count: int = RUNS) -> RandomRuns:
    """The same runs every time, with disturbances up to `level` times the weights."""
    model, end = model_of(scenario), duration(scenario.formula, scenario.horizon)
    t = np.linspace(0.0, end, round(end / _STEP) + 1)
    weights = np.array(list(model.weights.values()))
    disturbances = random_disturbances(t[:-1:_STEPS_PER_HOLD], level * weights, count)
    signals = model.sample_runs(scenario.formula, scenario.horizon, disturbances, t)
    return RandomRuns(t, signals, robustness_of_runs(scenario.formula, t, signals, end))


def random_disturbances(switches: Array, bounds: Array, count: int) -> list[HeldSignal]:
    """Some change at each of `switches`, and some hardly ever: noise alone would average out."""
    generator = np.random.default_rng(0)
    shape = (count, len(switches), len(bounds))
    draws = np.clip(generator.uniform(-1.5, 1.5, shape), -1.0, 1.0) * bounds
    changes = generator.random(shape) < generator.random((count, 1, 1)) ** 2
    latest = np.maximum.accumulate(changes * np.arange(len(switches))[:, None], axis=1)
    return [HeldSignal(switches, values) for values in np.take_along_axis(draws, latest, axis=1)]
