import math

import numpy as np
import pytest
from scipy.optimize import brentq

from stlres_ros import InputError, from_dict, load
from stlres_ros.paper.methods.envelopes import METHODS
from stlres_ros.paper.methods.estimate import estimate


def of(scenario, method="jordan"):
    return estimate(scenario.model, scenario.formula, scenario.horizon, method)


def scalar(equation, spec, start=0, weight=1):
    keys = {"dynamics": {"x": equation}, "disturbances": {"d": weight}, "initial": {"x": start}}
    return from_dict({"format": 1, "spec": spec, **keys})


def just_below(found, value):
    return value * 0.997 <= found <= value


@pytest.mark.parametrize(
    ("method", "width"),
    [("jordan", (1 - math.exp(-6)) / 2), *((m, (math.exp(6) - 1) / 2) for m in METHODS[1:])],
)
def test_one_state_has_a_closed_form(method, width):
    found = of(scalar("2 - 2*x + 3*d", "always[0,3] x <= 1.5", start=1, weight=0.1), method)
    assert just_below(found.value, 0.5 / (0.3 * width))
    assert found.notes == ()


def test_the_motors_four_corners_miss_the_true_resilience(cases):
    values, P = np.linalg.eig([[-2.0, -0.02], [1.0, -10.0]])
    t, row = np.linspace(1e-3, 20, 20_000)[:, None], np.array([1.0, -1.0])
    nominal = np.exp(values * t) * np.linalg.solve(P, [0.4, 0.4]) @ P.T @ row
    gains = (row @ np.abs(P)) * (np.expm1(values * t) / values) @ np.abs(np.linalg.inv(P))
    found = of(load(cases / "motor_safety.yaml"))
    assert just_below(found.value, np.min((0.2 - np.abs(nominal)) / np.abs(gains).sum(axis=1)))
    assert "not a lower bound" in found.warnings(0.054015)[0]
    assert found.warnings(0.06) == []


def test_no_constant_omega_sees_a_disturbance_that_switches(cases):
    found = of(load(cases / "switching.yaml"))
    assert found.value == math.inf
    assert found.is_refuted_by(0.158198)
    assert not found.is_refuted_by(math.inf)


def test_a_singular_defective_matrix(cases):
    found = of(load(cases / "double_integrator.yaml"))
    assert just_below(found.value, 0.25)
    assert "singular" in found.notes[0]


def test_an_initial_box_takes_its_worst_corner():
    found = of(scalar("d", "always[0,2] x <= 1", start=[-0.5, 0.2]))
    assert just_below(found.value, 0.4)
    assert "corners" in found.notes[-1]


def test_an_obstacle_that_no_corner_meets():
    keys = {"dynamics": {"x": "a", "y": "b"}, "disturbances": {"a": 1, "b": 1}}
    spec = "always[2,2] ((x - 3)^2 + (y - 1)^2 >= 0.04)"
    found = of(from_dict({"format": 1, "initial": {"x": 0, "y": 0}, "spec": spec, **keys}))
    assert just_below(found.value, 1.4)


def test_a_lipschitz_constant_too_large_to_cover_with_is_reported():
    found = of(scalar("-4*x + d", "eventually[1,10] x <= 1"), "absolute")
    assert just_below(found.value, 4 / math.expm1(4))
    assert "covering condition was met only up to" in found.notes[0]


def test_a_predicate_that_is_not_lipschitz_is_reported():
    found = of(scalar("d", "always[0,2] sqrt(abs(x)) <= 2"))
    assert just_below(found.value, 2)
    assert "assumes Lipschitz predicates" in found.notes[-1]


def test_an_envelope_that_overflows(cases):
    found = of(load(cases / "fast_ring.yaml"), "gronwall")
    assert found.value == 0
    assert "overflows" in found.notes[-1]


@pytest.mark.parametrize(
    ("spec", "value"),
    [("x >= 1", 0), ("x <= 1", math.inf), ("true", math.inf), ("G[0,1] t < 2", math.inf)],
)
def test_formulas_that_no_disturbance_decides(spec, value):
    assert of(scalar("-x + d", spec)).value == value


def test_the_hessian_correction_at_an_equilibrium_off_the_origin():
    found = of(scalar("2 - x + 0.1*(x - 2)^2 + d", "always[0,30] x <= 3", start=2, weight=0.5))
    assert just_below(found.linearised, 2)
    assert just_below(found.correction, 0.2 * 1**2 / 2 / 0.5)
    assert found.value == found.linearised - found.correction


def test_a_correction_above_the_linear_estimate_leaves_nothing(cases):
    found = of(load(cases / "spiral.yaml"))
    assert found.correction >= 0.2 * (0.4**2 + 0.4**2) / 2 > found.linearised > 0
    assert found.value == 0
    assert "gives no margin" in found.notes[-1]


def test_the_hessian_is_bounded_over_the_region():
    found = of(scalar("-sin(x) + d", "always[0,30] abs(x) <= 0.5"))
    assert found.value == pytest.approx(0.5 - math.sin(0.5) * 0.5**2 / 2, rel=3e-3)
    assert found.value < brentq(lambda d: math.asin(d) - 0.5, 0, 1)


@pytest.mark.parametrize(
    ("equation", "assumption"),
    [
        ("-t*x + d", "do not use t"),
        ("-x + sin(t) + d", "do not use t"),
        ("-x + x*d", "additive"),
        ("1 + x^2 + d", "equilibrium"),
    ],
)
def test_systems_that_the_paper_does_not_cover(equation, assumption):
    with pytest.raises(InputError, match=f"{assumption}.*leave out --method"):
        of(scalar(equation, "always[0,1] x <= 9", start=0.1))


def test_a_remainder_that_no_disturbance_can_stand_for():
    keys = {"dynamics": {"x": "y - x + x^2", "y": "d - y"}, "initial": {"x": 0, "y": 0}}
    with pytest.raises(InputError, match="disturbance of its own"):
        of(from_dict({"format": 1, "disturbances": {"d": 1}, "spec": "G[0,1] x <= 1", **keys}))
