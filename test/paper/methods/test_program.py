import math
import random

import numpy as np
import pytest
from support.stl_reference import random_formula

from stlres_ros.ode.system.building import from_matrices
from stlres_ros.paper.methods.lipschitz import formula_constant
from stlres_ros.paper.methods.program import Program
from stlres_ros.paper.methods.setting import Setting
from stlres_ros.stl.syntax.parser import parse

ATOMS = [parse(text) for text in ("x1 <= 1", "x1 - 2*x2 >= -1", "x1^2 + x2^2 <= 2", "x2 > t/9 - 1")]


def around_a_hole(centre, budget=100_000):
    """Only a small disc fails, and no corner of any box lies in it."""
    return Program(lambda w: np.hypot(*(w - centre).T) - 0.01, lambda _: 1.0, 2, 0.1, budget)


def test_the_covering_finds_a_failure_between_the_corners():
    solution = around_a_hole([0.7, -0.23]).solve(1e-3)
    assert 0.69 * 0.998 <= solution.covered <= 0.69 <= solution.failed
    assert solution.by_condition == solution.covered


def test_a_spent_budget_leaves_a_smaller_box_that_is_still_covered():
    solution = around_a_hole([0.7, -0.23], budget=40).solve(1e-3)
    assert 0 < solution.covered < 0.68


def test_a_failing_nominal_gives_zero():
    assert around_a_hole([0.0, 0.0]).solve(1e-3).covered == 0


@pytest.mark.parametrize(
    ("text", "constant"),
    [
        ("always[0,1] x <= 1", 1),
        ("not eventually[0,1] (x - 2*y >= 5*t or y >= 0)", 3),
        ("x^2 + y^2 >= 1", 2 * 3 + 2 * 1),
        ("sin(4*x) >= 0 until abs(y) <= 1", 4),
        ("sqrt(abs(y)) <= 1", math.inf),
        ("true", 0),
    ],
)
def test_lipschitz_constants(text, constant):
    ranges = {"x": (np.array(-3.0), np.array(2.0)), "y": (np.array(-1.0), np.array(1.0))}
    assert formula_constant(parse(text), ranges) == constant


def test_both_bounds_of_a_piece_hold_throughout_it():
    checked = 0
    for seed in range(60):
        numbers = np.random.default_rng(seed)
        system = from_matrices(numbers.normal(size=(2, 2)) - np.eye(2), x0_lo=[0.3, -0.2])
        formula = random_formula(random.Random(seed), ATOMS, 2, 0.25, negation=True)
        (family,) = Setting.of(system, formula, 2.0, "jordan").families
        centre, radii = 0.3 * numbers.normal(size=(1, 2)), 0.2 * numbers.random((1, 2))
        offsets = radii * np.clip(numbers.normal(size=(100, 2)), -1, 1)
        middle, values = family.robustness(centre), family.robustness(centre + offsets)
        assert family.least(centre, radii) <= values.min() + 1e-12, seed
        if np.isfinite(middle):
            L = family.program().lipschitz(np.max(np.abs(centre) + radii))
            assert (np.abs(values - middle) <= L * np.hypot(*offsets.T) + 1e-12).all(), seed
            checked += 1
    assert checked > 40
