"""Exponentials and gains against scipy and closed forms."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.linalg import expm

from stlres_ros.ode.reachability.linear.exponential import bounded_step, exponential
from stlres_ros.ode.reachability.linear.sensitivity import influence, integrated_gain

HARD = {
    "zero": [[0.0, 0], [0, 0]],
    "defective": [[-1.0, 1], [0, -1]],
    "fast": [[0.0, 40], [-40, 0]],
    "unstable": [[2.0, 1], [-1, 3]],
    "stiff": [[-1e5, 1e5], [1, -2]],
    "badly scaled": [[-0.1, 1e9], [-1e-9, -0.1]],
}


@pytest.mark.parametrize("name", HARD)
def test_step_bounds_hold_inside_the_step(name):
    M = np.array(HARD[name])
    step = bounded_step(M)
    s = np.unique(np.r_[np.linspace(0, 1, 1001), np.geomspace(1e-9, 1, 1000)])
    inside = np.array([expm(M * value) for value in s])
    chord = (1 - s)[:, None, None] * np.eye(2) + s[:, None, None] * inside[-1]
    area = np.einsum("k,kij->ij", np.diff(s), np.abs(inside[:-1]) + np.abs(inside[1:])) / 2
    np.testing.assert_allclose(exponential(M), inside[-1], rtol=1e-7)
    assert np.all(np.abs(inside) <= step.peak * (1 + 1e-7))
    assert np.all(np.abs(inside - chord) <= step.chord_error * (1 + 1e-7) + 1e-15)
    assert np.all(area <= step.area * (1 + 1e-3))


@pytest.mark.parametrize("step", [0.005, 0.5])
@pytest.mark.parametrize(
    ("A", "exact"),
    [
        ([[0, 1], [0, 0]], lambda t: t**2 / 2),
        ([[-1, 1], [0, -1]], lambda t: 1 - (1 + t) * np.exp(-t)),
        ([[0, 3], [-3, 0]], lambda t: (2 * (3 * t // np.pi) + 1 - np.cos(3 * t % np.pi)) / 3),
        ([[-1e4, 1e4], [0, 0]], lambda t: t - (1 - np.exp(-1e4 * t)) / 1e4),
    ],
)
def test_integrated_gain_is_a_tight_upper_bound(A, exact, step):
    count = round(10 / step)
    gain = integrated_gain(np.array(A), np.array([[0], [1]]), np.array([[1, 0]]), step, count)
    truth = exact(np.arange(count + 1) * step)
    assert np.all(gain[:, 0, 0] >= truth * (1 - 1e-10) - 1e-15)
    assert gain[-1, 0, 0] <= truth[-1] * 1.001


def test_influence_predicts_a_time_varying_system():
    rng = np.random.default_rng(0)
    times = np.r_[0, np.cumsum(rng.uniform(0.01, 0.1, 71))]
    A, E, d = rng.normal(size=(71, 3, 3)), rng.normal(size=(71, 3, 2)), rng.normal(size=(71, 2))
    state, row = np.zeros(3), rng.normal(size=3)
    for k in range(71):
        run = solve_ivp(
            lambda _, x, k=k: A[k] @ x + E[k] @ d[k],
            times[k : k + 2],
            state,
            rtol=1e-10,
            atol=1e-12,
        )
        state = run.y[:, -1]
    assert np.sum(influence(times, A, E, row) * d) == pytest.approx(row @ state, rel=1e-7)
