"""The equations and matrices cases against answers that were found by other means."""

from pathlib import Path

import numpy as np
import pytest
import yaml
from support.system_reference import witness_robustness

from stlres_ros.formats.scenario.scenario import load
from stlres_ros.ode.bracket import system_margin
from stlres_ros.ode.system.building import from_matrices
from stlres_ros.stl.syntax.parser import parse

CASES = Path(__file__).parents[1] / "cases"
EXPECTED = yaml.safe_load((CASES / "expected.yaml").read_text())
FORMS = {
    name: yaml.safe_load((CASES / f"{name}.yaml").read_text())
    for name in EXPECTED
    if name != "commonroad"
}
ACCURACY = 5e-4  # of the expected values themselves


def check(system, formula, expected):
    margin = system_margin(system, formula, None)
    truth = expected["resilience"]
    assert margin.lower <= truth * (1 + ACCURACY)
    assert margin.upper >= truth * (1 - ACCURACY)
    assert margin.lower >= truth * (1 - expected.get("within", 0))
    assert margin.upper <= truth * (1 + expected.get("within", 0)) + expected.get("below", 0)
    assert (
        witness_robustness(system, formula, margin, samples=100_000 if system.written else 20_000)
        < 0
    )


@pytest.mark.parametrize("name", [name for name, form in FORMS.items() if "dynamics" in form])
def test_equations(name):
    scenario = load(CASES / f"{name}.yaml")
    check(scenario.model, scenario.formula, EXPECTED[name])


@pytest.mark.parametrize("name", [name for name, form in FORMS.items() if "matrices" in form])
def test_matrices(name, data):
    with np.load(data / "arch" / Path(FORMS[name]["matrices"]).name) as arrays:
        system = from_matrices(**arrays)
    check(system, parse(FORMS[name]["spec"]), EXPECTED[name])


def test_the_spiral_is_within_two_percent():
    scenario = load(CASES / "spiral.yaml")
    margin = system_margin(scenario.model, scenario.formula, scenario.horizon)
    assert margin.lower >= 0.98 * margin.upper


def test_the_critical_predicate_and_time_are_named():
    scenario = load(CASES / "double_integrator.yaml")
    margin = system_margin(scenario.model, scenario.formula, scenario.horizon)
    assert (margin.critical_predicate, margin.limited_by) == ("p <= 6", None)
    assert margin.critical_time == pytest.approx(4.0, abs=0.01)
    assert margin.nominal_robustness == pytest.approx(2.0)
