"""Nothing under the lower bound violates, and every witness does."""

import numpy as np
import pytest
from support.random_systems import linear_problem, nonlinear_problem, nonlinear_system
from support.system_reference import (
    CUBIC_SPRING,
    PENDULUM,
    VAN_DER_POL,
    hostile_runs,
    system_of,
    witness_robustness,
)

from stlres_ros.ode.bracket import system_margin, system_tube
from stlres_ros.stl.rewriting.formulas import duration
from stlres_ros.stl.syntax.parser import parse
from stlres_ros.stl.traces.robustness import robustness_of_runs


def check(system, text, seed):
    formula = parse(text)
    margin = system_margin(system, formula, None)
    assert 0 < margin.lower <= margin.upper
    if margin.upper < np.inf:
        assert witness_robustness(system, formula, margin) < 0
        assert witness_robustness(system, formula, margin, 0.999 * margin.lower / margin.upper) >= 0
    end = duration(formula, None)
    t = np.linspace(0.0, end, round(400 * end) + 1)
    level = 0.999 * min(margin.lower, 100.0)
    runs = hostile_runs(np.random.default_rng(seed), system, level, t, margin.witness)
    assert robustness_of_runs(formula, t, runs).min() >= 0
    return margin


@pytest.mark.parametrize("seed", range(16))
def test_linear(seed):
    margin = check(*linear_problem(seed), seed)
    assert margin.lower >= 0.95 * margin.upper


@pytest.mark.parametrize(
    "seed", [2, 4, 5, 6, 7, *(pytest.param(seed, marks=pytest.mark.slow) for seed in (1, 3))]
)
def test_nonlinear(seed):
    margin = check(*nonlinear_problem(seed), seed)
    assert margin.upper < np.inf
    assert margin.lower >= (0.65 if seed == 1 else 0.88) * margin.upper


@pytest.mark.slow
def test_a_nonlinear_problem_with_no_known_witness():
    margin = check(*nonlinear_problem(0), 0)
    assert margin.lower >= 2.4


@pytest.mark.parametrize(
    ("dynamics", "start", "spec"),
    [
        (PENDULUM, (0.5, 0), "always[0,10] abs(x) <= 1"),
        (PENDULUM, (1, 0), "eventually[0,8] always[0,2] abs(x) <= 0.4"),
        (VAN_DER_POL, (0.5, 0), "always[0,5] abs(x) <= 1.7"),
        ({"x": "-y", "y": "x - (1 - x^2)*y + d"}, (0.5, 0.5), "always[0,10] abs(x) <= 0.8"),
        (CUBIC_SPRING, (0.5, 0), "always[0,10] abs(x) <= 0.7"),
        (CUBIC_SPRING, (1, 0), "always[0,10] abs(x) <= 1.1"),
    ],
)
def test_classic_oscillators(dynamics, start, spec):
    margin = check(system_of(dynamics, dict(zip("xy", start, strict=True))), spec, 0)
    assert margin.lower >= 0.6 * margin.upper > 0


def test_a_bracket_on_a_limit_cycle_holds_though_it_is_wide():
    margin = check(system_of(VAN_DER_POL, {"x": 2, "y": 0}), "eventually[0,4] x <= -1.9", 0)
    assert 0 < margin.lower < margin.upper < np.inf
    assert margin.limited_by


@pytest.mark.parametrize("seed", range(4))
def test_every_run_stays_in_the_tube(seed):
    rng = np.random.default_rng(seed)
    system = nonlinear_system(rng)
    tube = system_tube(system, parse("always[0,6] x <= 1"), None, 0.1)
    for name, runs in hostile_runs(rng, system, 0.1, tube.t).items():
        assert (tube.low[name] - 1e-7 <= runs).all() and (runs <= tube.high[name] + 1e-7).all()
        assert (tube.high[name] - tube.low[name]).max() < 2 * np.ptp(runs, axis=0).max()
