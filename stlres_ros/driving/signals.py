"""The signals that a driving formula may use: one table for the ego's, and the distances."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from stlres_ros.arrays import Array
from stlres_ros.driving.scene import ALL_OTHERS, Uncertainty
from stlres_ros.errors import InputError
from stlres_ros.stl.rewriting.formulas import (
    check_certifiable,
    map_predicates,
    normal_form,
    signal_names,
)
from stlres_ros.stl.syntax.tree import Formula, Name, Or, Predicate
from stlres_ros.wording import listed, nearest

if TYPE_CHECKING:
    from stlres_ros.driving.models.reachable_set import Range, ReachableSet
    from stlres_ros.driving.problem import DrivingProblem


class PathSamples(NamedTuple):
    """The ego (N,) in path coordinates, simulated or measured. `t` is on the formula's clock."""

    t: Array
    progress: Array
    lateral: Array
    heading_error: Array
    speed: Array


class AffineBound(NamedTuple):
    """A lower bound of a signal, or of its negative, that is affine in the level eps.

    At the ends of a cell it is `at_points - eps * gain + in_cells`, with the first two (N + 1,)
    and the last (N,). Between the ends, the chord of that plus `between_points` (N,) holds.
    """

    at_points: Array | float = 0.0
    gain: Array | float = 0.0
    in_cells: Array | float = 0.0
    between_points: Array | float = 0.0


@dataclass(frozen=True)
class EgoSignal:
    """All that the engines know of one signal. Each default is sound, and costs only tightness.

    `measure` gives its value in a run, and `bounds` its range (N,) over each cell of a reachable
    set. The uncertainty of the monitor's inputs moves it by at most `error`. `affine_bound` takes
    the sign of the signal in a predicate, and gives a margin with no search. `depends_on_level`
    may be false where that bound, or else `bounds`, holds at every level.
    """

    unit: str
    measure: Callable[[PathSamples], Array]
    bounds: Callable[[ReachableSet], Range]
    error: Callable[[Uncertainty], float]
    continuous: bool = False
    affine_bound: Callable[[ReachableSet, float], AffineBound] | None = None
    depends_on_level: Callable[[DrivingProblem], bool] = lambda _: True

    def range_over(self, reach: ReachableSet) -> Range:
        """`bounds`, with the uncertainty."""
        (low, high), error = self.bounds(reach), self.error(reach.problem.uncertainty)
        return low - error, high + error

    def lower_bound(self, reach: ReachableSet, sign: float) -> AffineBound:
        """A bound of `sign` (+1 or -1) times the signal, with the uncertainty."""
        if self.affine_bound is None:
            return AffineBound(in_cells=sign * self.range_over(reach)[sign < 0])
        bound, error = self.affine_bound(reach, sign), self.error(reach.problem.uncertainty)
        return bound._replace(at_points=bound.at_points - error)


def _time_bounds(reach: ReachableSet) -> Range:
    return reach.problem.elapsed + reach.times[:-1], reach.problem.elapsed + reach.times[1:]


def _progress_bounds(reach: ReachableSet) -> Range:
    low, high = reach.progress
    return reach.problem.origin + low, reach.problem.origin + high


def _progress_bound(reach: ReachableSet, sign: float) -> AffineBound:
    t, nominal, errors = reach.times, reach.nominal_cells, reach.path_errors
    return AffineBound(
        at_points=sign * (reach.problem.origin + np.append(nominal.start, nominal.end[-1]))
        - reach.spread * t,
        gain=reach.gain(t),
        in_cells=-(errors.behind if sign > 0 else errors.ahead) - reach.lag[int(sign < 0)],
        between_points=-nominal.error,
    )


def _speed_bound(reach: ReachableSet, sign: float) -> AffineBound:
    speeds = reach.undisturbed_speeds[sign < 0]
    return AffineBound(gain=reach.speed_gain(reach.times), in_cells=sign * speeds)


EGO_SIGNALS = {
    "speed": EgoSignal(
        "m/s",
        measure=lambda ego: ego.speed,
        bounds=lambda reach: reach.speeds,
        error=lambda _: 0.0,
        affine_bound=_speed_bound,
        depends_on_level=lambda problem: problem.speed_is_hidden,
    ),
    "progress": EgoSignal(
        "m",
        measure=lambda ego: ego.progress,
        bounds=_progress_bounds,
        error=lambda uncertainty: uncertainty.position,
        continuous=True,
        affine_bound=_progress_bound,
        depends_on_level=lambda problem: problem.slack_depends_on_level,
    ),
    "lateral": EgoSignal(
        "m",
        measure=lambda ego: ego.lateral,
        bounds=lambda reach: (reach.tracking.low, reach.tracking.high),
        error=lambda uncertainty: uncertainty.position,
        continuous=True,
        depends_on_level=lambda problem: problem.slack_depends_on_level,
    ),
    "t": EgoSignal(
        "s",
        measure=lambda ego: ego.t,
        bounds=_time_bounds,
        error=lambda _: 0.0,
        continuous=True,
        affine_bound=lambda reach, sign: AffineBound(sign * (reach.problem.elapsed + reach.times)),
        depends_on_level=lambda _: False,
    ),
}
"""The ego's signals by name. Every engine looks them up here, so an unknown name raises."""


class DistanceSignal(NamedTuple):
    """`clearance(vehicle)`, between bodies, or `distance(vehicle)`, between centres."""

    vehicle: str
    between_bodies: bool


def as_distance_signal(name: str) -> DistanceSignal | None:
    kind, _, rest = name.partition("(")
    if kind in ("clearance", "distance") and rest.endswith(")"):
        return DistanceSignal(rest[:-1], kind == "clearance")
    return None


def unit_of(name: str) -> str:
    return "m" if as_distance_signal(name) else EGO_SIGNALS[name].unit


def is_continuous(name: str) -> bool:
    """A distance is not: it jumps when a vehicle appears."""
    return not as_distance_signal(name) and EGO_SIGNALS[name].continuous


def judged_until(
    stop: float, formula: Formula, t: Array, signals: Mapping[str, Array]
) -> tuple[Formula, Mapping[str, Array]]:
    """A formula and a run's signals, changed so that each predicate holds after `stop` (s)."""
    if stop >= t[-1]:
        return formula, signals
    at_rest = Predicate(Name("at rest"))
    formula = map_predicates(normal_form(formula), lambda predicate: Or((predicate, at_rest)))
    return formula, {**signals, "at rest": np.where(t > stop, np.inf, -np.inf)}


def check_formula(formula: Formula, vehicles: Collection[str] | None) -> None:
    """Refuse a signal that driving lacks and, if `vehicles` are known, a name not among them."""
    check_certifiable(formula)
    for name in sorted(signal_names(formula)):
        gap = as_distance_signal(name)
        if gap is None and name not in EGO_SIGNALS:
            known = (*EGO_SIGNALS, f"clearance({ALL_OTHERS})", "clearance(NAME)", "distance(NAME)")
            raise InputError(f"unknown signal '{name}'; {_remedy(name, known)}")
        if gap and vehicles is not None and gap.vehicle not in (ALL_OTHERS, *vehicles):
            remedy = _remedy(gap.vehicle, (ALL_OTHERS, *vehicles))
            raise InputError(f"there is no vehicle '{gap.vehicle}' for {name}; {remedy}")


def _remedy(name: str, known: tuple[str, ...]) -> str:
    close = nearest(name, known)
    return (f"did you mean '{close}'? Use" if close else "use") + f" one of: {listed(known)}"
