import math
import pickle
import random

import numpy as np
import pytest

from stlres_ros.errors import InputError
from stlres_ros.stl.expressions.evaluate import affine_form, evaluate
from stlres_ros.stl.rewriting.band_crossing import with_crossings
from stlres_ros.stl.rewriting.formulas import normal_form, predicates, signal_names
from stlres_ros.stl.syntax.parser import MAX_DEPTH, parse, parse_expression, parse_for_model
from stlres_ros.stl.syntax.tree import Always, Binary, Name, Number, Predicate, Until, Window
from stlres_ros.stl.traces.robustness import robustness

SPELLINGS = {
    "always[0,2] A": [
        "G[0,2] A",
        "alw_[0,2] A",
        "[]_[0,2] A",
        "[][0,2]A",
        "□[0,2] A",
        "□_[0, 2] A",
        "always[0:2] A",
        "Always [0s,2000ms] A",
        "G_[0,2] A",
    ],
    "eventually[0,0.1] A": ["F[0,100ms] A", "ev_[0,.1] A", "<>_[0,1e-1] A", "◇[0:0.1] A"],
    "always eventually A": ["G F A", "[]<>A", "□◇A", "alw (ev (A))", "G[0,inf] F_[0,inf) A"],
    "A until[1,2] B": ["A U[1,2] B", "A U_[1,2] B", "A until_[1,2] B"],
    "A and B": ["A && B", "A /\\ B", "A & B", "A AND B", "A ∧ B", "A\nand\tB"],
    "A or B": ["A || B", "A \\/ B", "A | B"],
    "not A": ["!A", "~A", "¬A", "not(A)"],
    "A implies B": ["A -> B", "A => B", "A ==> B", "not A or B"],
    "x^2 >= 1": ["x**2 >= 1", "x[t]^2 ≥ 1", "1 <= (x)^2", "((x^2) >= (+1))"],
    "0 <= x and x < 1": ["0 <= x < 1"],
    "clearance(15) >= 1": ["clearance( 15 ) >= 1", "clearance('15')[t] >= 1", 'clearance("15")>=1'],
    "A iff B": ["A <-> B", "A <=> B", "(A -> B) and (A or not B)"],
    "A xor B": ["not (A iff B)", "A XOR B"],
    "(A -> B) iff A": ["A -> B iff A"],
    "(always[0,3] A) or (A until[1,3] B)": ["A unless[1,3] B", "A W[1:3] B"],
    "A release[0,1] B": ["A R_[0,1] B"],
    "historically[0,2] A": ["H[0:2] A", "hist_[0,2] (A)", "Historically[0 2] A"],
    "once A": ["O A", "once_[0 inf] A"],
    "A since[1,2] B": ["A S[1,2] B", "A since_[3 - 2, 4/2] B"],
    "next prev A": ["X Y A"],
    "always_(0,2) A": ["[]_(0,2) A", "G(0,2) A"],
    "always A": ["always_(A)"],
    "x != 1": ["x !== 1", "x ~= 1", "not x == 1"],
    "x^2 >= log(a.b.c)": ["pow(x, 2) >= ln(a.b.c[t])"],
    "x[t+0.25] > x": ["x[t + 0.5/2] > x[t+0]"],
    "(always A) and B": ["always A and B"],
    "A or (B and A)": ["A or B and A"],
    "A -> (B -> A)": ["A -> B -> A"],
    "(A or B) -> (A and B)": ["A or B -> A and B"],
    "A and (B U A)": ["A and B U A"],
    "A U (B U A)": ["A U B U A"],
    "(not A) U (always B)": ["not A U always B"],
}


def filled(text):
    text = text.replace("AND", "\0").replace("Always", "\1")
    text = text.replace("A", "x >= 0").replace("B", "y < 1")
    return text.replace("\0", "AND").replace("\1", "Always")


@pytest.mark.parametrize(
    ("usual", "other"), [(k, v) for k, all_ in SPELLINGS.items() for v in all_]
)
def test_spellings_and_precedence(usual, other):
    assert parse(filled(other)) == parse(filled(usual))


