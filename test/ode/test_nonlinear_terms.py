"""Each term of the tube, on a system in which little else is left to bound.

The reference is scipy's solver and spline. test/audit/ode.yaml names the terms.
"""

import itertools
from fractions import Fraction

import numpy as np
import pytest
from scipy.interpolate import CubicHermiteSpline
from support.system_reference import reference_runs, system_of

from stlres_ros.ode.reachability.nonlinear import flowpipe
from stlres_ros.ode.reachability.nonlinear.flowpipe import NonlinearFlowpipe
from stlres_ros.ode.reachability.nonlinear.interpolation_bounds import Curve
from stlres_ros.ode.reachability.nonlinear.nominal import NominalCurve
from stlres_ros.ode.reachability.nonlinear.remainder import Remainder
from stlres_ros.ode.system.jacobians import named
from stlres_ros.resilience.grid import Grid
from stlres_ros.stl.expressions.evaluate import evaluate
from stlres_ros.stl.syntax.parser import parse_expression

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")  # NaN means "no bound"

ONE_CELL = Grid.even(1.0, 1)
BOX = (-1, 1)
RAMP = "(t - 0.5)"
PULSE = "2000*exp(-2000*t)"  # of area 1, and over before the long cell of `short_cells(0.01)`
S = np.linspace(0.0, 1.0, 401)


def short_cells(until, count=100):
    """Short cells, which leave a deviation that is known well, and then a long one."""
    times = np.append(np.linspace(0.0, until, count + 1), 1.0)
    return Grid(times, np.diff(times))


class AtRest:
    """A solver that proposes that nothing moves."""

    def states(self, disturbances, times, initial):
        return np.tile(initial, (len(times), 1, 1))


def system_from(dynamics, **initial):
    return system_of(dynamics, {**dict.fromkeys(dynamics, 0), **initial})


def spline_of(reference):
    slopes = [reference.curve.points[name + "'"] for name in reference.system.states]
    return CubicHermiteSpline(reference.grid.times, reference.states, np.transpose(slopes))


def extreme_runs(system, level, t, switch=0.5):
    """States (runs, N, n) from each corner of the box, for inputs that switch once."""
    corners = sorted({*itertools.product(*np.c_[system.initial_low, system.initial_high])})
    inputs = list(itertools.product([-level, 0.0, level], repeat=2))
    starts, values = zip(*itertools.product(corners, inputs), strict=True)
    values = np.transpose(values)[..., None]
    runs = reference_runs(system, np.array([0.0, switch]), values, np.array(starts), t)
    return np.stack([runs[name] for name in system.states], axis=2)


def assert_holds_runs(enclosure, level):
    """In the support bounds, and in the tube over which the remainder was bounded."""
    times, size = enclosure.grid.times, len(enclosure.system.states)
    assert enclosure.closed_until(level) == times[-1]
    t = np.union1d(S, times)
    cell = np.maximum(times.searchsorted(t) - 1, 0)
    states = extreme_runs(enclosure.system, level, t, times[-2] or 0.5)
    rows = np.vstack([np.eye(size), [1.0, -1.0, 0.0][:size]])
    for row, support in zip(rows, enclosure.supports(rows, level), strict=True):
        distance = np.abs(states @ row - np.interp(t, times, support.centre)).max(axis=0)
        between = np.where(np.isin(t, times), 0.0, support.chord_error(level)[cell])
        assert (distance <= np.interp(t, times, support.radius(level)) + between + 1e-7).all()
    deviation = states - spline_of(enclosure._reference)(t)
    if enclosure._fit is not None:
        along = np.einsum("kpn,rkn->rkp", enclosure._fit.diagonals[cell], deviation)
        deviation = np.concatenate([deviation, along], axis=2)
    low, high = enclosure._extent(enclosure._tube(level), level)
    assert (low[cell] - 1e-7 <= deviation).all() and (deviation <= high[cell] + 1e-7).all()


