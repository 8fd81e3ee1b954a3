"""The same text, read and evaluated by RTAMT's discrete-time offline monitor."""

import random
import re

import numpy as np
import pytest

from stlres_ros.stl.syntax.parser import parse
from stlres_ros.stl.traces.robustness import robustness

rtamt = pytest.importorskip("rtamt", reason="rtamt needs Python below 3.13 and the test extra")


def random_text(rng, depth):
    if depth == 0:
        quantity = rng.choice(["x", "y", "x + y", "abs(x - y)", "2*x - y", "x*y"])
        return f"({quantity} {rng.choice(['<', '<=', '>', '>='])} {rng.randint(0, 9) / 10})"
    start = rng.choice([0, rng.randint(0, 4)])
    window = rng.choice(["", *[f"[{start}{mark}{start + rng.randint(0, 5)}]" for mark in ",,:"]])
    first, second = (random_text(rng, rng.randint(max(depth - 2, 0), depth - 1)) for _ in "12")
    if rng.random() < 0.5:
        prefix = rng.choice(
            [f"{name}{window}" for name in ("always", "eventually", "G", "F")] + ["not"]
        )
        return f"({prefix} {first})"
    infix = rng.choice(["and", "or", "implies", "->", f"until{window}", f"U{window}"])
    return f"({first} {infix} {second})"


def random_text_with_a_past(rng, depth):
    if depth == 0:
        return rng.choice([random_text(rng, 0), "(g == 1)", "(g !== 2)", "(on)"])
    start = rng.randint(0, 3)
    window = rng.choice(["", f"[{start}:{start + rng.randint(0, 4)}]"])
    first, second = (random_text_with_a_past(rng, rng.randint(0, depth - 1)) for _ in "12")
    timed = [f"{name}{window}" for name in ("historically", "once", "H", "O", "G", "F")]
    if rng.random() < 0.6:
        steps = ["not", "prev", "next", "s_prev", "s_next", "rise", "fall"]
        return f"({rng.choice(timed + steps)} ({first}))"
    unless = f"unless[{start}:{start + 2}]"
    infix = rng.choice(["and", "->", f"since{window}", f"S{window}", f"until{window}", unless])
    return f"({first} {infix} {second})"


def test_past_operators_steps_and_equality_agree_at_every_sample():
    for seed in range(250):
        text = random_text_with_a_past(random.Random(seed), 1 + seed % 4)
        rng = np.random.default_rng(seed)
        signals = dict(zip("xy", rng.normal(size=(2, 14)), strict=True))
        signals |= {"g": rng.integers(0, 3, 14) * 1.0, "on": rng.integers(0, 2, 14) * 1.0}
        values = [
            robustness(parse(f"F[{k},{k}] {text}"), np.arange(14), signals) for k in range(14)
        ]
        assert values == pytest.approx(by_rtamt(text, signals), abs=1e-12), text
        assert robustness(parse(f"G {text}"), np.arange(14), signals) == min(values), text


@pytest.mark.parametrize(
    "text",
    [
        "always[0,9] (x >= 0 -> eventually[0.5,2] (y >= 0))",
        "eventually[1,8] (historically[0,1.5] (x >= -0.5))",
        "always[3,9] (once[1,2.5] (x + y >= 0))",
        "always[0,4] ((x >= -1) until[0,3] (y >= 0))",
        "eventually[4,9] ((x >= -1) since[0,3] (y >= 0))",
    ],
)
def test_held_values_agree_with_the_dense_time_monitor(text):
    # Unlike its discrete-time monitor, that one needs the left side also when the right holds.
    formula = parse(re.sub(r"((?:until|since)\S+) \(y >= 0\)", r"\1 (y >= 0 and x >= -1)", text))
    for seed in range(10):
        rng = np.random.default_rng(seed)
        t = np.append(0, np.cumsum(rng.uniform(0.2, 2, 24)))
        signals = dict(zip("xy", rng.normal(size=(2, 25)), strict=True))
        specification = rtamt.StlDenseTimeSpecification()
        for name in signals:
            specification.declare_var(name, "float")
        specification.spec = text
        specification.parse()
        data = ([name, np.column_stack([t, own]).tolist()] for name, own in signals.items())
        expected = specification.evaluate(*data)[0][1]
        assert robustness(formula, t, signals, hold=True) == pytest.approx(expected), seed


