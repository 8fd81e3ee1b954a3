import math
import random

import numpy as np
import pytest
from support.stl_reference import in_continuous_time

from stlres_ros.stl.bounds.lower_bound import PiecewiseLowerBound, robustness_lower_bound
from stlres_ros.stl.expressions.evaluate import evaluate
from stlres_ros.stl.rewriting.band_crossing import with_crossings
from stlres_ros.stl.rewriting.formulas import normal_form, predicates
from stlres_ros.stl.syntax.parser import parse


def both(text, is_continuous=lambda _: True):
    formula = normal_form(parse(text))
    return formula, with_crossings(formula, is_continuous)


def random_text(rng):
    def window():
        start = rng.randint(0, 3)
        return f"[{start},{rng.choice([start + 2 * rng.randint(0, 3), start + 4, 'inf'])}]"

    band = rng.choice(["1 <= x <= 2", "1 < x < 2", "abs(x - 1) <= 0", "2*x >= 2 and 1 >= x"])
    rest = rng.choice(["", " and y >= 0", " and -1 <= y <= 0", " and always[0,1] y <= 0"])
    operator = rng.choice(["eventually", "eventually", "y >= -1 until"])
    outer = rng.choice(["", "", "always[0,2]", "eventually[1,2]"])
    return f"{outer} ({operator}{window()} ({band}{rest}{rng.choice(['', '', ' or y >= 3'])}))"


def random_until(rng):
    start = rng.choice([0, 0, 1, 2])
    window = f"[{start},{rng.choice([start + 2, start + 6, 'inf'])}]"
    guard = rng.choice(["x <= 1", "x < 1", "x <= 2", "2*x < 4", "x <= 0", "(x < 1 or y >= 2)"])
    left = guard + rng.choice(["", "", " and y >= -2", " and y <= 2"])
    goal = rng.choice(["x >= 1", "x > 1", "1 <= x <= 2", "x >= 1 and y >= 0"])
    right = goal + rng.choice(["", "", " or y >= 2", " or y > 2"])
    return f"{rng.choice(['', '', 'always[0,2]'])} (({left}) until{window} ({right}))"


@pytest.mark.parametrize("random_text", [random_text, random_until])
def test_the_rewrite_has_the_same_truth_on_continuous_signals(random_text):
    """Signals move at unit speed between whole numbers, so their truth is known exactly."""
    outcomes = []
    for seed in range(600):
        rng = random.Random(seed)
        formula, rewritten = both(random_text(rng))
        halves = np.arange(61) / 2
        walks = {n: rng.randint(-2, 3) + np.cumsum(rng.choices([-1, 0, 1], k=31)) for n in "xy"}
        values = {name: np.interp(halves, np.arange(31), walk) for name, walk in walks.items()}
        slacks = {p: evaluate(p.expression, values) for p in predicates(formula)}
        truth = {p: np.where(s > 0 if p.strict else s >= 0, 1, -1) for p, s in slacks.items()}
        holds = in_continuous_time(formula, truth, 1, 9) > 0
        assert (in_continuous_time(rewritten, truth, 1, 9) > 0) == holds, seed
        outcomes.append(holds)
    assert 0.2 < np.mean(outcomes) < 0.8


@pytest.mark.parametrize("random_text", [random_text, random_until])
def test_the_lower_bound_never_drops(random_text):
    for seed in range(200):
        formula, rewritten = both(random_text(random.Random(seed)))
        assert set(predicates(rewritten)) <= set(predicates(formula))
        numbers = np.random.default_rng(seed)
        times = np.sort([0, 12, *12 * numbers.random(25)])
        signals = {p: PiecewiseLowerBound(numbers.random(26)) for p in predicates(formula)}
        assert robustness_lower_bound(rewritten, times, signals, 9) >= robustness_lower_bound(
            formula, times, signals, 9
        )


