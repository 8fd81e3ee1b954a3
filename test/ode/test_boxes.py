"""The moving boxes hold every run, and settle monotone systems that the tube cannot."""

from fractions import Fraction

import numpy as np
import pytest
from scipy.integrate import quad
from support.random_systems import nonlinear_system
from support.system_reference import hostile_runs, system_of

from stlres_ros.formats.scenario.scenario import load
from stlres_ros.ode.bracket import system_margin
from stlres_ros.ode.certificate.box_bound import box_bounds
from stlres_ros.ode.reachability.nonlinear.boxes import MovingBoxes
from stlres_ros.ode.system.problem import Problem
from stlres_ros.resilience.grid import Grid
from stlres_ros.stl.syntax.parser import parse

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")  # NaN means "no bound"


def ends_of(rate, start, cells=10, level=0.0, end=1.0):
    """The low and high ends of x at the grid's points."""
    boxes = MovingBoxes(system_of({"x": rate}, {"x": start}), Grid.even(end, cells), np.r_[level])
    return [ends[:, 0] for ends in boxes.at_points()["x"]]


def bound_of(rate, start, spec, upper):
    problem = Problem.of(system_of({"x": rate}, {"x": start}), parse(spec), None)
    return max(box_bounds(problem, problem.formula, 0.0, upper), default=0.0)


@pytest.mark.parametrize("seed", range(6))
def test_every_run_stays_in_the_boxes(seed):
    rng = np.random.default_rng(seed)
    system, grid = nonlinear_system(rng), Grid.even(1.0, 25)
    boxes = MovingBoxes(system, grid, np.array([0.0, 0.3])).over_cells()
    t = np.linspace(0.0, 1.0, 101)
    cells = np.minimum(np.arange(101) // 4, 24)
    for name, runs in hostile_runs(rng, system, 0.3, t, pieces=8).items():
        low, high = (ends[cells, 1] for ends in boxes[name])
        assert (low - 1e-7 <= runs).all() and (runs <= high + 1e-7).all()


@pytest.mark.parametrize(
    ("rate", "exact"),
    [
        ("x", np.exp),
        ("-x", lambda t: np.exp(-t)),
        ("-x^3", lambda t: (1 + 2 * t) ** -0.5),
        ("40*t^3", lambda t: 1 + 10 * t**4),
        ("-cos(9*t)", lambda t: 1 - np.sin(9 * t) / 9),
    ],
)
def test_a_face_outruns_the_state_all_through_a_cell(rate, exact):
    low, high = ends_of(rate, 1)
    truth = exact(np.linspace(0.0, 1.0, 11))
    assert (low <= truth).all() and (truth <= high).all()


def test_a_blow_up_ends_the_boxes():
    high = ends_of("x^2", 1, cells=20, end=2.0)[1]
    assert np.isnan(high[10:]).all() and high[3] >= 1 / 0.7


def test_a_speed_that_no_guess_covers_ends_them_too():
    assert not ends_of("30*x", 1, cells=1)[1][-1] < np.exp(30)


def test_a_solution_that_is_not_unique_is_not_left_out():
    assert not ends_of("sqrt(abs(x))", 0)[1][-1] < 0.25


def test_a_pole_inside_the_box_ends_it():
    assert np.isnan(ends_of("0.01/x", (-1, 1))[1][1:]).all()


def test_rounding_moves_no_face_inwards():
    assert ends_of("1 + 0*sin(x)", 1e17)[1][-1] >= Fraction(10**17) + 1
    assert not ends_of("(1e17 + sin(t)^2) - 1e17", 0)[1][-1] < 0.27


def test_a_peak_between_two_points_counts():
    bound = bound_of("-x^3 + d", 0, "always[0,9] x + exp(-1e30*(t - 3.1234)^2) <= 1.5", 9)
    assert quad(lambda x: 1 / (bound - x**3), 0, 0.5)[0] >= 3.1234  # the time to reach 0.5


def test_nothing_holds_where_no_box_is_known():
    assert bound_of("x^2 + d", 1, "always[0,2] t >= 0", 1) == 0


def test_a_strict_bound_is_not_met_on_its_edge():
    assert bound_of("1 - x^3 + d", 0, "x > 0", 1) == 0


@pytest.mark.parametrize(("name", "share"), [("cubic", 0.99), ("empty_tank", 0.8)])
def test_one_monotone_state_is_settled(name, share, cases):
    scenario = load(cases / "ode" / f"{name}.yaml")
    margin = system_margin(scenario.model, scenario.formula, None)
    assert share <= margin.lower <= 1 <= margin.upper <= 1.01


def test_six_tanks(cases):
    """A run at 9.37 violates the formula."""
    scenario = load(cases / "ode" / "six_tanks.yaml")
    problem = Problem.of(scenario.model, scenario.formula, None)
    assert 0.8 * 9.37 <= max(box_bounds(problem, problem.formula, 3.0, 9.37)) <= 9.37
