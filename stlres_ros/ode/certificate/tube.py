"""The certified tube of the signals that a formula names, for drawing."""

from __future__ import annotations

import numpy as np

from stlres_ros.ode.certificate.features import Feature, feature_supports
from stlres_ros.ode.certificate.search import enclose
from stlres_ros.ode.reachability.enclosure import Enclosure
from stlres_ros.ode.simulation.simulate import simulate
from stlres_ros.ode.system.problem import Problem
from stlres_ros.resilience.held_signal import HeldSignal
from stlres_ros.resilience.result import Tube
from stlres_ros.stl.rewriting.formulas import signal_names
from stlres_ros.stl.syntax.tree import Name

# The numbers here choose what is drawn and how tightly. None affects soundness.
_MAX_STATES_SHOWN = 12


def tube_of(problem: Problem, level: float) -> Tube:
    """A small system has all its states in it. Where it does not close, its edges are infinite."""
    system, used = problem.system, signal_names(problem.formula)
    if len(system.states) <= _MAX_STATES_SHOWN:
        used |= set(system.states)
    shown = [name for name in system.states + system.outputs if name in used]
    features = [feature for name in shown if (feature := Feature.of(system, Name(name)))]
    enclosure = _tightened(enclose(problem), level)
    t = enclosure.grid.times
    supports = feature_supports(enclosure, features, level)
    nominal = simulate(system, HeldSignal.constant(0 * system.weights), t)
    pairs = list(zip(shown, supports, strict=True))
    return Tube(
        t,
        {name: nominal[name] for name in shown},
        {name: support.centre - support.radius(level) for name, support in pairs},
        {name: support.centre + support.radius(level) for name, support in pairs},
    )


def _tightened(enclosure: Enclosure, level: float) -> Enclosure:
    """Fitted to wider and wider tubes on the way to `level`, which may close only then."""
    for _ in range(2):
        enclosure = enclosure.finer(np.ones(len(enclosure.grid)), level)
    if enclosure.is_linear:
        return enclosure
    for share in (0.1, 0.25, 0.5, 0.7, 0.85, 1.0):
        if share == 1 or enclosure.closed_until(level) < enclosure.grid.times[-1]:
            fits = [enclosure.refitted(share * level, secant_fit) for secant_fit in (False, True)]
            enclosure = min(
                enclosure, *fits, key=lambda each: _width(each, min(1.3 * share, 1) * level)
            )
    return enclosure


def _width(enclosure: Enclosure, level: float) -> tuple[float, float]:
    """Orders tubes: the one that stays closed for longer comes first, then the thinner."""
    supports = enclosure.supports(np.eye(len(enclosure.system.states)), level)
    return -enclosure.closed_until(level), sum(support.radius(level).sum() for support in supports)