@pytest.mark.parametrize("end", [10, math.inf])
def test_the_lower_bound_finds_the_best_pair_of_instants_within_the_window(end):
    formula, rewritten = both(f"eventually[2,{end}] (0 <= x <= 1 and y >= 0)")
    times = np.arange(21.0)
    for seed in range(150):
        numbers = np.random.default_rng(seed)
        above, below, rest = numbers.random((3, 21)) + np.array([[0], [0], [0.4]])
        cells = [np.minimum(each[1:], each[:-1]) for each in (above, below, rest)]
        signals = dict(
            zip(
                predicates(formula),
                map(PiecewiseLowerBound, cells, (above, below, rest)),
                strict=True,
            )
        )
        best = max(
            min(above[i], below[j], rest[min(i, j) : max(i, j) + 1].min())
            for i in range(2, 11)
            for j in range(2, 11)
        )
        assert robustness_lower_bound(rewritten, times, signals, 10) == best, seed


@pytest.mark.parametrize("band", ["0.9 <= x <= 1.1", "abs(x - 1) <= 0.1"])
def test_the_band_reaches_its_true_resilience(band):
    """For dx/dt = 1 + d, the margin of a half-space is its slack over t."""
    formula, rewritten = both(f"eventually[0,10] ({band})")
    times = np.linspace(0, 10, 10001)
    signals = {}
    for predicate in predicates(formula):
        margin = evaluate(predicate.expression, {"x": times}) / np.maximum(times, 1e-12)
        signals[predicate] = PiecewiseLowerBound(np.minimum(margin[1:], margin[:-1]), margin)
    assert robustness_lower_bound(formula, times, signals) == pytest.approx(0.1)
    assert robustness_lower_bound(rewritten, times, signals) == pytest.approx(0.91)


@pytest.mark.parametrize(
    ("goal", "is_band"),
    [
        ("1 <= sqrt(x^2 + y^2) <= 2", True),
        ("x + 2*y >= 1 and 3 >= 2*x + 4*y", True),
        ("x >= 2 and x <= 1", False),
        ("1 < x <= 1", False),
        ("x >= 1 and x >= 2", False),
        ("x >= 2 and x >= 1", False),
        ("x + y >= 1 and x + 2*y <= 2", False),
        ("-1 <= 1/x <= 1", False),
        ("-1 <= tan(x) <= 1", False),
        ("1 <= sqrt(x^2 - 1) + x <= 2", False),
    ],
)
def test_only_a_band_of_one_continuous_quantity_is_a_band(goal, is_band):
    formula, rewritten = both(f"eventually[0,1] ({goal})")
    assert (rewritten != formula) == is_band


def test_a_first_crossing_needs_no_guard():
    assert both("x <= 1.01 until[0,9] x >= 1")[1] == normal_form(parse("eventually[0,9] x >= 1"))


@pytest.mark.parametrize(
    ("top", "bottom"),
    [("x - 0.1 <= 0.2", "x > 0.3"), ("x/49 <= 1", "x > 49"), ("x + 1000.3 <= 1000.6", "x > 0.3")],
)
def test_rounding_gives_a_band_no_width(top, bottom):
    for text in (f"{top} until[0,1] {bottom}", f"eventually[0,1] ({top} and {bottom})"):
        formula, rewritten = both(text)
        assert rewritten == formula
        for band in (text.replace(">", ">="), text.replace(">", "+ 1e-9 >")):
            formula, rewritten = both(band)
            assert rewritten != formula


@pytest.mark.parametrize("text", ["eventually[0,1] (1 <= x <= 2)", "x <= 2 until[0,1] x >= 1"])
def test_a_signal_that_can_jump_has_no_band(text):
    formula, rewritten = both(text, lambda _: False)
    assert rewritten == formula


def test_a_long_sequence_of_waypoints_stays_small():
    text = "x >= 0"
    for k in range(20):
        text = f"eventually[0,1] ({k} <= x <= {k + 1} and {text})"
    assert len(repr(both(text)[1])) < 2_000_000