TUBES = {
    "nominal": ({"x": "1 - 2*t"}, {}),
    "ramp": ({"x": f"{RAMP}*y", "y": "0"}, {"y": BOX}),
    "ramp_in_a_stiff_cell": ({"x": f"{RAMP}*y", "y": "0", "z": "-20*z"}, {"y": BOX}),
    "ramp_then_integral": ({"x": f"{RAMP}*y", "y": "0", "z": "x"}, {"y": BOX}),
    "integral_then_ramp": ({"x": f"{RAMP}*y", "y": "z", "z": "0"}, {"z": BOX}),
    "ramp_of_a_disturbance": ({"x": f"{RAMP}*y", "y": "d"}, {}),
    "ramp_of_a_remainder": ({"x": f"{RAMP}*y", "y": "d^2"}, {}),
    "feedback": ({"x": "0.15*x^2 + d"}, {}),
}


@pytest.mark.parametrize("name", TUBES)
def test_one_cell(name):
    dynamics, initial = TUBES[name]
    assert_holds_runs(
        NonlinearFlowpipe(NominalCurve(system_from(dynamics, **initial), ONE_CELL)), 1
    )


@pytest.mark.parametrize("dynamics", [{"x": "1"}, {"x": f"{RAMP}*y", "y": "1"}], ids=["x", "ramp"])
def test_a_wrong_nominal_run(dynamics):
    assert_holds_runs(NonlinearFlowpipe(NominalCurve(system_from(dynamics), ONE_CELL, AtRest())), 0)


LONG_CELLS = {
    "disturbance": {"x": "3*y", "y": f"-3*x + {PULSE}*d", "z": "x*y"},
    "remainder": {"x": "3*y", "y": f"-3*x + {PULSE}*d^2", "z": "x*y"},
    "follower": {"x": "20*(y - x)", "y": f"{PULSE}*d^2"},
    "reversal": {"x": "-400*x + 400*tanh(1e5*(t - 0.0099))*d^2"},
}


@pytest.mark.parametrize("name", LONG_CELLS)
def test_a_long_cell_after_short_ones(name):
    enclosure = NonlinearFlowpipe(NominalCurve(system_from(LONG_CELLS[name]), short_cells(0.01)))
    assert_holds_runs(enclosure, 1.0)
    assert_holds_runs(enclosure.refitted(1.0, secant_fit=False), 1.0)


@pytest.mark.parametrize("cause", ["box", "disturbance"])
def test_two_settled_states_differ_within_a_cell(cause):
    """Both go from -z to z, at different rates. Neither leaves its own band on the way."""
    causes = {"box": (f"{PULSE}*z", "0", BOX), "disturbance": (f"{PULSE}*d", f"{PULSE}*d", 0)}
    push, z, initial = causes[cause]
    dynamics = {"x": f"10*(z - x) - {push}", "y": f"2.5*(z - y) - {push}", "z": z}
    reference = NominalCurve(system_from(dynamics, z=initial), short_cells(0.01))
    assert_holds_runs(NonlinearFlowpipe(reference), 1.0)


def test_a_tube_that_has_not_closed_claims_nothing(monkeypatch):
    """With d = 1, x is tan(t)."""
    monkeypatch.setattr(flowpipe, "_MAX_ROUNDS", 1)
    grid = Grid.even(1.5, 15)
    enclosure = NonlinearFlowpipe(NominalCurve(system_from({"x": "x^2 + d"}), grid))
    (support,) = enclosure.supports(np.eye(1), 1.0)
    assert (np.tan(grid.times) <= support.centre + support.radius(1.0)).all()


def test_the_rounding_of_a_nominal_value():
    system = system_from({"x": "x*d", "y": "0"}, x=0.1, y=0.2)
    enclosure = NonlinearFlowpipe(NominalCurve(system, ONE_CELL, AtRest()))
    (support,) = enclosure.supports(np.ones((1, 2)), 0.0)
    assert abs(Fraction(support.centre[1]) - Fraction(0.1) - Fraction(0.2)) <= support.offset[1]


