"""A wrong certificate shows as a bug."""

import math
from dataclasses import replace

import pytest
from support.system_reference import margin_of

from stlres_ros.ode import bracket
from stlres_ros.ode.certificate import case_split, search
from stlres_ros.resilience.result import UnsoundBoundError


def inflate(monkeypatch, module, factor):
    honest = module.critical_bound

    def inflated(*arguments):
        found = honest(*arguments)
        return replace(found, value=factor * found.value)

    monkeypatch.setattr(module, "critical_bound", inflated)


@pytest.mark.parametrize("factor", [1.01, 100])
@pytest.mark.parametrize(
    ("rate", "spec"),
    [
        ("d", "always[0,2] x <= 1"),
        ("1 + d", "eventually[0,10] x >= 2"),
        ("-0.01*x^3 + d", "always[0,1] x <= 0.5"),
    ],
)
def test_an_inflated_certificate_is_a_bug(monkeypatch, rate, spec, factor):
    inflate(monkeypatch, search, factor)
    with pytest.raises(UnsoundBoundError, match="was certified, but a run at"):
        margin_of({"x": rate}, {"x": 0}, spec)


def test_a_false_certificate_of_every_level_is_a_bug(monkeypatch):
    inflate(monkeypatch, search, math.inf)
    with pytest.raises(UnsoundBoundError, match="level inf was certified"):
        margin_of({"x": "d"}, {"x": 0}, "always[0,2] x >= -1")


def test_a_bound_by_cases_cannot_hide_at_the_level_of_the_witness(monkeypatch):
    inflate(monkeypatch, case_split, 100)
    with pytest.raises(UnsoundBoundError):
        margin_of({"x": "d"}, {"x": 0}, "eventually[1,1] x >= -1 or eventually[2,2] x <= 1")


def test_the_command_exits_as_for_any_bug(monkeypatch, stlres, cases):
    monkeypatch.setattr(bracket._Bracketing, "lower", 0.3)  # the truth is 0.25
    outcome = stlres("margin", cases / "double_integrator.yaml")
    assert outcome.status == 70
    assert "level 0.3 was certified" in outcome.err
