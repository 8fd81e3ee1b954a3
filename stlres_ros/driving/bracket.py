"""The bracket of a driving scene: a certificate below, a witness above."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from stlres_ros.arrays import Array
from stlres_ros.driving.certificate.collision.distances import gap_at
from stlres_ros.driving.certificate.predicates import signal_range
from stlres_ros.driving.certificate.query import (
    GriddedFormula,
    grid_through,
    is_invariant,
    with_band_crossings,
)
from stlres_ros.driving.certificate.search import Certificate, Effort, certify
from stlres_ros.driving.falsification.rollout import Rollout, RolloutResult
from stlres_ros.driving.falsification.search import Violation, WitnessSearch
from stlres_ros.driving.geometry.traffic import Traffic
from stlres_ros.driving.models.reachable_set import UnboundedError
from stlres_ros.driving.models.registry import ego_model
from stlres_ros.driving.neighbours import counted_vehicles
from stlres_ros.driving.problem import DrivingProblem
from stlres_ros.driving.scene import CHANNELS, Scene
from stlres_ros.driving.signals import (
    DistanceSignal,
    as_distance_signal,
    check_formula,
    judged_until,
)
from stlres_ros.resilience.held_signal import HeldSignal
from stlres_ros.resilience.result import WIDE_BELOW, Bracket, Margin, Tube, Witness
from stlres_ros.resilience.watch import stoppable
from stlres_ros.stl.expressions.evaluate import names
from stlres_ros.stl.rewriting.formulas import (
    breakpoints,
    duration,
    normal_form,
    predicates,
    without_negation,
)
from stlres_ros.stl.syntax.tree import Formula, Predicate
from stlres_ros.stl.traces.robustness import robustness

# The effort and the grids affect tightness only.
_EFFORT = Effort(tolerance=4e-4, rounds=40, budget=512, work=600_000, trials=60)
_CELLS, _FINE_CELLS, _DRAWN_CELLS = 400, 1500, 300
_MAX_KNOTS = 2000
_NONE = HeldSignal.constant(np.zeros(len(CHANNELS)))


def driving_margin(scene: Scene, formula: Formula, horizon: float | None) -> Margin:
    problem, normal = _problem(scene, formula), normal_form(formula)
    query = _query(problem, normal, horizon)
    rollout = Rollout(problem, normal, horizon)
    nominal = rollout.run(_NONE, exact=True)
    certificate, violation = _bracket(rollout, query, nominal)

    contact_query = GriddedFormula.no_contact(_grid(problem, query.times[-1:], _CELLS))
    contact_rollout = Rollout(replace(problem, padded=False), contact_query.formula, None)
    contact = _ends(*_bracket(contact_rollout, contact_query, None))

    ends = _ends(certificate, violation)
    critical = _critical(problem, normal, certificate, violation)
    judged, signals = judged_until(
        problem.model.judged_until(_NONE), formula, nominal.t, nominal.signals
    )
    return Margin(
        lower=ends.lower,
        upper=ends.upper,
        witness=_witness(scene, violation.disturbance) if violation else None,
        nominal_robustness=robustness(judged, nominal.t, signals, horizon),
        critical_time=critical.time,
        critical_predicate=critical.predicate.text if critical.predicate else None,
        critical_vehicle=critical.vehicle,
        contact=contact,
        limited_by=_why_wide(problem, certificate, ends, normal),
    )


def driving_tube(scene: Scene, formula: Formula, horizon: float | None, level: float) -> Tube:
    problem = _problem(scene, formula)
    times = grid_through(np.zeros(0), duration(formula, horizon), _DRAWN_CELLS)
    middles = np.append(0.0, (times[:-1] + times[1:]) / 2)
    rollout = Rollout(problem, normal_form(formula), horizon)
    signals = rollout.signals(middles, rollout.states(_NONE, middles))
    nominal = {name: values[1:] for name, values in signals.items() if name != "t"}
    reach, low, high = problem.model.reach(problem, times, level), {}, {}
    for name in nominal:
        try:
            low[name], high[name] = signal_range(reach, name)
        except UnboundedError:
            low[name], high[name] = np.outer((-np.inf, np.inf), np.ones(_DRAWN_CELLS))
    return Tube(middles[1:], nominal, low, high)


def _problem(scene: Scene, formula: Formula) -> DrivingProblem:
    check_formula(formula, [vehicle.name for vehicle in scene.others])
    traffic = Traffic.of(counted_vehicles(scene, formula))
    return DrivingProblem(ego_model(scene.ego), traffic, scene.weights)


def _query(problem: DrivingProblem, formula: Formula, horizon: float | None) -> GriddedFormula:
    cells = _CELLS if is_invariant(formula) else _FINE_CELLS
    times = _grid(problem, breakpoints(formula, horizon), cells)
    return GriddedFormula(with_band_crossings(formula), predicates(formula), times, horizon)


def _grid(problem: DrivingProblem, edges: Array, cells: int) -> Array:
    knots = np.append(problem.model.ego.plan.t, problem.model.switch_times)
    times = grid_through(edges, float(edges[-1]), cells)
    knots = knots[(knots > 0) & (knots < times[-1])]
    if len(knots) > _MAX_KNOTS:
        return times
    # Knots make the nominal progress exactly linear in each cell.
    after = times.searchsorted(knots)
    apart = np.minimum(times[after] - knots, knots - times[after - 1]) > 1e-9 * times[-1]
    return np.union1d(times, knots[apart])


def _bracket(
    rollout: Rollout, query: GriddedFormula, nominal: RolloutResult | None
) -> tuple[Certificate, Violation | None]:
    certificate = certify(rollout.problem, query, _EFFORT)
    if certificate.level == 0:
        nominal = nominal or rollout.run(_NONE, exact=True)
        if nominal.violates:
            return certificate, Violation(0.0, _NONE, nominal)
    with stoppable() as stop:
        return certificate, WitnessSearch(rollout, certificate, is_invariant(query.formula)).find()
    return replace(certificate, limited_by=stop.reason), None


def _ends(certificate: Certificate, violation: Violation | None) -> Bracket:
    return Bracket(certificate.level, violation.level if violation else math.inf)


def _witness(scene: Scene, disturbance: HeldSignal) -> Witness:
    columns = zip(CHANNELS, scene.weights.as_array(), disturbance.values.T, strict=True)
    return Witness(disturbance.t, {name: values for name, weight, values in columns if weight})


def _critical(
    problem: DrivingProblem, formula: Formula, certificate: Certificate, violation: Violation | None
) -> Certificate:
    """Who and when: as the certificate has it, unless only the witness can tell."""
    names_nobody = certificate.vehicle is None and _gap_in(certificate.predicate) is not None
    if violation is None or not (certificate.level == 0 or certificate.limited_by or names_nobody):
        return certificate
    verdict, vehicle = violation.outcome.verdict, None
    if verdict.predicate is None or verdict.time is None:
        return certificate
    if gap := _gap_in(verdict.predicate):
        motion = problem.model.simulate(violation.disturbance, np.unique([0.0, verdict.time]))
        nearest = gap_at(problem, gap, motion.t, motion.x + 1j * motion.y, motion.yaw)[1][-1]
        vehicle = problem.traffic.names[nearest] if nearest >= 0 else None
    opposites = {without_negation(p, negate=True): p for p in predicates(formula)}
    return Certificate(certificate.level, opposites[verdict.predicate], verdict.time, vehicle)


def _gap_in(predicate: Predicate | None) -> DistanceSignal | None:
    used = sorted(names(predicate.expression)) if predicate else []
    return next(filter(None, map(as_distance_signal, used)), None)


def _why_wide(
    problem: DrivingProblem, certificate: Certificate, ends: Bracket, formula: Formula
) -> str | None:
    if ends.lower >= WIDE_BELOW * ends.upper:
        return None
    if certificate.limited_by:
        return certificate.limited_by
    if problem.model.side_slip:
        return "the certificate allows for side slip, which the simulated ego does not have"
    if math.isinf(ends.upper):
        return "no disturbance that was tried violates the formula"
    if not is_invariant(formula):
        return "the certificate needs one instant, or one alternative, to serve every disturbance"
    return "the certificate bounds each of the ego's errors by itself, as if all peaked together"
