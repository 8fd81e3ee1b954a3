"""Where large terms cancel, neither end is wrong: the bracket is exact, or wide and says why."""

from fractions import Fraction
from math import exp

import numpy as np
import pytest
from support.cancelling_systems import HIDDEN, curved_observer, hidden_mode, offset, skewed
from support.system_reference import margin_of, system_of

from stlres_ros.formats.scenario.scenario import load
from stlres_ros.ode.bracket import system_margin
from stlres_ros.ode.certificate.half_spaces import MarginSignals
from stlres_ros.ode.certificate.lp_duals import EXACT, SampledHalfSpaces
from stlres_ros.ode.falsification.checked_run import RunChecker, simulate_and_check
from stlres_ros.ode.reachability.linear.exponential import Flow
from stlres_ros.ode.reachability.linear.flowpipe import LtiFlowpipe
from stlres_ros.ode.reachability.linear.rounding import LinearRounding
from stlres_ros.ode.reachability.linear.sensitivity import Sweep
from stlres_ros.ode.reachability.nonlinear.flowpipe import NonlinearFlowpipe
from stlres_ros.ode.reachability.nonlinear.ltv import Deviation
from stlres_ros.ode.reachability.nonlinear.nominal import NominalCurve
from stlres_ros.ode.system.problem import Problem
from stlres_ros.resilience.grid import Grid
from stlres_ros.resilience.held_signal import HeldSignal
from stlres_ros.stl.syntax.parser import parse

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")  # NaN means "no bound"

OBSERVER = {"x": "x + d", "y": "y + 3*(x - y)"}
SADDLE = {"x": "y + d", "y": "x"}
DIFFERENCE = np.array([[1.0, -1.0]])


def held(value):
    return HeldSignal.constant(np.array([value]))


def compare(twins):
    """The two brackets hold the same truth. Returns whether the second is about as tight."""
    plain = system_margin(twins.plain, parse(twins.plain_spec), None)
    margin = system_margin(twins.system, parse(twins.spec), None)
    assert margin.lower <= plain.upper and plain.lower <= margin.upper
    assert margin.lower >= 0.9 * margin.upper or margin.limited_by
    if margin.lower < 0.5 * plain.lower:
        assert "rounding" in margin.limited_by
    return margin.lower >= 0.6 * plain.lower and margin.upper <= 1.01 * plain.upper


@pytest.mark.parametrize("name", ["hidden_mode", "observer"])
def test_a_hidden_mode_changes_nothing(name, cases):
    scenario = load(cases / "ode" / f"{name}.yaml")
    margin = system_margin(scenario.model, scenario.formula, None)
    assert 0.99 <= margin.lower <= 1 <= margin.upper <= 1.01
    assert margin.nominal_robustness == pytest.approx(1 if name == "hidden_mode" else 0.5)
    assert set(margin.witness.initial) == set(scenario.model.states)


@pytest.mark.parametrize("seed", range(1, 4))
@pytest.mark.parametrize("kind", HIDDEN)
def test_hidden_modes(kind, seed):
    assert compare(hidden_mode(seed, kind)) or kind == "undriven"


@pytest.mark.parametrize("seed", [1, 9])
def test_hidden_modes_in_the_coordinates_given(seed, monkeypatch):
    monkeypatch.setattr(Problem, "in_better_coordinates", lambda _: None)
    assert not compare(hidden_mode(seed, "unread"))


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_changes_of_coordinates(seed):
    compare(skewed(seed))


@pytest.mark.parametrize(("seed", "curved"), [(0, False), (1, False), (7, False), (2, True)])
def test_huge_offsets(seed, curved):
    assert compare(offset(seed, curved))


def test_an_observer_that_is_not_linear():
    assert compare(curved_observer(0))


@pytest.mark.parametrize(
    ("dynamics", "initial", "spec", "truth"),
    [
        ({"x": "0.3*x + d", "y": "-0.4*y + 0.7*x"}, 1, "always[0,200] x - y <= 1", 0.4),
        (OBSERVER, 0, "always[0,40] x - y <= 0.5", 1),
        (OBSERVER, 1, "always[0,1000] x - y <= 0.5", 1),
        (OBSERVER, 1, "always[0,40] x - y <= 0.25 and always[0,40] x >= 0", 0.5),
        ({"x": "30 + d", "y": "30"}, 1e17, "always[0,2] x - y <= 1", 0.5),
        ({"x": "d", "y": "0"}, 1, "eventually[0,1] x > 1", 0),
    ],
    ids=["decimals", "from rest", "overflow", "both are read", "convoy", "on the edge"],
)
def test_known_answers(dynamics, initial, spec, truth):
    margin = margin_of(dynamics, dict.fromkeys(dynamics, initial), spec)
    assert 0.99 * truth <= margin.lower <= truth <= margin.upper <= 1.01 * truth