def test_a_specification_with_declarations_agrees():
    text = """specification Gap
        input float x
        input float y
        const float reach = 3
        const float least = 0.25
        gap = (x - (2*y))  // a quantity
        close = (gap <= least)
        out = always[0:5](close implies eventually[1s:reach s](not close))
    """
    specification = rtamt.StlDiscreteTimeSpecification()
    specification.spec = text.strip()
    for name in ("gap", "close", "out"):
        specification.declare_var(name, "float")
    specification.parse()
    x, y = np.random.default_rng(0).normal(size=(2, 12)).tolist()
    expected = specification.evaluate({"time": list(range(12)), "x": x, "y": y})[0][1]
    assert robustness(parse(text), np.arange(12), {"x": x, "y": y}) == pytest.approx(expected)


def by_rtamt(text, signals):
    specification = rtamt.StlDiscreteTimeSpecification()
    for name in signals:
        specification.declare_var(name, "float")
    specification.spec = text
    specification.parse()
    data = {name: values.tolist() for name, values in signals.items()}
    return [
        value for _, value in specification.evaluate({"time": list(range(len(data["x"]))), **data})
    ]


def test_random_formulas_agree_from_every_start():
    """Late starts make windows run past the end of the trace."""
    for seed in range(200):
        text = random_text(random.Random(seed), 1 + seed % 4)
        signals = dict(zip("xy", np.random.default_rng(seed).normal(size=(2, 20)), strict=True))
        formula, expected = parse(text), by_rtamt(text, signals)
        for start in (0, 5, 12, 17, 19):
            rest = {name: values[start:] for name, values in signals.items()}
            value = robustness(formula, np.arange(start, 20), rest)
            assert value == pytest.approx(expected[start], abs=1e-12), (text, start)


@pytest.mark.parametrize(
    "text",
    [
        "always[0,3] x >= 0 and y >= 0",
        "x >= 0 or y >= 0 and x <= 0.5",
        "x >= 0 and y >= 0 until[0,3] x <= 0",
        "not x >= 0 until[0,3] y >= 0",
        "eventually[0,2] x >= 0 until[1,3] y >= 0",
        "x >= 0 or y >= 0 -> eventually[1,2] y >= 0",
    ],
)
def test_precedence_agrees(text):
    for seed in range(10):
        signals = dict(zip("xy", np.random.default_rng(seed).normal(size=(2, 9)), strict=True))
        assert robustness(parse(text), np.arange(9), signals) == by_rtamt(text, signals)[0]


@pytest.mark.parametrize(
    ("text", "ours", "theirs"),
    [
        ("A -> B -> C", "A -> (B -> C)", "(A -> B) -> C"),
        ("A until B until C", "A until (B until C)", "(A until B) until C"),
        ("x - y + x >= 0", "(x - y) + x >= 0", "x - (y + x) >= 0"),
        ("x / y * x >= 0", "(x / y) * x >= 0", "x / (y * x) >= 0"),
    ],
)
def test_the_groupings_that_differ_are_as_documented(text, ours, theirs):
    text, ours, theirs = (
        each.replace("A", "x >= 0").replace("B", "y >= 0").replace("C", "x >= 1")
        for each in (text, ours, theirs)
    )
    assert parse(text) == parse(ours)
    for seed in range(10):
        signals = dict(zip("xy", np.random.default_rng(seed).normal(size=(2, 9)), strict=True))
        value = robustness(parse(theirs), np.arange(9), signals)
        assert value == pytest.approx(by_rtamt(text, signals)[0])
