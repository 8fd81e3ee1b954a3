import math
import random
from itertools import pairwise

import numpy as np
import pytest
from support.stl_reference import in_continuous_time, random_formula

from stlres_ros.stl.bounds.lower_bound import (
    Bound,
    PiecewiseLowerBound,
    critical_bound,
    robustness_lower_bound,
)
from stlres_ros.stl.rewriting.formulas import duration, normal_form
from stlres_ros.stl.syntax.parser import parse

P, Q, R = ATOMS = [parse(f"{name} >= 0") for name in "pqr"]
UNIT = 0.1  # not a binary fraction, so that window edges miss grid points by round-off
HORIZON = 12 * UNIT


def formula_of(text):
    for name in "PQR":
        text = text.replace(name, f"({name.lower()} >= 0)")
    return normal_form(parse(text))


def random_case(seed):
    rng = random.Random(seed)
    formula = random_formula(rng, ATOMS, rng.randint(1, 3), UNIT)
    steps = round(duration(formula, HORIZON) / UNIT) + rng.choice([0, 0, 2])
    numbers = np.random.default_rng(seed)
    shape = np.cumsum if seed % 2 else np.asarray
    return rng, formula, steps, {p: shape(numbers.normal(size=2 * steps + 1)) for p in ATOMS}


def bounds_on(knots, fine, with_points):
    cells = [fine[2 * a : 2 * b + 1].min() for a, b in pairwise(knots)]
    return PiecewiseLowerBound(np.array(cells), fine[2 * knots] if with_points else None)


def test_never_above_the_continuous_value_on_uneven_grids():
    finite = 0
    for seed in range(1500):
        rng, formula, steps, fine = random_case(seed)
        keep = rng.choice([0.2, 0.5, 0.8])
        knots = np.array([k for k in range(steps + 1) if k in (0, steps) or rng.random() < keep])
        signals = {p: bounds_on(knots, fine[p], seed % 3 > 0) for p in ATOMS}
        value = robustness_lower_bound(formula, knots * UNIT, signals, HORIZON)
        assert value <= in_continuous_time(formula, fine, UNIT, HORIZON), (seed, formula)
        finite += math.isfinite(value)
    assert finite > 1200


def test_exact_when_the_windows_fit_the_grid():
    for seed in range(800):
        _, formula, steps, fine = random_case(seed)
        for values in fine.values():  # a closed cell's bound holds at its ends too
            values[1::2] = np.minimum(values[1::2], np.minimum(values[:-1:2], values[2::2]))
        knots = np.arange(steps + 1)
        signals = {p: bounds_on(knots, fine[p], True) for p in ATOMS}
        value = robustness_lower_bound(formula, knots * UNIT, signals, HORIZON)
        assert value == in_continuous_time(formula, fine, UNIT, HORIZON), (seed, formula)


def test_the_trace_back_names_the_bound_that_decides():
    for seed in range(400):
        rng, formula, steps, _ = random_case(seed)
        numbers = np.random.default_rng(seed)
        times = np.sort([0, *numbers.random(rng.randint(0, 20)), 1]) * (steps + 1) * UNIT
        count = len(times)
        signals = {
            p: PiecewiseLowerBound(numbers.random(count - 1), numbers.random(count)) for p in ATOMS
        }
        bound = critical_bound(formula, times, signals, HORIZON)
        assert bound.value == robustness_lower_bound(formula, times, signals, HORIZON)
        if math.isinf(bound.value):
            continue
        signal = signals[bound.predicate]
        if bound.cell is None:
            assert signal.points[times == bound.time] == bound.value
        else:
            assert signal.cells[bound.cell] == bound.value
            assert times[bound.cell] < bound.time < times[bound.cell + 1]


def test_converges_on_a_grid_that_fits_no_window():
    formula = formula_of("always[0.3,2] eventually[0.1,0.7] always[0,0.25] P")
    gaps = []
    for count in (101, 1001):
        times = np.linspace(0, 1, count) ** 1.3 * math.pi
        value = robustness_lower_bound(formula, times, {P: PiecewiseLowerBound(-times[1:])})
        gaps.append(-(2 + 0.1 + 0.25) - value)
    assert 0 <= gaps[1] < gaps[0] / 4 < 0.04


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("P", 5),
        ("always[0,1] P", 5),
        ("always[0,1.001] P", 1),
        ("always[2,3] P", 3),
        ("eventually[1,1] P", 5),
        ("eventually[1.2,1.4] P", 1),
        ("eventually[1.2,2] P", 3),
        ("always[0,0.5] eventually[0.6,0.7] P", 1),
        ("always P", 1),
        ("always[0,3.1] P", -math.inf),
        ("eventually[0,9] P", 5),
        ("eventually[4,9] P", -math.inf),
        ("always[4,inf] P", math.inf),
        ("eventually[4,inf] P", -math.inf),
        ("always[0,0.7] eventually[2.5,inf] P", -math.inf),
    ],
)
def test_known_values(text, value):
    signals = {P: PiecewiseLowerBound(np.array([5.0, 1.0, 3.0]))}
    assert robustness_lower_bound(formula_of(text), np.arange(4.0), signals) == value


def test_until_needs_its_left_side_just_after_a_point():
    """The right side holds at every time after 0, where its window is empty, but not at 0."""
    signals = {
        P: PiecewiseLowerBound(np.ones(3), np.full(4, 5.0)),
        Q: PiecewiseLowerBound(np.zeros(3)),
    }
    formula = formula_of("P until[0,1] (always[3,inf] Q)")
    assert robustness_lower_bound(formula, np.arange(4.0), signals) <= 1


def test_ties_infinities_and_nan():
    def bound(cells):
        return critical_bound(
            formula_of("always P"), np.arange(4.0), {P: PiecewiseLowerBound(np.array(cells))}
        )

    assert bound([2.0, 0.0, 0.0]) == Bound(0.0, P, 1.5, 1)
    assert bound([2.0, 1.0, -np.inf]) == Bound(-math.inf, P, 2.5, 2)
    assert bound([np.inf] * 3) == Bound(math.inf)
    assert bound([1.0, np.nan, 1.0]).value == -math.inf


def test_a_cell_as_short_as_round_off_is_not_an_empty_window():
    times = np.array([0, 1, 1 + 1e-13, 2, 3])
    signals = {P: PiecewiseLowerBound(np.zeros(4))}
    for text in ("eventually[0,2] always[1,1] P", "eventually[0,2] eventually[1,1] P"):
        assert robustness_lower_bound(formula_of(text), times, signals) == 0
    assert (
        robustness_lower_bound(formula_of("eventually[0,2] eventually[2,inf] P"), times, signals)
        == 0
    )
