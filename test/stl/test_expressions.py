import math
import random

import numpy as np
import pytest

from stlres_ros.errors import InputError
from stlres_ros.stl.expressions.derivatives import gradient, range_of
from stlres_ros.stl.expressions.evaluate import FUNCTIONS, affine_form, evaluate, substitute
from stlres_ros.stl.expressions.interval_arithmetic import evaluate_interval
from stlres_ros.stl.rewriting.formulas import (
    breakpoints,
    duration,
    needs_horizon,
    normal_form,
    predicates,
)
from stlres_ros.stl.syntax.parser import parse, parse_expression
from stlres_ros.stl.syntax.printing import expression_text
from stlres_ros.stl.syntax.tree import Binary, Call, Name, Negate, Number, Predicate
from stlres_ros.stl.traces.robustness import robustness_of_runs

EVERYTHING = (-math.inf, math.inf)


def random_expression(rng, depth, functions=tuple(FUNCTIONS)):
    if depth == 0:
        return rng.choice(
            [Name("x"), Name("y"), Name("x"), Number(rng.choice([-2, -1, 0.5, 2, 3.0]))]
        )
    first, second = (random_expression(rng, rng.randrange(depth), functions) for _ in "12")
    if rng.random() < 0.4:
        return Call(rng.choice(functions), first) if rng.random() < 0.8 else Negate(first)
    return Binary(rng.choice("+-*/^"), first, second)


def test_intervals_hold_every_sampled_value():
    numbers = np.random.default_rng(0)
    for seed in range(1500):
        expression = random_expression(random.Random(seed), 4)
        box = {name: tuple(np.sort(numbers.integers(-8, 9, (2, 12)) / 2, axis=0)) for name in "xy"}
        shares = {name: numbers.random((40, 12)).round(1) for name in "xy"}
        values = evaluate(expression, {n: a + shares[n] * (b - a) for n, (a, b) in box.items()})
        low, high = evaluate_interval(expression, box)
        with np.errstate(all="ignore"):
            slack = 1e-9 * np.nan_to_num(np.abs(values))
            inside = (low - slack <= values) & (values <= high + slack)
        assert (inside | ((low == -np.inf) & (high == np.inf))).all(), expression_text(expression)


@pytest.mark.parametrize(
    ("text", "x", "bounds"),
    [
        ("x^2", (-1, 2), (0, 4)),
        ("x*x", (-1, 2), (0, 4)),
        ("x^3", (-1, 2), (-1, 8)),
        ("x^-2", (-2, -1), (0.25, 1)),
        ("x^0.5", (0, 4), (0, 2)),
        ("2^x", (-1, 2), (0.5, 4)),
        ("-3*abs(x)", (-3, 2), (-9, 0)),
        ("sin(x)", (0, 3), (0, 1)),
        ("cos(x)", (1, 4), (-1, math.cos(1))),
        ("sin(x)", EVERYTHING, (-1, 1)),
        ("tan(x)", (1, 2), EVERYTHING),
        ("1/x", (0, 1), EVERYTHING),
        ("x^-2", (-1, 2), EVERYTHING),
        ("(-2)^x", (1, 3), EVERYTHING),
        ("tanh(log(x))", (0, 1), EVERYTHING),
        ("sin(sqrt(x))", (-1, 1), EVERYTHING),
        ("sin(exp(x))", (1000, 1001), EVERYTHING),
        ("tanh(sqrt(x))", (-1, 1), EVERYTHING),
        ("abs(log(x))^0", (-1, 1), EVERYTHING),
    ],
)
def test_known_intervals(text, x, bounds):
    assert evaluate_interval(parse_expression(text), {"x": x}) == pytest.approx(bounds)


@pytest.mark.parametrize(
    ("text", "order", "x", "bounds"),
    [
        ("abs(x)", 1, (-1, 2), (-1, 1)),
        ("abs(x)", 2, (-1, 2), EVERYTHING),
        ("abs(x)", 2, (1, 2), (0, 0)),
        ("0*sqrt(x)", 1, (-1, 2), EVERYTHING),
        ("0*sqrt(x)", 1, (1, 2), (0, 0)),
    ],
)
def test_known_ranges_of_derivatives(text, order, x, bounds):
    expression = parse_expression(text)
    for _ in range(order):
        expression = gradient(expression)["x"]
    assert range_of(expression, {"x": x}) == bounds


@pytest.mark.parametrize(
    ("text", "form"),
    [
        ("2*(x - 1) - y/4 + sqrt(4)^2", ({"x": 2, "y": -0.25}, 2)),
        ("-(x^1) + y - y", ({"x": -1}, 0)),
        ("x*y", None),
        ("1/x", None),
        ("abs(x)", None),
        ("x/0", None),
    ],
)
def test_affine_form(text, form):
    assert affine_form(parse_expression(text)) == form


def test_substitution_is_simultaneous():
    swapped = substitute(parse_expression("sin(-x)/y"), {"x": Name("y"), "y": Name("x")})
    assert swapped == parse_expression("sin(-y)/x")


def test_printed_text_reads_back_as_the_same_value():
    point, compared = {"x": 0.7, "y": 1.3}, 0
    for seed in range(500):
        expression = random_expression(random.Random(seed), 3)
        try:
            again = parse_expression(expression_text(expression))
        except InputError:  # such as sqrt(-2)
            continue
        np.testing.assert_equal(evaluate(again, point), evaluate(expression, point))
        compared += 1
    assert compared > 400


def test_splitting_abs_keeps_the_robustness():
    signals = dict(zip("xy", np.random.default_rng(0).normal(size=(2, 30, 1)), strict=True))
    for seed in range(500):
        predicate = Predicate(random_expression(random.Random(seed), 5, ["abs"]))
        split, whole = (
            robustness_of_runs(f, [0], signals) for f in (normal_form(predicate), predicate)
        )
        np.testing.assert_allclose(split, whole, err_msg=expression_text(predicate.expression))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("abs(x - y) <= 0.2", "x - y <= 0.2 and x - y >= -0.2"),
        ("not abs(x) <= 1", "x > 1 or x < -1"),
        ("not (x >= 1 -> always[0,1] 2 < y)", "x >= 1 and eventually[0,1] y <= 2"),
    ],
)
def test_normal_form_reads_as_one_would_write_it(text, expected):
    assert [p.text for p in predicates(normal_form(parse(text)))] == [
        p.text for p in predicates(parse(expected))
    ]
    assert type(normal_form(parse(text))) is type(parse(expected))


def test_a_diamond_becomes_four_half_spaces():
    sides = normal_form(parse("abs(x) + 2*abs(y) <= 1")).operands
    assert {tuple(affine_form(side.expression)[0].values()) for side in sides} == {
        (1, 2),
        (1, -2),
        (-1, 2),
        (-1, -2),
    }


def test_times_that_a_formula_looks_at():
    assert duration(parse("always eventually[0,2] x >= 0"), 10) == 12
    assert duration(parse("always[0,3] eventually x >= 0"), 10) == 10
    assert duration(parse("x >= 0"), None) == 0
    assert breakpoints(parse("F[1,7] G[0,5] x >= 0"), None).tolist() == [0, 1, 6, 7, 12]
    assert len(breakpoints(parse("F[0.1,0.3] G[0,0.2] x >= 0"), None)) == 4
    deep = parse("".join(f"F[0,{2**-k}] " for k in range(40)) + "x >= 0")
    assert duration(deep, None) == pytest.approx(2)
    assert not needs_horizon(deep)
    with pytest.raises(InputError, match="set `horizon`"):
        duration(parse("x >= 0 until y >= 0"), None)
