"""Each term between an enclosure and a margin, on coarse grids, against closed forms.

test/audit/ode.yaml names the terms.
"""

from fractions import Fraction

import numpy as np
import pytest
from scipy.optimize import linprog
from support.system_reference import system_of

from stlres_ros.ode.certificate import case_split, separating_planes
from stlres_ros.ode.certificate.half_spaces import MarginSignals
from stlres_ros.ode.certificate.initial_set_split import bounds_by_pieces
from stlres_ros.ode.certificate.lp_duals import EXACT, WIDE, SampledHalfSpaces
from stlres_ros.ode.certificate.nonlinear_predicates import NonlinearPredicate
from stlres_ros.ode.certificate.polytope import fan
from stlres_ros.ode.certificate.search import CertificateSearch
from stlres_ros.ode.lp import LpSolution
from stlres_ros.ode.reachability.linear.flowpipe import LtiFlowpipe
from stlres_ros.ode.reachability.nonlinear.flowpipe import NonlinearFlowpipe
from stlres_ros.ode.reachability.nonlinear.ltv import Deviation
from stlres_ros.ode.reachability.nonlinear.nominal import NominalCurve
from stlres_ros.ode.system.problem import Problem
from stlres_ros.resilience.grid import Grid
from stlres_ros.stl.expressions.evaluate import evaluate
from stlres_ros.stl.syntax.parser import parse

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")  # NaN means "no bound"

T = np.linspace(0.0, 1.0, 201)
# Equations, the initial box, and over T the nominal x, the box's share of it, and its gain.
MOTIONS = {
    "still": ({"x": "d"}, {"x": 0}, 0 * T, 0, T),
    "rising": ({"x": "2 + d"}, {"x": 0}, 2 * T, 0, T),
    "box": ({"x": "d"}, {"x": (-0.5, 0.5)}, 0 * T, 0.5, T),
    "arch": ({"x": "y + d", "y": "-8"}, {"x": 0, "y": 4}, 4 * T * (1 - T), 0, T),
    "dip": ({"x": "y + d", "y": "4"}, {"x": 0, "y": -2}, 2 * T * (T - 1), 0, T),
    "fading": ({"x": "d - y", "y": "d"}, {"x": 0, "y": 0}, 0 * T, 0, T - T**2 / 2),
    "turning": ({"x": "y", "y": "d - x"}, {"x": 0, "y": 0}, 0 * T, 0, 1 - np.cos(T)),
    "forced": ({"x": "6*t*(1 - t) + d"}, {"x": 0}, 3 * T**2 - 2 * T**3, 0, T),
}
HALF_SPACES = {
    "late_end": ("rising", "x <= 3", 1),
    "early_end": ("rising", "x >= 0.5", 2),
    "box": ("box", "x <= 1", 1),
    "arch": ("arch", "x <= 1.05", 1),
    "fading": ("fading", "x <= 0.1 + t", 1),
    "turning": ("turning", "x <= 1", 1),
    "forced": ("forced", "x <= 2", 1),
    "moving": ("still", "x <= 2 - sin(3*t)", 1),
    "undefined": ("still", "x <= sqrt(t - 0.5)", 1),
    "from_the_edge": ("rising", "x >= 0", 2),
    "strictly_from_the_edge": ("rising", "x > 0", 2),
    "back_to_the_edge": ("dip", "x >= 0", 4),
}


def flowpipe_of(dynamics, initial, cells):
    return LtiFlowpipe(system_of(dynamics, initial), Grid.even(1.0, cells), cells)


def assert_holds(motion, predicate, cells, points, level=50.0):
    """Just below each margin, the predicate holds wherever x can be."""
    nominal, radius, gain = MOTIONS[motion][2:]
    count = len(cells)
    claims = [(np.abs(T * count - k - 0.5) <= 0.5, margin) for k, margin in enumerate(cells)]
    claims += [(T * count == k, margin) for k, margin in enumerate(points)]
    for when, margin in claims:
        reach = radius + (1 - 1e-9) * min(margin, level) * gain
        x = nominal + np.linspace(-1, 1, 201)[:, None] * reach
        slack = evaluate(predicate.expression, {"x": x, "t": T})[:, when]
        assert margin <= 0 or (slack > 0 if predicate.strict else slack >= 0).all()


@pytest.mark.parametrize("name", HALF_SPACES)
def test_a_half_space(name):
    motion, text, cells = HALF_SPACES[name]
    enclosure, predicate = flowpipe_of(*MOTIONS[motion][:2], cells), parse(text)
    found = MarginSignals(enclosure.system).signals(enclosure, [predicate], 0.0)[predicate]
    assert_holds(motion, predicate, found.cells, found.points)
    assert name == "undefined" or max(*found.cells, *found.points) > 0


