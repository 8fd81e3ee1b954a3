"""The bracket of a system: each step is taken only while the two ends are still apart."""

from __future__ import annotations

import math

import numpy as np

from stlres_ros.dynamics.held_signal import HeldSignal
from stlres_ros.dynamics.system import System
from stlres_ros.errors import InputError
from stlres_ros.resilience.certificate import Certificate
from stlres_ros.resilience.judge import Judge
from stlres_ros.resilience.problem import Problem
from stlres_ros.resilience.result import Margin, Tube
from stlres_ros.resilience.tube import tube_of
from stlres_ros.resilience.witness import Attack, Witnesses
from stlres_ros.stl.tree import Formula


def system_margin(system: System, formula: Formula, horizon: float | None) -> Margin:
    """A certified lower bound of the resilience, and a simulated witness above it."""
    with np.errstate(all="ignore"):
        problem = Problem.of(system, formula, horizon)
        witnesses = Witnesses(Judge(problem))
        rest = Attack(HeldSignal.constant(0 * system.weights), 0 * system.centre)
        nominal = witnesses.play(rest, 0.0)
        if nominal.violated:
            found = nominal.violation
            return Margin(
                0.0,
                0.0,
                witnesses.witness(),
                nominal.robustness,
                found.time,
                found.predicate and found.predicate.text,
            )
        certificate = Certificate(problem)
        certificate.tighten()
        best = certificate.best
        if best.predicate is not None:
            row = certificate.margins.features(best.predicate)[0].row
            attack = Attack.against(
                certificate.enclosure.influence(row[None], certificate.critical_point())
            )
            witnesses.scale(attack, best.value * 1.0019 or 1e-6, best.value)
        return Margin(
            best.value,
            witnesses.upper,
            witnesses.witness(),
            nominal.robustness,
            best.time,
            best.predicate and best.predicate.text,
        )


def system_tube(system: System, formula: Formula, horizon: float | None, level: float) -> Tube:
    """Where the signals can be under every disturbance up to `level`."""
    if not 0 <= level < math.inf:
        raise InputError(f"the level of a tube is {level}: use a finite number, zero or more")
    with np.errstate(all="ignore"):
        return tube_of(Problem.of(system, formula, horizon), level)
