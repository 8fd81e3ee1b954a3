"""Bounds that need several times at once, against linear programs small enough to do by hand."""

from dataclasses import replace

import numpy as np
import pytest
from support.system_reference import margin_of, system_of

from stlres_ros.ode.certificate import lp_duals as atoms
from stlres_ros.ode.certificate.search import CertificateSearch
from stlres_ros.ode.system.problem import Problem
from stlres_ros.stl.syntax.parser import parse

SWING = "eventually[1,1] x >= -1 or eventually[2,2] x <= 1"


@pytest.mark.parametrize(
    ("initial", "spec", "truth"),
    [
        (0, SWING, 2),  # from -1 to 1 in one second
        ((-0.5, 0.5), "eventually[1,1] x >= -3 or eventually[5,5] x <= 9", 3),
        (0, "always[2,3] x >= -1 or always[4,5] x <= 3", 4 / 3),  # from -1 at 2 s to 3 at 5 s
    ],
)
def test_one_disturbance_must_break_both(initial, spec, truth):
    with np.errstate(all="ignore"):
        problem = Problem.of(system_of({"x": "d"}, {"x": initial}), parse(spec), None)
        assert CertificateSearch(problem).lower < 0.9 * truth
    margin = margin_of({"x": "d"}, {"x": initial}, spec)
    assert 0.97 * truth <= margin.lower <= truth <= margin.upper <= 1.01 * truth


def test_a_wrong_answer_from_the_solver_is_not_believed(monkeypatch):
    solve, rng, calls = atoms.least_level, np.random.default_rng(0), []

    def wrong(*problem, **options):
        solution = solve(*problem, **options)
        calls.append(solution)
        multipliers = rng.random(len(solution.multipliers))
        return replace(solution, level=100 * solution.level, multipliers=multipliers)

    monkeypatch.setattr(atoms, "least_level", wrong)
    monkeypatch.setattr("stlres_ros.ode.falsification.search.Falsifier.scale", lambda *_: None)
    assert 1 <= margin_of({"x": "d"}, {"x": 0}, SWING).lower + 1e-9 <= 2
    assert calls