CURVED = {
    "concave": ("still", "x^2 <= 1", 2),
    "convex": ("still", "(x - 1)^2 >= 0.01", 3),
    "either": ("still", "cos(x) >= 0", 3),
    "arch": ("arch", "x^2 <= 4", 1.9),
    "fading": ("fading", "(x - t)^3 <= 0.001", 2),
    "early_end": ("rising", "(x - 0.5)^3 >= 0", 0.5),
    "late_end": ("rising", "x^2 <= 9", 2),
    "undefined": ("still", "sqrt(x + 1) <= 5", 2),
    "negative_radius": ("still", "sqrt(x^2) <= -1", 0.5),
}


@pytest.mark.parametrize("name", CURVED)
def test_a_curved_predicate(name):
    motion, text, level = CURVED[name]
    enclosure, predicate = flowpipe_of(*MOTIONS[motion][:2], 1), parse(text)
    found = NonlinearPredicate(enclosure.system, predicate).margins(enclosure, level)
    assert_holds(motion, predicate, found.cells, found.points, level)
    assert name == "negative_radius" or found.points.max() > 0


def test_a_poor_point_of_expansion_is_sound(monkeypatch):
    monkeypatch.setattr(NonlinearPredicate, "_lowest_point", lambda _, v: 0 * v[:, 0] - 6)
    enclosure, predicate = flowpipe_of(*MOTIONS["still"][:2], 1), parse("(x + 1)^3 >= 0.5")
    found = NonlinearPredicate(enclosure.system, predicate).margins(enclosure, 0.5)
    assert 0 < found.cells.item() <= 1 - 0.5 ** (1 / 3)


def test_a_bounded_predicate_does_not_hold_after_a_blow_up():
    """With d = 1, x is tan(t)."""
    system = system_of({"x": "x^2 + d"}, {"x": 0})
    enclosure = NonlinearFlowpipe(NominalCurve(system, Grid.even(2.0, 8)))
    found = NonlinearPredicate(system, parse("tanh(x) <= 2")).margins(enclosure, 1.0)
    assert found.cells[0] > 0 > found.cells[-1]


@pytest.mark.parametrize("dimensions", range(1, 6))
def test_a_polytope_holds_the_set_of_its_supports(dimensions):
    """The set is a thin ellipsoid, and the two are compared along random directions."""
    rng, shape = np.random.default_rng(0), fan(dimensions)
    axes = rng.normal(size=(dimensions, dimensions)) * 0.3 ** np.arange(dimensions)
    supports = np.tile(np.linalg.norm(shape.directions @ axes, axis=1), 2)
    others = rng.normal(size=(2000, dimensions))
    reach = (others @ shape.vertices(supports[None])[0].T).max(axis=1)
    assert (np.linalg.norm(others @ axes, axis=1) <= reach + 1e-12).all()


def atoms_of(enclosure, *texts):
    system, count = enclosure.system, len(enclosure.grid) + 1
    A, E = (np.tile(M, (count, 1, 1)) for M in (system.matrices.A, system.matrices.E))
    features = [MarginSignals(system).half_space(parse(text)) for text in texts]
    return SampledHalfSpaces(enclosure, Deviation(enclosure.grid, A, E), features, 1.0)


@pytest.mark.parametrize("name", list(HALF_SPACES)[:8])
def test_an_atom(name):
    motion, text, cells = HALF_SPACES[name]
    exact, wide = atoms_of(flowpipe_of(*MOTIONS[motion][:2], cells), text).margins[:, 0]
    assert_holds(motion, parse(text), np.minimum(wide[:-1], wide[1:]), exact)
    assert exact.max() > 0


def test_an_atom_bounds_each_run_in_a_stiff_cell():
    """From x = -1 and y = 1 the predicate holds at both ends of the cell, and not in between."""
    system = system_of({"x": "20*(y - x)", "y": "0*d"}, {"x": (-1, 1), "y": (-1, 1)})
    enclosure = NonlinearFlowpipe(NominalCurve(system, Grid.even(1.0, 1)))
    feature = MarginSignals(system).half_space(parse("x <= 2*t - 0.9"))
    atoms = SampledHalfSpaces(enclosure, enclosure.deviation, [feature], 0.0)
    slacks = atoms.slacks[:, 0] + atoms.box[0] @ [-1, 1]
    assert slacks[EXACT].min() > 0 >= slacks[WIDE].min()


