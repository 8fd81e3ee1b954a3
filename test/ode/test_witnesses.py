"""Runs that meet the formula only between samples, or past a solver's stride, are no witnesses."""

from math import e, pi, sqrt

import numpy as np
import pytest
from support.system_reference import margin_of, system_of

from stlres_ros.ode.falsification import checked_run
from stlres_ros.ode.falsification.checked_run import simulate_and_check
from stlres_ros.resilience.held_signal import HeldSignal
from stlres_ros.stl.syntax.parser import parse

AT_REST = HeldSignal.constant(np.zeros(1))
FILTERS = {"a": "1e6*(d - a)", "b": "1e5*(d - b)"}
SPIKE = 10 ** (-1 / 9) - 10 ** (-10 / 9)  # the peak of a - b after a unit step
SWITCHING = HeldSignal(np.arange(40) / 2 + np.append(0, [0.01] * 39), (-1.0) ** np.c_[:40])


def run_of(dynamics, spec, disturbance=AT_REST):
    return simulate_and_check(
        system_of(dynamics, dict.fromkeys(dynamics, 0)), parse(spec), None, disturbance
    )


@pytest.mark.parametrize(
    "filters",
    [
        FILTERS,
        {**FILTERS, "c": "sin(t)"},
        {"a": "1e5*c*(d - a)", "b": "1e4*c*(d - b)", "c": "1"},
    ],
    ids=["exact", "forced", "stiff only later"],
)
def test_the_spike_after_every_switch_is_seen(filters):
    spec = "eventually[8,12] a - b >= {} or always[0,20] a >= 5"
    met, missed = (run_of(filters, spec.format(bound), SWITCHING) for bound in (1.3, 1.5))
    assert met.robustness == pytest.approx(2 * SPIKE - 1.3, abs=5e-3)
    assert not met.violated
    assert missed.violated


def test_a_spike_that_the_states_set_off_is_seen():
    step = "tanh(1e8*(x - 3.1234))"
    dynamics = {"x": "1 + d", "a": f"1e6*({step} - a)", "b": f"1e5*({step} - b)"}
    run = run_of(dynamics, "eventually[1,10] a - b >= 1")
    assert run.robustness == pytest.approx(2 * SPIKE - 1, abs=5e-3)
    assert not run.violated


def test_spikes_too_many_to_sample_make_no_witness(monkeypatch):
    monkeypatch.setattr(checked_run, "_MAX_TRANSIENT_SAMPLES", 100)
    spec = "eventually[8,12] a - b >= 1.3 or always[0,20] a >= 5"
    assert not run_of(FILTERS, spec, SWITCHING).violated


def test_a_witness_with_many_switches_sets_off_no_spike():
    dynamics = {"x": "v", "v": "-25*x + d", **FILTERS}
    spec = "always[0,20] x <= 1 or eventually[8,12] a - b >= 0.3"
    margin = margin_of(dynamics, dict.fromkeys(dynamics, 0), spec)
    assert margin.lower == pytest.approx(pi / 8, rel=0.01)
    t, steps = margin.witness.t[1:], np.diff(margin.witness.d["d"])
    assert SPIKE * steps[(t >= 8) & (t < 11.99)].max(initial=0) < 0.3


@pytest.mark.parametrize(
    "target",
    [
        "(x - 3.1234)^2 <= 1e-9",
        "exp(-1e8*(x - 3.1234)^2) >= 0.5",
        "sqrt(abs(x - 3.1234)) <= 0.003",
        "sqrt(1e-9 - (x - 3.1234)^2) >= 0",
        "(x - 3.1234)^2 <= 0",
    ],
)
def test_a_narrow_target_is_missed_only_by_stopping_short(target):
    margin = margin_of({"x": "1 + d"}, {"x": 0}, f"eventually[0,10] {target}")
    assert margin.lower <= 0.68767 and 0.68766 <= margin.upper <= 0.7


def test_a_narrow_obstacle_is_hit():
    run = run_of({"x": "1 + d"}, "always[0,10] exp(-1e8*(x - 3.1234)^2) <= 0.5")
    assert run.violated
    assert run.robustness == pytest.approx(-0.5, abs=1e-3)


def test_a_narrow_window_in_time_is_met():
    assert not run_of({"x": "d"}, "eventually[0,10] sqrt(abs(t - 3.1234)) <= 1e-5 + x").violated


def test_a_target_out_of_reach_is_missed_from_the_edge_of_its_domain():
    assert run_of({"x": "1 + d"}, "eventually[0,3] sqrt(x) >= 2").violated


@pytest.mark.parametrize(
    ("bump", "area"),
    [
        ("1e3*exp(-1e6*(x + d - 3.1234)^2)", sqrt(pi)),
        ("1e3*exp(-1e6*(x - 3.1234)^2 + d)", sqrt(pi * e)),
        ("1e3*exp(-1e6*(t + d - 3.1234)^2)", sqrt(pi)),
        (f"1e3*{e}^(-1e6*(x - 3.1234)^2)", sqrt(pi)),
        ("1e4*(1 + 1e8*(x - 3.1234)^2)^(-4)", 5 * pi / 16),
        ("1e6*(abs(x - 3.1224) + abs(x - 3.1244) - 2*abs(x - 3.1234))", 2),
        ("1e6*(abs(t - 3.1224) + abs(t - 3.1244) - 2*abs(t - 3.1234))", 2),
        ("1e3*exp(-1e4*sin(2*3.141592653589793*(x - 0.1234))^2)", 100 / sqrt(pi)),
    ],
)
def test_a_solver_strides_over_no_bump(bump, area):
    held = HeldSignal(np.array([0.0, 1.0]), np.array([[-0.5], [0.5]]))
    run = run_of({"x": "1", "y": bump}, "eventually[10,10] y >= 0", held)
    assert run.robustness == pytest.approx(area, rel=1e-4)


def test_a_bump_behind_a_bump_is_met():
    dynamics = {
        "x": "1 + d",
        "y": "1e3*exp(-1e6*(x - 1)^2)",
        "z": "y",
        "w": "1e3*exp(-1e6*(z - 5.4321)^2)",
    }
    assert run_of(dynamics, "eventually[10,10] w >= 0").robustness == pytest.approx(1, rel=1e-4)


@pytest.mark.parametrize(("count", "sharpness"), [(200, 1e3), (60, 1e5)])
def test_bumps_too_many_to_follow_make_no_witness(count, sharpness):
    """Undisturbed, y ends at 10 / sqrt(pi) = 5.64."""
    bump = f"{sharpness}*exp(-({sharpness}*sin({count * pi / 10}*(x - 0.01234)))^2)"
    assert not run_of({"x": "1 + d", "y": bump}, "eventually[10,10] y >= 5").violated


@pytest.mark.parametrize(
    ("rate", "area"),
    [
        ("sin(4*3.141592653589793*x)/(abs(sin(4*3.141592653589793*x)) + 1e-6) + 1", 10),
        ("(abs(x + 2.1) - abs(x + 0.1))/2", 10),
        ("abs(x + 0.3) + abs(x + 0.1) - 2*abs(x + 0.2) + 1", 10),
    ],
    ids=["steps", "saturated", "rounding"],
)
def test_what_is_no_bump_does_not_end_a_run(rate, area):
    run = run_of({"x": "1 + d", "y": rate}, "eventually[10,10] y >= 0")
    assert run.robustness == pytest.approx(area, rel=1e-4)