def test_a_box_of_starts_keeps_its_corners():
    dynamics = {"x": "x + d", "y": "y + 1.1*(x - y)"}
    spec = "always[30,30] x - y <= 1"
    margin = margin_of(dynamics, {"x": (1, 3), "y": (0, 2)}, spec)
    truth = (1 - 3 * exp(-3)) / (10 * (1 - exp(-3)))
    assert 0.99 * truth <= margin.lower <= truth <= margin.upper <= 1.01 * truth
    assert margin.witness.initial == {"x": 3, "y": 0}


def test_a_replay_has_the_true_verdict_and_the_users_signals():
    system, formula = system_of(OBSERVER, {"x": 1, "y": 1}), parse("always[0,40] x - y <= 0.5")
    for level in (0.9, 1.1):
        run = simulate_and_check(system, formula, None, held(level), {"y": 1.25})
        assert run.robustness == pytest.approx(0.5 - level / 2)
        assert run.signals["x"][-1] == pytest.approx((1 + level) * exp(40))
        assert run.signals["y"][0] == 1.25


def test_a_solver_s_error_that_grows_makes_no_witness():
    """Nothing drives 3x + y, which is unstable. So x' = -x - x^3 + d, and x stays below 1."""
    dynamics = {"x": "2*x + y - x^3 + d", "y": "-3*x + 3*x^3 - 3*d - 2*y"}
    system = system_of(dynamics, {"x": 0.1, "y": -0.3})
    checker = RunChecker(Problem.of(system, parse("always[0,60] abs(x) <= 1"), None))
    run = checker.run(held(0.7), system.centre)
    assert run.violated and not checker.shadowed(run).violated


def test_a_quotient_that_is_constant_along_the_run_is_no_blow_up(cases):
    scenario = load(cases / "ode" / "straight_to_goal.yaml")
    run = simulate_and_check(scenario.model, scenario.formula, None, held(0.0))
    assert run.robustness == pytest.approx(6 - 2 * 5**0.5)


@pytest.mark.parametrize(
    ("dynamics", "start", "end"),
    [
        ({"x": "1", "y": "1 + (x - y)/sqrt(x^2 + y^2)"}, {"x": 1, "y": 1}, 11),
        ({"x": "1", "y": "1 + tanh(50*(x - y))"}, {"x": 1, "y": 1}, 11),
        ({"x": "z", "z": "-x", "y": "2*sqrt(x^2 + z^2)"}, {"x": 1, "z": 0, "y": 0}, 20),
        ({"x": "z", "z": "-x", "y": "exp(x^2 + z^2 - 1)"}, {"x": 1, "z": 0, "y": 0}, 10),
        ({"x": "-x", "z": "-z", "y": "x/z"}, {"x": 2, "z": 1, "y": 0}, 20),
    ],
)
def test_nor_is_any_other_constant(dynamics, start, end):
    formula = parse("eventually[10,10] y >= 0")
    run = simulate_and_check(system_of(dynamics, start), formula, None, held(0.0))
    assert run.robustness == pytest.approx(end)


# Each term by itself. test/audit/ode.yaml names them.
def impulse_errors(twins, end):
    """What rounding does to an impulse response, and the bound on it."""
    computed, exact = (
        Sweep(Flow(system.matrices.A), system.C, end / 512, 512).response(system.matrices.E).values
        for system in (twins.system, twins.plain)
    )
    times = np.linspace(0.0, end, 513)
    bound = LinearRounding(twins.system, end).errors(twins.system.C, times, 512).disturbed
    return np.abs(computed - exact).ravel(), bound.ravel()


def test_the_rounding_of_an_impulse_response():
    problems = [(hidden_mode(seed, kind), 60.0) for seed in range(8) for kind in HIDDEN]
    for twins, end in problems + [(skewed(seed), 8.0) for seed in range(40)]:
        error, bound = impulse_errors(twins, end)
        assert not (error > bound / 10).any()


def test_the_rounding_of_a_slow_mode_between_fast_ones():
    """The sum of x and y decays at 0.3 per second, which the matrix holds to three digits."""
    dynamics = {"x": "1e12*(y - x) - 0.3*x + d", "y": "1e12*(x - y) - 0.3*y"}
    system, grid = system_of(dynamics, {"x": 1, "y": 1}), Grid.even(4.0, 16)
    (support,) = LtiFlowpipe(system, grid, 16).supports(np.ones((1, 2)), 0.0)
    assert (np.abs(support.centre - 2 * np.exp(-0.3 * grid.times)) <= support.offset).all()


