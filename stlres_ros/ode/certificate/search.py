"""The certified lower bound: the STL lower bound of margin signals, on a grid that is refined.

This module only chooses what to try. None of its numbers affects soundness.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from stlres_ros.arrays import Array, running_total
from stlres_ros.ode.certificate.features import Feature, feature_supports
from stlres_ros.ode.certificate.half_spaces import MarginSignals
from stlres_ros.ode.certificate.levels import self_consistent
from stlres_ros.ode.certificate.separating_planes import SeparatingPlanes
from stlres_ros.ode.reachability.enclosure import Enclosure, Influence, SupportBound
from stlres_ros.ode.reachability.linear.flowpipe import LtiFlowpipe
from stlres_ros.ode.reachability.nonlinear.flowpipe import NonlinearFlowpipe, max_cells
from stlres_ros.ode.reachability.nonlinear.nominal import NominalCurve
from stlres_ros.ode.system.problem import Problem
from stlres_ros.resilience.watch import checkpoint
from stlres_ros.stl.bounds.lower_bound import Bound, PiecewiseLowerBound, critical_bound
from stlres_ros.stl.rewriting.band_crossing import with_crossings
from stlres_ros.stl.rewriting.formulas import predicates, subformulas
from stlres_ros.stl.syntax.tree import Eventually, Formula, Predicate, Release, Until

# Only tightness and speed depend on these.
_TOLERANCE = 1e-3
_MAX_REFINEMENTS = 12
_MAX_WORK = 25_000
_MAX_REFITS = 10
_MAX_DIRECTIONS = 40
_GAINS_TO_COME = 3


def enclose(problem: Problem) -> Enclosure:
    """The system's runs on a first grid."""
    system = problem.system
    if system.matrices is None:
        grid = problem.grid(192, 0.15, max_cells(system) // 2)
        return NonlinearFlowpipe(NominalCurve(system, grid))
    numbers = 12 * len(predicates(problem.formula)) + 4 * len(system.weights) + len(system.states)
    most = int(np.clip(2e7 / numbers, 2048, 1_000_000))
    return LtiFlowpipe(system, problem.grid(512, 0.5, most), most)


class CertificateSearch:
    """The search for a certified level over grids, linear models and separating planes.

    `best` only ever rises: its value is a lower bound at every stage. `on_proof` hears of each
    level as soon as a trial proves it.
    """

    def __init__(self, problem: Problem, on_proof: Callable[[float], None] | None = None) -> None:
        self.problem, self._on_proof = problem, on_proof
        self.margins = MarginSignals(problem.system)
        self.crossing_formula = with_crossings(problem.formula, problem.system.is_continuous)
        self.enclosure = enclose(problem)
        self.best = Bound(0.0)
        self.failed_level = math.inf
        """The lowest level at which the latest search could not certify."""
        self.out_of_cells = False
        self.work = 0
        """Cells of nonlinear tubes, added over all trial levels."""
        self._refits = _MAX_REFITS
        self._directions = SeparatingPlanes(self.crossing_formula, self.margins)
        self.is_direct = self.enclosure.is_linear and not self.has_curved_predicate
        """Whether one evaluation gives the bound, with no search over levels."""
        self._signals: dict[Predicate, PiecewiseLowerBound] = {}
        self._signals_for: tuple[Enclosure, float] | None = None
        self._latest = self._search()

    @property
    def lower(self) -> float:
        return self.best.value

    @property
    def formula(self) -> Formula:
        """Implies the problem's formula, and has a higher lower bound."""
        return self._directions.added_to(self.crossing_formula)

    @property
    def level(self) -> float:
        """A level at which the enclosure is worth looking at."""
        return self.lower if math.isfinite(self.lower) else 0.0

    @property
    def has_curved_predicate(self) -> bool:
        return self.margins.need_level(predicates(self.crossing_formula))

    def critical_influence(self) -> Influence | None:
        """On the critical predicate at the critical time."""
        if self.best.predicate is None:
            return None
        point = self._critical_point()
        normal = self.margins.normal(self.best.predicate, self.enclosure, point, self.level)
        influence = self.enclosure.influence(normal.row[None], point)
        return replace(influence, direct=normal.direct[None])

    def touches_boundary(self, level: float) -> bool:
        """Whether the critical slack, and what `level` does to it, are both too small to tell."""
        feature = self.best.predicate and self.margins.half_space(self.best.predicate)
        if not isinstance(feature, Feature):
            return False
        support = feature_supports(self.enclosure, [feature], 0.0)[0]
        point, scale = self._critical_point(), np.abs(support.centre).max()
        uncertainty = (
            abs(support.centre[point] - support.offset[point]) + level * support.gain[point]
        )
        return bool(uncertainty <= 1e-6 * scale or level < 1e-12)

    def _critical_point(self) -> int:
        """The grid point at which the critical predicate has least to spare."""
        found, grid = self.best, self.enclosure.grid
        assert found.predicate is not None and found.time is not None
        point = grid.nearest(found.time)
        if found.cell is None:
            return point
        cell = min(int(grid.times.searchsorted(found.time)), len(grid)) - 1
        points = self._signals_at([found.predicate], self.level)[found.predicate].points
        assert points is not None
        return cell + int(points[cell + 1] <= points[cell])

    def tighten(
        self, enough: float = math.inf, rounds: int = _MAX_REFINEMENTS, rival: float = 0.0
    ) -> None:
        """Refine the grid and the directions until that stops paying, or `enough` is certified.

        It does not pay while it has no prospect of passing the bound `rival`.
        """
        kinds = Eventually | Until | Release
        slides = any(isinstance(part, kinds) for part in subformulas(self.crossing_formula))
        stalls_left = 4
        for _ in range(rounds):
            self._refit(enough, rival)
            self._add_separating_planes(enough)
            before = self._latest.value
            if self.lower >= enough or self.work > _MAX_WORK:
                return
            factors = self._roughness(slides)
            finer = self.enclosure.finer(factors, self.level)
            if finer is self.enclosure:
                self.out_of_cells = 2 * len(factors) > self.enclosure.max_cells
                return
            self.enclosure = finer
            self._latest = self._search()
            if _falls_short(before, self.lower, rival):
                return
            # Where the gap is the linearisation's, a few more percent are not worth the time.
            gap = 0.0 if finer.is_linear else 1 - before / enough
            if self._latest.value <= before * (1 + _TOLERANCE + gap / 10):
                slides = slides and before == 0 and stalls_left > 2
                stalls_left -= 1 if finer.is_linear or before == 0 or factors.max() > 8 else 4
                if stalls_left <= 0:
                    break
        self._add_separating_planes(enough)

    def _refit(self, enough: float, rival: float) -> None:
        """Fit the linear model to the tube, for as long as that lets the tube grow."""
        choices = [False, True]
        while self._refits and self.lower < enough and self.work <= _MAX_WORK:
            start, level, before = self.enclosure, self.level, self._latest.value
            best = start, self._latest, choices[0]
            for secant_fit in choices:
                self.enclosure = start.refitted(level, secant_fit)
                if self.enclosure is not start and (found := self._search()).value > best[1].value:
                    best = self.enclosure, found, secant_fit
            self.enclosure, self._latest, choices = best[0], best[1], [best[2]]
            after = self._latest.value
            pays = after > 1.02 * before and not _falls_short(before, after, rival)
            self._refits = self._refits - 1 if pays else 0

    def _add_separating_planes(self, enough: float) -> None:
        """Add separating directions for as long as one of them decides."""
        for _ in range(_MAX_DIRECTIONS if self.is_direct else _MAX_DIRECTIONS // 4):
            critical = self.best.predicate
            if critical is None or self.lower >= enough:
                return
            if not self._directions.improve(
                critical, self.enclosure, self._critical_point(), self.level
            ):
                return
            self._latest = self._search()

    def _search(self) -> Bound:
        found = self.best if self.lower > 0 and not self.is_direct else self._formula_bound(0.0)
        if found.value <= 0:
            found, self.failed_level = replace(found, value=0.0), 0.0
        elif self.is_direct:
            pass
        elif not (self.problem.system.weights.any() and predicates(self.crossing_formula)):
            found = Bound(math.inf)
        else:
            guess = found.value if math.isfinite(found.value) else 1.0
            stride = 1.1 if self.lower > 0 else 2.0
            found, self.failed_level = self_consistent(self._formula_bound, guess, stride)
        if found.value >= self.lower:
            self.best = found
        return found

    def _formula_bound(self, level: float) -> Bound:
        checkpoint()
        self.work += 0 if self.enclosure.is_linear else len(self.enclosure.grid)
        formula = self.formula
        signals = self._signals_at(list(predicates(formula)), level)
        found = critical_bound(formula, self.enclosure.grid.times, signals, self.problem.horizon)
        if self._on_proof is not None:
            self._on_proof(found.value if self.is_direct else min(level, found.value))
        return found

    def _signals_at(
        self, wanted: list[Predicate], level: float
    ) -> dict[Predicate, PiecewiseLowerBound]:
        key = self.enclosure, 0.0 if self.is_direct else level
        if key != self._signals_for:
            self._signals, self._signals_for = {}, key
        missing = [predicate for predicate in wanted if predicate not in self._signals]
        self._signals.update(self.margins.signals(self.enclosure, missing, level))
        return {predicate: self._signals[predicate] for predicate in wanted}

    def _roughness(self, slides: bool) -> Array:
        """Factors (N,) for the cells that might hold at a higher level if they were shorter."""
        level, enclosure = self.level, self.enclosure
        factors = np.ones(len(enclosure.grid))
        for predicate, signal in self._signals_at(list(predicates(self.formula)), level).items():
            undecided = signal.cells <= level * (1 + _TOLERANCE)
            if not undecided.any():
                continue
            supports = feature_supports(enclosure, self.margins.features(predicate), level)
            if self.margins.half_space(predicate):
                undecided &= _may_hold(supports[0], level)
            elif slides and signal.points is not None:
                undecided &= np.maximum(signal.points[:-1], signal.points[1:]) >= 0.9 * level
            for support in supports:
                wanted = _factors(support, undecided, level, enclosure.grid.steps)
                factors = np.fmax(factors, wanted)
            if slides:
                factors[undecided] = np.maximum(factors[undecided], 4.0)
        return factors


def _falls_short(before: float, after: float, rival: float) -> bool:
    """Whether a few more gains like the last would still leave the bound below `rival`."""
    return 0 < before <= after < rival and after / before < (rival / after) ** (1 / _GAINS_TO_COME)


def _may_hold(support: SupportBound, level: float) -> np.ndarray:
    """The cells in which a half-space might hold somewhere, if the grid lost nothing."""
    slack = (
        support.centre - support.offset - level * (support.gain - 2 * running_total(support.loss))
    )
    return np.maximum(slack[:-1], slack[1:]) + support.chord_error(level) >= 0


def _factors(support: SupportBound, undecided: np.ndarray, level: float, steps: Array) -> Array:
    """To shrink the chord errors of the undecided cells, and the losses of all before them."""
    radius = support.radius(level)
    excess = support.chord_error(level) / (_TOLERANCE * np.maximum(radius[:-1], radius[1:]))
    excess = np.where(undecided & np.isfinite(radius[:-1]), np.nan_to_num(excess), 0.0)
    if undecided.any() and level > 0:
        lost = np.where(undecided, np.cumsum(support.loss) / support.gain[1:], 0.0)
        stop = int(np.nan_to_num(lost).argmax()) + 1
        if lost[stop - 1] > _TOLERANCE:
            # Losses fall with the square of the step; this spends the fewest cells on them.
            roots = np.cbrt(support.loss[:stop])
            wanted = roots**2 * roots.sum() / (_TOLERANCE * support.gain[stop])
            excess[:stop] = np.maximum(excess[:stop], wanted)
    return np.minimum(np.sqrt(excess), 16.0)
