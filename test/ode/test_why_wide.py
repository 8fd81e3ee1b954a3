"""The reason for a wide bracket agrees with its ends."""

import numpy as np
from support.system_reference import VAN_DER_POL, system_of

from stlres_ros.ode.certificate.search import CertificateSearch
from stlres_ros.ode.falsification.checked_run import RunChecker
from stlres_ros.ode.falsification.search import Falsifier
from stlres_ros.ode.system.problem import Problem
from stlres_ros.ode.why_wide import limited_by
from stlres_ros.stl.syntax.parser import parse


def test_a_positive_bound_is_not_said_to_fail_with_no_disturbance():
    """The whole box of starts has no tube, but its pieces may have."""
    system = system_of(VAN_DER_POL, {"x": (1.25, 1.55), "y": (2.35, 2.45)})
    problem = Problem.of(system, parse("always[0,7] y <= 2.75"), None)
    with np.errstate(all="ignore"):
        witnesses = Falsifier(RunChecker(problem))
        found = CertificateSearch(problem), witnesses, witnesses.nominal()
        assert "even with no disturbance" in limited_by(0.0, *found)
        assert "no disturbance" not in limited_by(0.015, *found)
