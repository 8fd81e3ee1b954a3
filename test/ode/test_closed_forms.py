"""Brackets against resiliences that are known exactly. Each would fool a sampled method."""

from math import acos, atan, atanh, e, exp, inf, log, pi, sqrt

import pytest
from scipy.optimize import brentq
from support.system_reference import margin_of

from stlres_ros.errors import InputError

PULSE = "1000*exp(-((t - 3.14159)/0.0002)^2)"
AREA = 0.2 * sqrt(pi)
PLANE = {"d": 1, "e": 1}
AT_REST = {"x": 0, "y": 0}


def case(name, dynamics, initial, spec, truth, share=0.99, disturbances=None):
    return pytest.param(dynamics, initial, spec, truth, share, disturbances, id=name)


LINEAR = [
    case(
        "weights",
        {"x": "d + e"},
        {"x": 0},
        "always[0,2] x <= 1",
        1 / 7,
        disturbances={"d": 3, "e": 0.5},
    ),
    case("box", {"x": "x + d"}, {"x": (-0.1, 0.2)}, "always[0,1] x <= 1", (1 - 0.2 * e) / (e - 1)),
    case("defective", {"x": "y", "y": "z", "z": "d"}, {**AT_REST, "z": 0}, "always[0,3] x <= 9", 2),
    case("unstable", {"x": "5*x + d"}, {"x": 0}, "always[0,4] x <= 1", 5 / (exp(20) - 1)),
    case("tiny units", {"x": "-x + 1e-9*d"}, {"x": 0}, "always[0,30] x <= 1e-12", 1e-3),
    case(
        "stiff", {"x": "-1e6*(x - y)", "y": "-y + d"}, {"x": 1, "y": 0}, "always[0.1,20] x <= 1", 1
    ),
    case(
        "stiff peak",
        {"x": "-1e5*(x - y)", "y": "-1e5*y + 1e5*d"},
        {"x": 0, "y": 1},
        "always[0,10] x <= 0.3",
        0,
    ),
    case(
        "high pass",
        {"x": "-1e5*(x - d)", "y": "-2e5*(y - d)"},
        AT_REST,
        "always[0,1] y - x <= 1",
        2,
    ),
    case("resonance", {"x": "2000*y", "y": "-2000*x + d"}, AT_REST, "always[0,1] x <= 1", pi / 2),
    case("forcing pulse", {"x": f"{PULSE} + d"}, {"x": 0}, "always[0,10] x <= 1", (1 - AREA) / 10),
    case("pulse in the gain", {"x": f"{PULSE}*d"}, {"x": 0}, "always[0,10] x <= 1", 1 / AREA),
    case(
        "pulse in A",
        {"x": f"{PULSE}*x + d"},
        {"x": 1},
        "always[0,5] x <= 2",
        (2 - exp(AREA)) / (3.14159 * exp(AREA) + 1.85841),
    ),
    case(
        "pulse in the spec", {"x": "d"}, {"x": 0}, f"always[0,10] x <= 1001 - {PULSE}", 1 / 3.14159
    ),
    case("varying", {"x": "-x/(1 + t) + d"}, {"x": 0}, "always[0,3] x <= 1", 8 / 15),
    case("starts on the edge", {"x": "1 + d"}, {"x": 0}, "always[0,5] x >= 0", 1),
    case("starts at rest on it", {"x": "y", "y": "1 + d"}, AT_REST, "always[0,5] x >= 0", 1),
    case("out of reach", {"x": "-x", "y": "d"}, {"x": 1, "y": 0}, "always[0,5] x >= 0", inf),
    case("now", {"x": "d"}, {"x": 0}, "x <= 2", inf),
    case("true", {"x": "x*d"}, {"x": 1}, "true", inf),
    case("false", {"x": "d"}, {"x": 1}, "false", 0),
    case("strict edge", {"x": "1 + d"}, {"x": 0}, "always[0,5] x > 0", 0),
]
OPERATORS = [
    case("until", {"x": "1 + d"}, {"x": 0}, "x >= -1 until[0,10] x >= 2", 0.8),
    case("first crossing", {"x": "1 + d"}, {"x": 0}, "x <= 1.01 until[0,10] x >= 1", 0.9),
    case("crosses too soon", {"x": "1 + d"}, {"x": 0}, "x <= 1.5 until[1,10] x >= 1", 0.5),
    case("stops in a band", {"x": "1 + d"}, {"x": 0}, "x <= 1.1 until[0,10] 1 <= x <= 1.1", 0.9),
    case("nested", {"x": "1 + d"}, {"x": 0}, "eventually[0,4] always[0,1] x >= 2", 0.5),
    case("two times", {"x": "d"}, {"x": 0}, "eventually[1,1] x >= -1 or eventually[3,3] x <= 1", 1),
    case(
        "band in a corridor",
        {"x": "1 + d", "y": "0.05*e"},
        AT_REST,
        "eventually[0,10] (0.9 <= x <= 1.1 and abs(y) <= 0.2)",
        4 / 4.9,
        0.98,
        PLANE,
    ),
    case(
        "two half-spaces",
        {"x": "d + 0.2*e", "y": "-d"},
        AT_REST,
        "always[0,2] not (x >= -1 and y >= 1.5)",
        1.25,
        0.99,
        PLANE,
    ),
    case("never both", {"x": "d", "y": "-d"}, AT_REST, "always[0,2] not (x >= 1 and y >= 1)", inf),
    case("only the edge is left", {"x": "1 + d"}, {"x": 0}, "always[0,2] (x < 1 or x > 1)", 0),
]
CURVED = [
    case(
        "inside a disc",
        {"x": "d", "y": "e"},
        AT_REST,
        "always[0,1] x^2 + y^2 <= 1",
        sqrt(0.5),
        0.99,
        PLANE,
    ),
    case(
        "outside a disc",
        {"x": "d", "y": "e"},
        AT_REST,
        "always[0,1] (x - 3)^2 + (y - 2)^2 >= 4",
        (5 - sqrt(7)) / 2,
        0.99,
        PLANE,
    ),
    case(
        "a distance",
        {"x": "1 + d", "y": "e"},
        AT_REST,
        "always[0,4] sqrt((x - 3)^2 + (y - 2)^2) >= 1",
        0.25,
        0.99,
        PLANE,
    ),
    case(
        "a moving disc", {"x": "1 + d", "y": "d"}, AT_REST, "always[0,2] (x - t)^2 + y^2 <= 2", 0.5
    ),
    case(
        "a ball",
        {"x": "d", "y": "2*e", "z": "-2*d"},
        {**AT_REST, "z": 0},
        "always[0,1] x^2 + y^2 + z^2 <= 1",
        1 / 3,
        0.98,
        PLANE,
    ),
    case("a saddle", {"x": "d", "y": "e"}, AT_REST, "always[0,1] x*y <= 4", 2, 0.99, PLANE),
    case("a cosine", {"x": "d"}, {"x": 0}, "always[0,1] cos(x) >= 0.5", acos(0.5)),
    case("a pole times zero", {"x": "d"}, {"x": 2.5}, "always[0,1] x + 0/x <= 3", 0.5),
    case("a domain times zero", {"x": "d"}, {"x": 1}, "always[0,1] 0*sqrt(x) + x >= -1", 1),
    case("a domain", {"x": "d"}, {"x": 1}, "always[0,1] log(x) <= 5", 1),
]
NONLINEAR = [
    case(
        "escape",
        {"x": "x^2 + d"},
        {"x": 0},
        "always[0,1] x <= 1",
        brentq(lambda r: atan(1 / r) - r, 0.1, 2) ** 2,
        0.98,
    ),
    case(
        "drag",
        {"x": "-x*abs(x) + d"},
        {"x": 0},
        "always[0,1] x <= 0.5",
        brentq(lambda r: atanh(0.5 / r) - r, 0.6, 2) ** 2,
        0.9,
    ),
    case(
        "kink",
        {"x": "-2*x - abs(x) + d"},
        {"x": 0},
        "always[0,5] abs(x) <= 0.5",
        0.5 / (1 - exp(-5)),
        0.9,
    ),
    case(
        "root", {"x": "0.5 - sqrt(x) + d"}, {"x": 1}, "always[0,20] x >= 0.1", 0.5 - sqrt(0.1), 0.75
    ),
    case("squared input", {"x": "d^2"}, {"x": 0}, "always[0,4] x <= 1", 0.5, 0.98),
    case("bilinear", {"x": "x*d"}, {"x": 1}, "always[0,1] x <= 2", log(2), 0.98),
    case(
        "stiff follower",
        {"x": "-1e4*(x - y^2)", "y": "-y + d"},
        AT_REST,
        "always[0,5] x <= 0.36",
        0.6 / (1 - exp(-5)),
        0.9,
    ),
    case(
        "box of starts",
        {"x": "-x^2 + 0*d", "y": "d"},
        {"x": (0.5, 1), "y": 0},
        "always[1,1] x + y <= 1",
        0.5,
        0.9,
    ),
    case(
        "zero over a state",
        {"x": "y", "y": "-0/x^2 + d"},
        {"x": 10, "y": 0},
        "always[0,1] x >= 9",
        2,
        0.98,
    ),
    case(
        "zero times a log",
        {"x": "1 - x + 0*log(x) + d"},
        {"x": 1},
        "always[0,1] x <= 1.5",
        0.5 / (1 - 1 / e),
        0.98,
    ),
    case(
        "zero times an overflow",
        {"x": "0*exp(1000 - x) + d"},
        {"x": 1000},
        "always[0,1] x <= 1001",
        1,
        0.98,
    ),
    case("no disturbance", {"x": "-x^3"}, {"x": 1}, "always[0,1] x <= 2", inf, disturbances={}),
]