def test_the_rounding_of_many_steps():
    system, grid = system_of({"x": "-0.3*x + d"}, {"x": 1}), Grid.even(1.0, 100_000)
    (support,) = LtiFlowpipe(system, grid, len(grid)).supports(np.eye(1), 0.0)
    assert abs(support.centre[-1] - exp(-0.3)) <= support.offset[-1]


def test_the_rounding_of_a_gain():
    system, grid = system_of(SADDLE, {"x": 0, "y": 0}), Grid.even(80.0, 2)
    (support,) = LtiFlowpipe(system, grid, 2).supports(DIFFERENCE, 0.0)
    rounding = LinearRounding(system, 80.0).errors(DIFFERENCE, grid.times[1:], 2)
    assert support.gain[-1] >= 40 * rounding.disturbed[-1, 0] > 0


def test_the_rounding_of_a_forced_motion():
    system = system_of({"x": "y + d + t", "y": "x"}, {"x": 0, "y": 0})
    grid = Grid.even(50.0, 500)
    (support,) = LtiFlowpipe(system, grid, 500).supports(DIFFERENCE, 0.0)
    truth = grid.times - 1 + np.exp(-grid.times)
    assert (np.abs(support.centre - truth) <= support.offset).all()


def test_the_rounding_of_a_forcing():
    system = system_of({"x": "d + ((t + 1e17) - 1e17)"}, {"x": 0})
    (support,) = LtiFlowpipe(system, Grid.even(2.0, 2), 2).supports(np.eye(1), 0.0)
    assert abs(support.centre[-1] - 2) <= support.offset[-1]


def test_the_rounding_of_a_defect():
    system = system_of({"x": "(y + 1) - y + x*d", "y": "0"}, {"x": 0, "y": 1e17})
    assert NominalCurve(system, Grid.even(1.0, 1)).defect[0, 0] >= 1


def saddle_enclosure(kind):
    system = system_of({**SADDLE, "x": "y + d" + kind}, {"x": (-1, 1), "y": 0})
    return system, Grid.even(45.0, 450)


def test_the_rounding_of_a_deviation():
    system, grid = saddle_enclosure(" + 0*sqrt(1 + t)*x")
    (support,) = NonlinearFlowpipe(NominalCurve(system, grid)).supports(DIFFERENCE, 0.0)
    assert (support.gain >= 1 - np.exp(-grid.times)).all()
    assert (support.offset >= np.exp(-grid.times)).all()


def test_the_rounding_of_an_atom_s_box():
    system, grid = saddle_enclosure("")
    A, E = (np.tile(M, (451, 1, 1)) for M in (system.matrices.A, system.matrices.E))
    feature = MarginSignals(system).half_space(parse("x - y >= 0"))

    class Exact(LtiFlowpipe):
        def _rounding_of(self, rows, impulse):
            return 0.0, 0.0

    atoms = SampledHalfSpaces(Exact(system, grid, 450), Deviation(grid, A, E), [feature], 1.0)
    assert (np.abs(atoms.box[0, :, 0] - np.exp(-grid.times)) <= -atoms.slacks[EXACT, 0]).all()


def test_a_gain_that_only_rounds_to_zero_is_not_zero():
    system = system_of({"x": "d + 1e-20*d", "y": "-d"}, {"x": 0, "y": 0})
    (support,) = LtiFlowpipe(system, Grid.even(1.0, 1), 1).supports(np.ones((1, 2)), 0.0)
    assert support.gain[-1] >= Fraction(1, 10**20)


def test_a_run_that_is_blurred_already_is_not_repeated_before_the_restart(monkeypatch):
    """That repeat takes over a million evaluations, and no time limit cuts it short."""
    shadowed = RunChecker.shadowed

    def only_after_the_restart(checker, run):
        assert checker.problem.coordinates is not None
        return shadowed(checker, run)

    monkeypatch.setattr(RunChecker, "shadowed", only_after_the_restart)
    system = system_of({"x": "x + d", "y": "y + 3*(x - y) + (x - y)^3"}, {"x": 1, "y": 1})
    margin = system_margin(system, parse("always[0,40] x - y <= 0.5"), None)
    assert 0.8 < margin.lower <= 2 * 0.5 + 0.5**3 <= margin.upper < 1.14
