"""Each bound holds between the grid points too, even on grids far too coarse to use."""

import numpy as np
import pytest
from scipy.interpolate import CubicHermiteSpline
from scipy.linalg import block_diag, expm
from support.random_systems import linear_system, nonlinear_system
from support.system_reference import hostile_runs, system_of

from stlres_ros.ode.reachability.linear.exponential import Flow
from stlres_ros.ode.reachability.linear.flowpipe import LtiFlowpipe
from stlres_ros.ode.reachability.nonlinear.flowpipe import NonlinearFlowpipe
from stlres_ros.ode.reachability.nonlinear.nominal import NominalCurve
from stlres_ros.ode.reachability.nonlinear.remainder import Remainder
from stlres_ros.ode.system.jacobians import named
from stlres_ros.resilience.grid import Grid
from stlres_ros.stl.expressions.evaluate import evaluate

pytestmark = pytest.mark.filterwarnings("ignore:invalid value")  # NaN means "no bound"
LEVEL = 0.1


def check_holds_runs(rng, enclosure):
    system, times = enclosure.system, enclosure.grid.times
    rows = np.vstack([np.eye(len(system.states)), rng.normal(size=(2, len(system.states)))])
    t = np.linspace(0.0, times[-1], 1001)[1:-1]
    t = t[t < enclosure.closed_until(LEVEL)]
    assert len(t) > 100
    signals = hostile_runs(rng, system, LEVEL, np.append(0.0, t))
    states = np.stack([signals[name][:, 1:] for name in system.states], axis=2)
    for row, support in zip(rows, enclosure.supports(rows, LEVEL), strict=True):
        radius = np.interp(t, times, support.radius(LEVEL))
        radius += support.chord_error(LEVEL)[times.searchsorted(t) - 1]
        assert (np.abs(states @ row - np.interp(t, times, support.centre)) <= radius + 1e-7).all()


@pytest.mark.parametrize("seed", range(4))
def test_constant_matrices(seed):
    rng = np.random.default_rng(seed)
    check_holds_runs(rng, LtiFlowpipe(linear_system(rng), Grid.even(4.0, 3 + 5 * seed), 100))


@pytest.mark.parametrize("cells", [5, 40])
def test_forcing(cells):
    system = system_of(
        {"x": "y + abs(t - 1.3)", "y": "-9*x + sin(5*t) + d"}, {"x": (0, 0.1), "y": 1}
    )
    check_holds_runs(np.random.default_rng(0), LtiFlowpipe(system, Grid.even(4.0, cells), 100))


@pytest.mark.parametrize("seed", range(6))
def test_nonlinear(seed):
    rng = np.random.default_rng(seed)
    enclosure = NonlinearFlowpipe(NominalCurve(nonlinear_system(rng), Grid.even(4.0, 24)))
    check_holds_runs(rng, enclosure.refitted(LEVEL, seed % 2) if seed > 1 else enclosure)


def test_stiff_cells():
    system = system_of({"x": "-200*(x - y^2 - d)", "y": "-y + 0.3*x + d"}, {"x": 0.25, "y": 0.5})
    check_holds_runs(
        np.random.default_rng(0), NonlinearFlowpipe(NominalCurve(system, Grid.even(2.0, 20)))
    )


def test_a_wrong_reference_is_paid_for_by_its_defect():
    class Careless:
        def states(self, disturbances, times, initial):
            return (initial * np.exp(-times[:, None]))[:, None]

    system = system_of({"x": "-x + 0.1*x^2 + d"}, {"x": 1})
    enclosure = NonlinearFlowpipe(NominalCurve(system, Grid.even(3.0, 12), Careless()))
    check_holds_runs(np.random.default_rng(0), enclosure)


@pytest.mark.parametrize("seed", range(12))
def test_the_remainder_bounds_every_point_of_the_tube(seed):
    rng = np.random.default_rng(seed)
    system, cells = nonlinear_system(rng), 8
    reference = NominalCurve(system, Grid.even(2.0, cells))
    low, high = rng.uniform(0, 0.6, (2, cells, 3)) * np.array([-1, 1])[:, None, None]
    remainder = Remainder(reference)
    if seed % 2:
        remainder = Remainder(reference, remainder.best_fit(low, high))
    below, above = remainder.over(low, high)
    cell, share = rng.integers(cells, size=20_000), rng.random(20_000)
    t = (cell + share) * 0.25
    offsets = low[cell] + (high - low)[cell] * np.clip(rng.uniform(-0.2, 1.2, (len(t), 3)), 0, 1)

    def rates(states, inputs):
        values = named(system, t, states, inputs)
        return np.column_stack([evaluate(equation, values) for equation in system.equations])

    slopes = np.column_stack([reference.curve.points[name] for name in ("x'", "y'")])
    along = CubicHermiteSpline(reference.grid.times, reference.states, slopes)(t)
    chord = remainder.slopes[cell] + share[:, None, None] * np.diff(remainder.slopes, axis=0)[cell]
    left = rates(along + offsets[:, :2], offsets[:, 2:]) - rates(along, 0 * offsets[:, 2:])
    left -= np.einsum("kij,kj->ki", chord, offsets)
    assert (below[cell] - 1e-12 <= left).all() and (left <= above[cell] + 1e-12).all()


def test_uncoupled_blocks_give_the_whole_exponential():
    rng = np.random.default_rng(0)
    A = block_diag(*(rng.normal(size=(k, k)) for k in rng.integers(1, 4, 80)), np.zeros((2, 2)))
    A[:-2, -2:] = rng.normal(size=(len(A) - 2, 2))
    order = rng.permutation(len(A))
    A, rows = A[np.ix_(order, order)], rng.normal(size=(2, len(A)))
    assert np.allclose(Flow(A).sweep(rows, 0.01, 100)[-1], rows @ expm(A))
    assert np.allclose(Flow(A).step(0.7).transition, expm(0.7 * A))