@pytest.mark.parametrize("cells", [7, 9, 11])
def test_the_rounding_of_an_atom(cells):
    enclosure = flowpipe_of({"x": "0.1*y + 0.3*d", "y": "0"}, {"x": 0, "y": (-1, 1)}, cells)
    atoms = atoms_of(enclosure, "x >= 0")
    for k in range(cells + 1):
        time = k * Fraction(enclosure.grid.steps[0])
        gain = sum(map(Fraction, atoms.gains[0, k])) + Fraction(atoms.gain_error[EXACT, 0, k])
        assert gain >= Fraction(0.3) * time
        miss = abs(Fraction(atoms.box[0, k, 1]) - Fraction(0.1) * time)
        assert miss <= -atoms.slacks[EXACT, 0, k]


def least_level_of(atoms, failing):
    """The least level at which these atoms fail together, by a primal program."""
    index = tuple(np.array(failing).T)
    gains, box = atoms.gains[index[1:]], atoms.box[index[1:]]
    count, size = gains.shape[1], box.shape[1]
    within = np.c_[-np.ones(2 * count), np.r_[np.eye(count), -np.eye(count)]]
    matrix = np.r_[np.c_[-atoms.gain_error[index], gains, box], np.pad(within, ((0, 0), (0, size)))]
    limits = np.append(-atoms.slacks[index], np.zeros(2 * count))
    bounds = [(0, None)] + [(None, None)] * count + [(-1, 1)] * size
    return linprog(np.eye(matrix.shape[1])[0], matrix, limits, bounds=bounds, method="highs").fun


def test_a_dual_certificate_and_its_mixtures():
    enclosure = flowpipe_of({"x": "d - x"}, {"x": (-0.5, 0.5)}, 3)
    atoms, failing = atoms_of(enclosure, "x <= 0.6", "x >= -0.6"), (WIDE, 0, 2)
    solution, dual = atoms.solve([failing], 1.0)
    assert dual.level == pytest.approx(least_level_of(atoms, [failing]))
    given = atoms.given(dual, solution, np.ones(atoms.slacks.shape, bool), 1.0)
    assert (given > 1.5 * atoms.margins).any()
    for atom in np.argwhere(np.isfinite(given)):
        assert given[tuple(atom)] <= (least_level_of(atoms, [failing, atom]) or np.inf) * 1.000001


def problem_of(rate, initial, spec):
    return Problem.of(system_of({"x": rate}, {"x": initial}), parse(spec), None)


SWING = "eventually[1,1] x >= -1 or eventually[2,2] x <= 1"
CASES = {
    "swing": ("d", SWING, 5, 2),
    "without_the_swing": ("d", f"({SWING}) and always[1,1] x <= 1.5", 5, 1.5),
    "within_a_cell": ("d", "always[0,1] x <= 1 - 4*t*(1 - t) + 0.1", 5, 0.195236),
    "late_in_a_cell": ("d", "eventually[0.9,0.95] x <= 1", 5, 1 / 0.9),
    "other_branch": ("d", "always[2,3] x >= -1 or always[4,5] x <= 3", 5, 4 / 3),
    "beyond_the_tube": ("d + 3*d^2", "always[0,1] x <= 1", 0.01, 0.43426),
}


@pytest.mark.parametrize("name", CASES)
def test_a_bound_by_cases(name, monkeypatch):
    monkeypatch.setattr(case_split, "_CELLS", 5)
    rate, spec, target, truth = CASES[name]
    problem = problem_of(rate, 0, spec)
    found = case_split.joint_bound(problem, MarginSignals(problem.system), problem.formula, target)
    assert 0 < found.lower <= truth


def test_a_margin_counts_only_up_to_the_level_of_its_tube():
    """A constant disturbance of 0.43426 takes x to 1."""
    search = CertificateSearch(problem_of("d + 3*d^2", 0, "always[0,1] x <= 1"))
    assert 0.43 <= search.lower <= 0.43426


def test_a_combination_of_strict_faces_is_strict(monkeypatch):
    """The two slacks add up to exactly zero, and yet both fail at x = 0."""
    equal = LpSolution(1.0, np.zeros(0), np.zeros(1), multipliers=np.ones(2))
    monkeypatch.setattr(separating_planes, "least_level", lambda *_, unit: equal)
    search = CertificateSearch(problem_of("d", 1, "always[0,2] (x > 0 or x < 0)"))
    search.tighten(rounds=1)
    assert 0.49 <= search.lower <= 0.5


@pytest.mark.parametrize("initial", [(0.1, 0.5), (-0.5, -0.1)], ids=["above", "below"])
def test_the_pieces_cover_the_initial_box(initial, monkeypatch):
    monkeypatch.setattr("stlres_ros.ode.certificate.initial_set_split._MAX_SPLITS", 1)
    whole = CertificateSearch(problem_of("d + 0.001*d^3", initial, "always[0,1] abs(x) <= 1"))
    assert 0.49 <= max(bounds_by_pieces(whole, 0.0, 0.6)) <= 0.5
