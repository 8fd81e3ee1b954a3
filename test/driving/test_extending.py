"""The recipe for a signal in docs/architecture.md, and the check that catches a wrong bound."""

from dataclasses import replace

import numpy as np
import pytest
from support.scenes import CAR, replay

from stlres_ros import parse
from stlres_ros.driving import bracket
from stlres_ros.driving.certificate.predicates import signal_range
from stlres_ros.driving.geometry.traffic import Traffic
from stlres_ros.driving.models.registry import ego_model
from stlres_ros.driving.problem import DrivingProblem
from stlres_ros.driving.scene import CHANNELS, BodyState, Ego, Plan, Scene, Uncertainty, Weights
from stlres_ros.driving.signals import EGO_SIGNALS, EgoSignal
from stlres_ros.monitor.plan_certificate import OnlineCertificate
from stlres_ros.resilience.result import UnsoundBoundError

EGO = Ego(CAR, 2.9, Plan.straight((0, 0), 0, 7, 10))
STEERING = Weights(steering=1)
HEADING = EgoSignal(
    "rad",
    measure=lambda ego: ego.heading_error,
    bounds=lambda reach: (-reach.tracking.heading, reach.tracking.heading),
    error=lambda uncertainty: uncertainty.heading,
)


@pytest.mark.parametrize("spec", ["heading <= 0.05", "heading^2 <= 0.0025"])
def test_one_entry_gives_a_signal_to_every_engine(monkeypatch, spec):
    monkeypatch.setitem(EGO_SIGNALS, "heading", HEADING)
    scene, formula = Scene(EGO, (), STEERING), parse(f"always[0,10] ({spec})")
    # The heading's response to a turn, (1 - x) exp(-x), has the absolute integral 2 / e.
    linear = np.arctan(0.05 * 0.4 * np.e / 2)
    result = bracket.driving_margin(scene, formula, None)
    assert 0.99 * linear <= result.lower <= result.upper <= 1.01 * linear
    assert not replay(scene, formula, result.witness.signal(CHANNELS), None).satisfied
    online = OnlineCertificate(EGO, formula, 10, STEERING, Uncertainty(heading=0.025))
    margin = online.update(0, BodyState(0, 0, 0, 7), Traffic.of([])).margin
    assert margin == pytest.approx(linear / 2, rel=0.04)


def test_an_unknown_signal_has_no_bounds():
    problem = DrivingProblem(ego_model(EGO), Traffic.of([]), STEERING)
    with pytest.raises(KeyError, match="heading"):
        signal_range(problem.model.reach(problem, np.array([0.0, 1]), 0.01), "heading")


@pytest.mark.parametrize("factor", [1.01, 30, 1e4, np.inf])
def test_a_wrong_certificate_is_a_bug_and_no_tight_bracket(monkeypatch, factor):
    certify = bracket.certify

    def too_high(*arguments):
        certificate = certify(*arguments)
        return replace(certificate, level=factor * certificate.level)

    monkeypatch.setattr(bracket, "certify", too_high)
    with pytest.raises(UnsoundBoundError):
        bracket.driving_margin(Scene(EGO, (), Weights(1)), parse("always (progress <= 80)"), 10)