def test_the_defect_between_its_samples():
    """The rate is zero at each of the points at which the defect is evaluated."""
    system = system_from({"x": "sin(8*3.141592653589793*t)^2"})
    assert NominalCurve(system, ONE_CELL, AtRest()).defect.item() >= 1


def test_nothing_is_known_after_the_nominal_run_has_ended():
    """The solver loses the run, and the stand-in for it is an equilibrium."""

    class Lost(AtRest):
        def states(self, disturbances, times, initial):
            return np.where(times[:, None, None] > 0, np.nan, initial)

    assert NominalCurve(system_from({"x": "x^2"}), ONE_CELL, Lost()).defect.item() == np.inf


@pytest.mark.parametrize("slopes", [(3, 0), (0, 3), (3, 3), (-1, 2)])
def test_the_ranges_of_a_spline(slopes):
    values, slopes = np.zeros((2, 1)), np.array(slopes, dtype=float)[:, None]
    curve = Curve.spline(ONE_CELL, ("x",), values, slopes)
    for order in range(4):
        low, high = curve.ranges["x" + "'" * order]
        truth = CubicHermiteSpline(ONE_CELL.times, values, slopes)(S, order)
        assert low - 1e-12 <= truth.min() and truth.max() <= high + 1e-12


@pytest.mark.parametrize(
    "text",
    [
        "t^2",
        "abs(t - 0.5)",
        "sin(40*t)",
        "sqrt(t*(1 - t))",
        "-sqrt(t*(1 - t))",
        "log((t - 0.5)^2 - 0.01)",
        "log(t - 2)",
    ],
)
def test_the_chord_of_a_function(text):
    expression = parse_expression(text)
    found, truth = Curve.clock(ONE_CELL).chord(expression), evaluate(expression, {"t": S})
    distance = np.nan_to_num(np.abs(truth - np.interp(S, [0, 1], found.values)), nan=np.inf)
    assert distance.max() <= found.chord_error.item() + 1e-12


REMAINDERS = {
    "time_varying": "sin(3*t)*x",
    "square": "x^2",
    "product": "x*d",
    "quartic": "(x - 1)^4",
    "wavy": "sin(5*x)",
    "kink": "abs(x - 1.03)",
    "root": "sqrt(abs(x - 1))",
    "root_in_time": "sqrt(abs(x - 1) + 4*t*(1 - t))",
    "curved_in_time": "sin(3*t)*(x - 1)^2",
    "kinked_in_time": "abs(t - 0.5)*x^3",
    "saturated_and_kinked_in_time": "abs(t - 0.5)*tanh(5*x)",
    "beside_a_curve": "0.01*x^2 + sin(3*t)*d",
}


@pytest.mark.parametrize("is_fitted", [False, True], ids=["tangent", "secant"])
@pytest.mark.parametrize("name", REMAINDERS)
def test_a_remainder(name, is_fitted):
    """The equation of y, about x = 1, for x from -1 to 1.3 and |d| <= 1."""
    system = system_from({"x": "0", "y": REMAINDERS[name]}, x=1)
    reference = NominalCurve(system, ONE_CELL, AtRest())
    low, high = np.array([[-2.0, 0.0, -1.0]]), np.array([[0.3, 0.0, 1.0]])
    remainder = Remainder(reference)
    if is_fitted:
        remainder = Remainder(reference, remainder.best_fit(low, high))
    below, above = remainder.over(low, high)
    t, x, d = (part.ravel() for part in np.meshgrid(S[::20], np.arange(-200, 31) / 100, [-1, 1]))

    def rate(x, d):
        return evaluate(system.equations[1], named(system, t, np.c_[1 + x, 0 * x], d[:, None]))

    by_x, _, by_d = (np.interp(t, [0, 1], ends) for ends in remainder.slopes[:, 1].T)
    truth = rate(x, d) - rate(0 * x, 0 * d) - by_x * x - by_d * d
    assert below[0, 1] - 1e-12 <= truth.min() and truth.max() <= above[0, 1] + 1e-12
    assert np.isfinite(above - below).all()