def test_the_tree():
    formula = parse("always[1,2.5] x  <  3")
    assert formula == Always(Predicate(Binary("-", Number(3), Name("x")), True), Window(1, 2.5))
    assert formula.operand.text == "x < 3"
    assert parse("x >= 0 until y >= 0").window == Window(0, math.inf)
    assert signal_names(parse('distance("bus (7)") > clearance(car-1)')) == {
        "distance(bus (7))",
        "clearance(car-1)",
    }


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-x^2", -9),
        ("2^-1", 0.5),
        ("2^x^2", 512),
        ("-2^2", -4),
        ("12/x/2", 2),
        ("12/-x*2", -8),
        ("1 - x - 2", -4),
        ("1 + 2*x^2", 19),
        ("2^-x*8", 1),
        ("1e-3*x + .5", 0.503),
        ("abs(-x) + sqrt(x^2) + log(exp(x)) + tanh(0) + sin(x)/cos(x) - tan(x)", 9),
    ],
)
def test_arithmetic(text, value):
    assert evaluate(parse_expression(text), {"x": 3.0}) == pytest.approx(value)


def test_states_may_share_a_name_with_a_short_operator():
    assert signal_names(parse("G F F >= G - U")) == {"F", "G", "U"}
    assert parse("G (G[t] + 1 <= F * ev)") == parse("always ((G) + 1 <= (F) * (ev))")
    assert parse("U >= F U U <= 1") == Until(parse("U >= F"), parse("U <= 1"))
    assert affine_form(parse_expression("F - G + U + distance")) == (
        {"F": 1, "G": -1, "U": 1, "distance": 1},
        0,
    )


@pytest.mark.parametrize(
    ("text", "place", "remedy"),
    [
        ("", "column 1", "write a comparison"),
        ("always (x >= 0", "column 15", "close the open bracket"),
        ("x >= 0)", "column 7", "remove it"),
        ("always[5,1] x >= 0", "column 7", "smaller number first"),
        ("always[-1,1] x >= 0", "column 8", "start it at 0"),
        ("always[0,T] x >= 0", "column 10", "two numbers of seconds"),
        ("always[1,200ms] x >= 0", "column 7", "give both"),
        ("always[0,1e999] x >= 0", "column 10", "write inf"),
        ("always x + 1", "column 8", "compare it"),
        ("x => 1", "column 6", "compare it with >="),
        ("always (x = 1)", "column 11", "write =="),
        ("x = y", "column 5", "write =="),
        ("x >= y // 2", "column 9", "write a number"),
        ("always(1,1] x >= 0", "column 7", "smaller number first"),
        ("x[t+d] >= 0", "column 4", "'d' has no value"),
        ("2x >= 1", "column 2", "operator"),
        ("(x >= 1) + 1 >= 0", "column 1", "arithmetic"),
        ("alwys[0,1] x >= 0", "column 1", "always, eventually and until"),
        ("sine(x) >= 0", "column 1", "sin, cos"),
        ("clearance() >= 0", "column 1", "name one vehicle"),
        ("x >= 0\nand y ? 1", "line 2, column 7", "remove it"),
        ("x >= 1/0", "column 6", "not a finite number"),
        ("x^9^9^9 >= 0", "column 5", "limited to 100"),
        ("((x^10)^10)^10 >= 0", "column 13", "limited to 100"),
        ("__import__('os') >= 0", "column 12", "no meaning"),
    ],
)
def test_errors_give_the_place_and_the_remedy(text, place, remedy):
    with pytest.raises(InputError) as error:
        parse(text)
    assert str(error.value).startswith((place + ",", place + ":"))
    assert remedy in str(error.value)


@pytest.mark.parametrize(
    ("text", "place", "reason"),
    [
        ("always x", "column 8", "compare it"),
        ("x == 1", "column 3", "abs(x - 1)"),
        ("x ~= 1", "column 3", "abs(x - 1)"),
        ("historically x >= 0", "column 1", "only what is to come"),
        ("x >= 0 since y >= 0", "column 8", "only what is to come"),
        ("G next x >= 0", "column 3", "continuous time"),
        ("rise(x >= 0)", "column 1", "continuous time"),
        ("x[t+1] >= x", "column 1", "how two instants differ"),
        ("not always(0,5] x > 0", "column 11", "square brackets"),
        ("x < 0 until[0,5) t >= 5", "column 12", "square brackets"),
    ],
)
def test_what_no_certificate_supports_is_refused_with_the_reason(text, place, reason):
    parse(text)
    with pytest.raises(InputError, match=f"{place},.*only for recorded traces") as error:
        parse_for_model(text)
    assert reason in str(error.value)