@pytest.mark.parametrize(
    ("dynamics", "initial", "spec", "truth", "share", "disturbances"),
    LINEAR + OPERATORS + CURVED + NONLINEAR,
)
def test_the_bracket_holds_the_truth(dynamics, initial, spec, truth, share, disturbances):
    margin = margin_of(dynamics, initial, spec, disturbances)
    assert share * truth <= margin.lower <= truth * (1 + 1e-4)
    assert truth * (1 - 1e-4) <= margin.upper <= 1.02 * truth
    assert (margin.witness is None) == (truth == inf)


def test_a_window_with_no_end_runs_to_the_horizon():
    margin = margin_of({"x": "d"}, {"x": 0}, "always x <= 1", horizon=4.0)
    assert margin.lower <= 0.25 <= margin.upper <= 1.005 * margin.lower


def test_a_nominal_run_that_blows_up_certifies_nothing_after_it():
    margin = margin_of({"x": "x^2 + d"}, {"x": 1}, "always[0,2] x >= 0")
    assert margin.lower == 0
    assert "blows up" in margin.limited_by


def test_a_goal_reached_before_a_blow_up_counts():
    assert margin_of({"x": "x^2 + d"}, {"x": 1}, "eventually[0,2] x >= 3").lower > 0.2


def test_a_solution_that_is_not_unique_is_not_certified():
    """x = t^2 / 4 solves it as well as x = 0 does."""
    margin = margin_of({"x": "sqrt(abs(x)) + d"}, {"x": 0}, "always[0,4] x <= 1")
    assert margin.lower == 0


