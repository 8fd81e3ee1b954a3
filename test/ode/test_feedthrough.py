"""Outputs y = C x + D d, which jump whenever the disturbance does."""

from math import exp

import numpy as np
import pytest
from scipy.signal import lsim
from support.random_systems import linear_system

from stlres_ros.ode.bracket import system_margin, system_tube
from stlres_ros.ode.falsification.checked_run import simulate_and_check
from stlres_ros.ode.system.building import from_matrices
from stlres_ros.resilience.held_signal import HeldSignal
from stlres_ros.stl.syntax.parser import parse

HIGH_PASS = from_matrices([[-1]], [[1]], C=[[-1]], D=[[1]])
NOISY_CLOCK = from_matrices([[0]], [[0]], c=[1], C=[[1]], D=[[1]])
NOISY_POSITION = from_matrices([[0]], [[1, 0]], c=[1], C=[[1]], D=[[0, 1]])


@pytest.mark.parametrize(
    ("system", "spec", "truth"),
    [
        (HIGH_PASS, "always[0,3] y1 <= 1", 1 / (2 - exp(-3))),
        (HIGH_PASS, "always[0,3] y1^2 <= 1", 1 / (2 - exp(-3))),
        (HIGH_PASS, "y1 <= 1", 1),
        (NOISY_CLOCK, "always[0,3] y1 >= 0", 0),
        (NOISY_CLOCK, "eventually[0,3] y1 >= 2", 1),
        (NOISY_POSITION, "eventually[1,1] y1 >= 0 or eventually[2,2] y1 <= 3", 2 / 3),
    ],
)
def test_known_answers(system, spec, truth):
    margin = system_margin(system, parse(spec), None)
    assert 0.98 * truth <= margin.lower <= truth * (1 + 1e-9)
    assert truth * (1 - 1e-9) <= margin.upper <= 1.03 * truth + 1e-3


@pytest.mark.parametrize("spec", ["eventually[0,3] 1 <= y1 <= 2", "y1 <= 2 until[0,3] y1 >= 1"])
def test_no_band_is_taken_to_be_crossed(spec):
    """From 0.5 on, noise can carry the output over the band. No witness does that."""
    margin = system_margin(NOISY_CLOCK, parse(spec), None)
    assert 0.49 <= margin.lower <= 0.5 <= margin.upper


def test_a_replay_jumps_over_a_band():
    step = HeldSignal(np.array([0.0, 1.5]), np.array([[-0.6], [0.6]]))
    run = simulate_and_check(NOISY_CLOCK, parse("eventually[0,3] 1 <= y1 <= 2"), None, step)
    assert not run.satisfied and run.robustness == pytest.approx(-0.1)


def test_the_tube_has_the_direct_term():
    tube = system_tube(HIGH_PASS, parse("always[0,3] y1 <= 1"), None, 0.5)
    assert tube.high["y1"] == pytest.approx(1 - np.exp(-tube.t) / 2, rel=1e-3)


@pytest.mark.parametrize("seed", range(6))
def test_against_scipy(seed):
    """The most that a disturbance adds to y is the integral of |impulse response|, plus |D|."""
    rng = np.random.default_rng(seed)
    matrices = linear_system(rng).matrices
    A, B = matrices.A, matrices.E
    C, D = rng.normal(size=(1, len(A))), rng.normal(size=(1, B.shape[1]))
    t, rest = np.linspace(0.0, 4.0, 2001), np.zeros((2001, B.shape[1]))
    sizes = sum(np.abs(lsim((A, B, C, D), rest, t, column)[1]) for column in B.T)
    truth = 1 / ((sizes[1:] + sizes[:-1]).sum() * t[1] / 2 + np.abs(D).sum())
    system = from_matrices(A, B, C=C, D=D)
    margin = system_margin(system, parse("always[0,4] abs(y1) <= 1"), None)
    assert 0.99 * truth <= margin.lower <= truth <= margin.upper <= 1.01 * truth
    played = margin.witness.signal(system.disturbances).at(t + 1e-9)
    assert np.abs(lsim((A, B, C, D), played, t, interp=False)[1]).max() > 0.999