def test_a_model_takes_parameters_in_windows_and_a_bracket_after_inf():
    assert parse_for_model("[]_[1,2*T] x > 0", {"T": 2.0}) == parse("G[1,4] x > 0")
    assert parse_for_model("G[1,inf) x > 0") == parse("G[1,inf] x > 0")
    assert parse("[]_(1,4] x > 0").window == Window(1, 4, open_start=True)


@pytest.mark.parametrize(
    "name",
    [
        "once",
        "since",
        "historically",
        "hist",
        "prev",
        "next",
        "s_next",
        "rise",
        "fall",
        "iff",
        "xor",
        "unless",
        "release",
        "H",
        "O",
        "S",
        "W",
        "R",
        "X",
        "Y",
        "pow",
        "ln",
        "pi",
        "param",
        "signal",
        "input",
        "output",
        "const",
        "float",
        "from",
        "specification",
        "s",
        "ms",
    ],
)
def test_a_signal_may_have_the_name_of_a_newer_word(name):
    text = "N >= 1 and G[0,1] (N) - 2 >\nN U\nN[t] < N\nor ev N + 1 > -N or\nN\n> 0"
    ours, plain = (parse(text.replace("N", own)) for own in (name, "zz"))
    assert len(predicates(ours)) == 5 and signal_names(ours) == {name}
    assert robustness(ours, [0, 1], {name: [3, 1]}) == robustness(plain, [0, 1], {"zz": [3, 1]})


@pytest.mark.parametrize(
    "text",
    [
        "x>0" + " iff x>0" * 24,
        "(" * 5000 + "x>0" + ")" * 5000,
        "not " * 5000 + "x>0",
        "-" * 5000 + "x>0",
        "sin(" * 5000 + "x",
        "x" + "*x" * 5000 + ">0",
        "x" + "^x" * 5000 + ">0",
        "x>0" + " -> x>0" * 5000,
        "x>0" + " U x>0" * 5000,
        "x>0" + " and x>0" * 50_000,
    ],
    ids=lambda text: text[:12],
)
def test_limits(text):
    with pytest.raises(InputError, match="limit"):
        parse(text)


def test_what_is_within_the_limits_can_be_used():
    deep = parse("G[0,1] " * (MAX_DEPTH - 2) + "x >= 0")
    assert pickle.loads(pickle.dumps(deep)) == normal_form(deep)
    assert robustness(deep, np.arange(200), {"x": -np.arange(200)}) == 2 - MAX_DEPTH
    signs = random.Random(0).choices("+-", k=3000)
    row = parse_expression("1" + "".join(f" {sign} 2*x{k}" for k, sign in enumerate(signs)))
    assert affine_form(row) == ({f"x{k}": float(f"{sign}2") for k, sign in enumerate(signs)}, 1)


def test_fuzz_gives_a_usable_formula_or_an_input_error():
    seeds = [filled(text) for texts in SPELLINGS.values() for text in texts]
    seeds.append("eventually[0,7] (abs(x - 1) <= 0.5 and sqrt(y)/x^2 > -exp(t)) or true")
    pieces = [
        *"()[],:_-+*/^<>=!&|.'\"\\ \n\0tGFUx09²٣\ud800",
        "inf",
        "1e308",
        "ms",
        "abs(",
        " U ",
        "false",
    ]
    rng, accepted = random.Random(0), 0
    for _ in range(6000):
        text = rng.choice([*seeds, *seeds[-1:] * 20])
        for _ in range(rng.randint(1, 3)):
            at = rng.randint(0, len(text))
            text = (
                text[:at]
                + rng.choice([*pieces, "", rng.choice(seeds)])
                + text[at + rng.randint(0, 2) :]
            )
        try:
            formula = normal_form(parse_for_model(text))
        except InputError as error:
            assert "column" in str(error)
            assert str(error).isprintable()
            continue
        accepted += 1
        assert set(predicates(with_crossings(formula, lambda _: True))) == set(predicates(formula))
        signals = dict.fromkeys(signal_names(formula), np.array([-1.0, 0.0, 2.0]))
        assert not math.isnan(robustness(formula, np.arange(3), signals))
    assert accepted > 200