def test_a_disturbance_that_can_leave_the_domain_limits_the_bound():
    margin = margin_of({"x": "d", "y": "sqrt(x)"}, {"x": 1, "y": 0}, "always[0,2] y <= 100")
    assert 0.4 < margin.lower <= 0.5
    assert "does not close" in margin.limited_by


def test_a_factor_of_zero_does_not_widen_a_domain():
    margin = margin_of({"x": "d", "y": "0*sqrt(x)"}, {"x": 1, "y": 0}, "always[0,2] y <= 100")
    assert 0.4 < margin.lower <= 0.5
    assert margin_of({"x": "1 + d"}, {"x": 0}, "always[0,2] x + 0*sqrt(1 - x) >= 0").lower == 0


def test_a_violated_nominal_has_a_zero_witness():
    margin = margin_of({"x": "1 + d"}, {"x": 0}, "always[0,2] x <= 1")
    assert (margin.lower, margin.upper) == (0, 0)
    assert not margin.witness.d["d"].any()
    assert margin.nominal_robustness == pytest.approx(-1)


def test_a_narrow_bump_in_the_states_is_not_stepped_over():
    dynamics = {"x": "1 + d", "y": "1000*exp(-((x - 3)/0.002)^2)"}
    margin = margin_of(dynamics, AT_REST, "always[0,5] y <= 5")
    assert margin.nominal_robustness == pytest.approx(5 - 2 * sqrt(pi), rel=1e-5)
    assert margin.lower <= 1 - 2 * sqrt(pi) / 5 <= margin.upper


@pytest.mark.parametrize(
    ("rate", "spec", "message"),
    [
        ("-x^3 + sin(50*t) + d", "always[0,1e6] x <= 5", "periods"),
        ("d", "always[0,1] z <= 5", "unknown name 'z'"),
        ("d", "always x <= 5", "horizon"),
    ],
)
def test_what_cannot_be_answered_is_refused(rate, spec, message):
    with pytest.raises(InputError, match=message):
        margin_of({"x": rate}, {"x": 0}, spec)


@pytest.mark.parametrize(("start", "truth"), [(1, 0), (3, 0.5)])
def test_a_wall_thinner_than_a_sample_is_hit(start, truth):
    margin = margin_of(
        {"x": "1 + d"}, {"x": 0}, f"always[0,2] not ({start}.00001 <= x <= {start}.00002)"
    )
    assert margin.lower <= truth + 1e-5 and truth <= margin.upper <= 1.01 * truth


def test_a_nominal_run_that_holds_between_samples_is_no_witness():
    spec = "eventually[0,5] always[0,1] (20 <= x <= 30.001)"
    assert margin_of({"x": "10 + d"}, {"x": 0}, spec).upper >= 0.001
