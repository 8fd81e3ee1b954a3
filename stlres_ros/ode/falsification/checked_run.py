"""Simulate one run, and check it against a formula in continuous time."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from stlres_ros.arrays import Array, Indices, Mask
from stlres_ros.ode.falsification.between_samples import curved_range, estimated_chord_error
from stlres_ros.ode.falsification.run_errors import RunErrors
from stlres_ros.ode.reachability.nonlinear.interpolation_bounds import hull
from stlres_ros.ode.simulation.simulate import Initial, Simulation, check_disturbance, initial_state
from stlres_ros.ode.system.problem import Problem, has_choice
from stlres_ros.ode.system.system import TIME, System
from stlres_ros.resilience.grid import Grid, joined
from stlres_ros.resilience.held_signal import HeldSignal
from stlres_ros.stl.bounds.lower_bound import Bound, PiecewiseLowerBound, critical_bound
from stlres_ros.stl.expressions.derivatives import Range, value_of
from stlres_ros.stl.expressions.evaluate import affine_form, names
from stlres_ros.stl.rewriting.formulas import map_predicates, predicates, without_negation
from stlres_ros.stl.syntax.tree import Formula, Name, Predicate
from stlres_ros.stl.traces.robustness import robustness, satisfied

# The lower bound depends on none of these. Whether a witness is believed does.
_CELLS = 4096
_CHORD_TOLERANCE = 1e-4  # of a predicate's range, between two samples
_SOLVER_NOISE = 1e-7  # of how far a predicate has moved: a shallower violation does not count
_FEW_CELLS = 256  # a slack that may change sign unseen in more than this runs along its boundary
_CROWDED = 4  # steps of a solver between two samples
_MAX_TRANSIENT_SAMPLES = 60_000
_NOTICEABLE_BLUR = 1e-4
_FLANK = 1e-12  # of the duration: an output that can jump is also sampled this long before a switch


class Blur(NamedTuple):
    """The `error` of the slack of `predicate`, and its `share` of that slack's largest size."""

    share: float = 0.0
    error: float = 0.0
    predicate: str = ""

    @property
    def is_noticeable(self) -> bool:
        return self.share > _NOTICEABLE_BLUR


@dataclass(frozen=True, eq=False)
class CheckedRun:
    """One simulated run: `states` (N, n) and each predicate's slack (N,) at `t` (N,).

    `errors` (N,) say how far each slack may be off.
    If the solution blows up they are NaN from there on, and no predicate is taken to hold.
    Once it is checked, `ranges` (N - 1,) bound the curved slacks over each cell, and `unseen`
    lists the cells in which the states may move too fast for the samples.
    """

    problem: Problem
    disturbance: HeldSignal
    t: Array
    states: Array
    slacks: Mapping[Predicate, Array]
    errors: Mapping[Predicate, Array]
    ranges: Mapping[Predicate, Range] = field(default_factory=dict)
    unseen: Indices = field(default_factory=lambda: np.zeros(0, dtype=np.intp))
    shown: dict[str, Array] | None = None
    """The user's signals, if the run was made in other coordinates."""

    @cached_property
    def switches(self) -> Mask:
        """The samples (N,) at which the disturbance changes."""
        if self.problem.system.D is not None:
            return np.append(self._jumps, False) | np.append(False, self._jumps)
        held = self.disturbance.merged().t.searchsorted((self.t[:-1] + self.t[1:]) / 2)
        return np.pad(np.diff(held) != 0, 1)

    @cached_property
    def _jumps(self) -> Mask:
        """The tiny cells (N - 1,) in which an output may jump."""
        if self.problem.system.D is None:
            return np.zeros(len(self.t) - 1, dtype=bool)
        return np.asarray(np.diff(_held(self.disturbance, self.t), axis=0).any(axis=1))

    def may_flip(self, predicate: Predicate) -> Mask:
        """The cells (N - 1,) inside which a curved slack may have a sign that neither end has."""
        (least, most), (low, high) = hull(self.slacks[predicate]), self.ranges[predicate]
        return np.asarray(((most < 0) & (high >= 0)) | ((least > 0) & (low <= 0)))

    @cached_property
    def signals(self) -> dict[str, Array]:
        """The states and outputs by name."""
        return self.shown or _signals(self.problem.system, self.disturbance, self.t, self.states)

    @property
    def ended(self) -> float | None:
        """When (s) the solution blew up or left the equations' domain, if it did."""
        lost = np.isnan(self.states[:, 0])
        return float(self.t[lost.argmax()]) if lost[-1] else None

    @cached_property
    def robustness(self) -> float:
        return robustness(*self._trace, self.problem.horizon)

    @cached_property
    def satisfied(self) -> bool:
        return satisfied(*self._trace, self.problem.horizon)

    @cached_property
    def violation(self) -> Bound:
        """How deeply the formula fails, allowing for what the samples miss, and who decides it.

        At zero or more, it fails whatever happens between samples or after a blow-up.
        """
        bounds, origins = {}, {}
        for predicate, slack in self.slacks.items():
            opposite = without_negation(predicate, negate=True)
            assert isinstance(opposite, Predicate)
            origins[opposite] = predicate
            error, rise = self.errors[predicate], self._rise(predicate)
            bounds[opposite] = _depth(slack, error, rise, opposite.strict)
        found = critical_bound(self.problem.negation, self.t, bounds, self.problem.horizon)
        if (
            found.value < 0
            and self.problem.negation_with_crossings is not None
            and not self.satisfied
        ):
            # The run may have crossed a forbidden band between two samples.
            found = critical_bound(
                self.problem.negation_with_crossings, self.t, bounds, self.problem.horizon
            )
        return Bound(found.value, found.predicate and origins[found.predicate], found.time)

    @property
    def violated(self) -> bool:
        return self.violation.value >= 0

    @cached_property
    def blur(self) -> Blur:
        """The slack whose error is the largest beside itself."""
        # Just before a blow-up, any error is large.
        found, until = Blur(), 0.98 * (self.ended or math.inf)
        for predicate, slack in self.slacks.items():
            known = np.isfinite(slack) & (self.t <= until)
            error = self.errors[predicate][known].max(initial=0.0)
            if error > 0:
                size = np.abs(slack[known]).max()
                found = max(found, Blur(error / size if size else math.inf, error, predicate.text))
        return found

    @property
    def grazes(self) -> bool:
        """Whether it fails, but by no more than the solver's noise."""
        if self.satisfied or self.ended is not None or self.blur.is_noticeable:
            return False
        if has_choice(self.problem.formula) and any(self.may_flip(p).any() for p in self.ranges):
            return False
        ranges = [np.ptp(slack) for slack in self.slacks.values() if np.isfinite(slack).all()]
        return bool(-self.violation.value <= 2 * _SOLVER_NOISE * max(ranges, default=0.0))

    def _rise(self, predicate: Predicate) -> Array:
        """How far (N - 1,) a slack may rise above both ends of each cell."""
        slack = self.slacks[predicate]
        with np.errstate(all="ignore"):
            rise = estimated_chord_error(slack, self.t, self.switches)
            if predicate in self.ranges:
                rise = np.fmax(rise, self.ranges[predicate][1] - hull(slack)[1])
        rise[self.unseen] = np.inf
        return rise

    @cached_property
    def _trace(self) -> tuple[Formula, Array, dict[str, Array]]:
        """The formula over its slacks, sampled in each band that falls between two samples."""
        labels = {predicate: str(index) for index, predicate in enumerate(self.slacks)}
        formula = map_predicates(
            self.problem.formula, lambda p: Predicate(Name(labels[p]), p.strict)
        )
        slacks = {
            labels[predicate]: np.where(np.isnan(slack), -np.inf, slack)
            for predicate, slack in self.slacks.items()
        }
        with np.errstate(all="ignore"):
            t = joined(self.t, _between_crossings(self.t, list(slacks.values()), self._jumps))
            if len(t) > len(self.t):
                slacks = {label: np.interp(t, self.t, slack) for label, slack in slacks.items()}
        return formula, t, slacks


class RunChecker:
    """A simulator of one problem's runs, which samples each finely enough to decide it."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.simulation = Simulation(problem.system, problem.duration)
        numbers = len(problem.system.states) + 4 * len(predicates(problem.formula))
        self._most = int(np.clip(2e7 / numbers, 2 * _CELLS, 500_000))
        self.grid = problem.grid(_CELLS, 0.5, self._most)
        self._predicates = predicates(problem.formula)
        self._errors = RunErrors(problem)
        self.transient_samples = 0
        """How many samples all checks have spent on transients."""

    def run(self, disturbance: HeldSignal, initial: Array) -> CheckedRun:
        """A quick look. It shows a violation at an instant, but a lasting one needs `checked`."""
        switches = disturbance.merged().t
        extra = self._transients(np.union1d(switches[:8], switches[-8:]))
        return self._sampled(disturbance, initial, self.grid, extra)

    def checked(self, run: CheckedRun, as_witness: bool = False) -> CheckedRun:
        """The run just made, sampled wherever a slack may decide the verdict or the robustness.

        `as_witness` gives up as soon as the samples meet the formula, and so show no violation.
        """
        grid, (extra, unsampled) = self.grid, self._fast_times(run)
        if len(joined(run.t, extra)) > len(run.t):
            self.transient_samples += len(extra)
            extra = np.append(extra, run.t)
            run = self._sampled(run.disturbance, run.states[0], grid, extra)
        else:
            extra = run.t
        run = self._bounded(run)
        for _ in range(4):
            if as_witness and not run.violated and run.satisfied:
                break
            finer = grid.refined(self._roughness(run, grid), self._most)
            if finer is grid:
                break
            grid = finer
            run = self._bounded(self._sampled(run.disturbance, run.states[0], grid, extra))
        cells = run.t.searchsorted(unsampled, side="right") - 1
        return replace(run, unseen=np.clip(cells, 0, len(run.t) - 2)) if len(cells) else run

    def shadowed(self, run: CheckedRun) -> CheckedRun:
        """The run just made, with errors that allow for how the system amplifies a solver's."""
        if not self._errors.needs_shadow:
            return run
        shadow = self.simulation.states([run.disturbance], run.t, run.states[0], shadow=True)[:, 0]
        errors = self._errors.of(run.disturbance, run.t, run.states, run.signals, shadow)
        return replace(run, errors=errors)

    def _sampled(
        self, disturbance: HeldSignal, initial: Array, grid: Grid, extra: Array
    ) -> CheckedRun:
        t = joined(joined(grid.times, disturbance.t), extra)
        if self.problem.system.D is not None:
            t = joined(t, disturbance.t - _FLANK * t[-1])
        states = self.simulation.states([disturbance], t, initial)[:, 0]
        values = {TIME: t, **_signals(self.problem.system, disturbance, t, states)}
        lost = np.isnan(states[:, 0])
        slacks = {}
        for predicate in self._predicates:
            slack = value_of(predicate.expression, values)
            slacks[predicate] = np.where(lost, np.nan, np.where(np.isnan(slack), -np.inf, slack))
        errors = self._errors.of(disturbance, t, states, values)
        return CheckedRun(self.problem, disturbance, t, states, slacks, errors)

    def _bounded(self, run: CheckedRun) -> CheckedRun:
        with np.errstate(all="ignore"):
            ranges = {
                p: curved_range(p.expression, run.t, run.signals, run.switches)
                for p in self._predicates
                if affine_form(p.expression) is None and names(p.expression)
            }
        return replace(run, ranges=ranges) if ranges else run

    def _fast_times(self, run: CheckedRun) -> tuple[Array, Array]:
        """Times at which the states move too fast for the grid: those to sample, and the rest."""
        times = self.simulation.visited
        if times is None:
            times = np.sort(self._transients(run.disturbance.merged().t))
        else:
            # A solver takes short steps through every transient, whatever has set it off.
            cells = run.t.searchsorted(times)
            times = times[np.bincount(cells)[cells] > _CROWDED]
        most = min(self._most, _MAX_TRANSIENT_SAMPLES)
        return times[:most], times[most:]

    def _transients(self, switches: Array) -> Array:
        """Times soon after the switches, if a stiff mode can come and go within one cell."""
        step = float(self.grid.steps.max())
        if not self.problem.decay * step > 1:
            return np.zeros(0)
        octaves = min(math.log2(self.problem.decay * step) + 6, 40)
        # Steps that are powers of two survive rounding, so all switches share their exponentials.
        starts = 2.0 ** (math.ceil(math.log2(step)) + 1 - np.arange(math.ceil(octaves)))
        delays = np.outer(starts, 1 + np.arange(8) / 8).ravel()
        return np.add.outer(switches, delays).ravel()

    @staticmethod
    def _roughness(run: CheckedRun, grid: Grid) -> Array:
        excess, value = np.zeros(len(run.t) - 1), run.robustness
        with np.errstate(all="ignore"):
            for predicate, slack in run.slacks.items():
                known = slack[np.isfinite(slack)]
                if len(known):
                    scale = np.ptp(known) + 1e-6 * np.abs(known).max()
                    (least, most), room = (
                        hull(slack),
                        estimated_chord_error(slack, run.t, run.switches),
                    )
                    if predicate in run.ranges:
                        low, high = run.ranges[predicate]
                        room = np.fmax(room, np.fmax(high - most, least - low))
                    room = np.nan_to_num(room, posinf=0.0)
                    low, high = least - 2 * room, most + 2 * room
                    decides = (low * high <= 0) | ((low <= value) & (value <= high))
                    excess = np.fmax(excess, decides * room / (2 * _CHORD_TOLERANCE * scale))
        factors = np.where(excess > 4, np.minimum(np.sqrt(excess), 16), 1.0)
        for uncertain in map(run.may_flip, run.ranges):
            if uncertain.sum() <= _FEW_CELLS:
                factors[uncertain] = 64
        return np.maximum.reduceat(factors, run.t.searchsorted(grid.times[:-1]))


def simulate_and_check(
    system: System,
    formula: Formula,
    horizon: float | None,
    disturbance: HeldSignal,
    initial: Initial = None,
) -> CheckedRun:
    """One run, with its `robustness`, whether it is `satisfied`, and its `t` and `signals`."""
    check_disturbance(system, disturbance)
    start = initial_state(system, initial)
    problem = Problem.of(replace(system, initial_low=start, initial_high=start), formula, horizon)
    runs = RunChecker(problem)
    run = runs.checked(runs.run(disturbance, start))
    better = run.blur.is_noticeable and problem.in_better_coordinates()
    if not better:
        return run
    sharper = RunChecker(better)
    run = sharper.checked(sharper.run(disturbance, better.system.centre))
    states = runs.simulation.states([disturbance], run.t, start)[:, 0]
    return replace(run, shown=system.signals(states))


def _signals(system: System, disturbance: HeldSignal, t: Array, states: Array) -> dict[str, Array]:
    return system.signals(states, None if system.D is None else _held(disturbance, t))


def _held(disturbance: HeldSignal, t: Array) -> Array:
    """A sample that is within rounding of a switch stands for it."""
    return disturbance.at(t + _FLANK / 10 * t[-1])


def _depth(slack: Array, error: Array, rise: Array, strict: bool) -> PiecewiseLowerBound:
    """How far below zero a slack certainly is. Negative where it may not be."""
    with np.errstate(all="ignore"):
        moved = np.fmax.accumulate(np.nan_to_num(np.abs(slack - slack[0]), posinf=0.0))
        points = -slack - np.maximum(_SOLVER_NOISE * moved, error)
        cells = np.minimum(points[:-1], points[1:]) - rise
    zero = -math.ulp(0.0) if strict else 0.0
    cells, points = (
        np.where(np.isnan(depth), -np.inf, np.where(depth == 0, zero, depth))
        for depth in (cells, points)
    )
    return PiecewiseLowerBound(cells, points)


def _between_crossings(t: Array, slacks: list[Array], jumps: Mask) -> Array:
    """The times halfway between two zero crossings that share a cell, unless it `jumps`."""
    cells, shares = [np.zeros(0, dtype=int)], [np.zeros(0)]
    for slack in slacks:
        cell = np.flatnonzero(((slack[:-1] < 0) != (slack[1:] < 0)) & ~jumps)
        cells.append(cell)
        shares.append(slack[cell] / (slack[cell] - slack[cell + 1]))
    cell, share = np.concatenate(cells), np.concatenate(shares)
    order = np.lexsort((share, cell))
    cell, crossings = cell[order], (t[cell] + share * (t[cell + 1] - t[cell]))[order]
    return ((crossings[:-1] + crossings[1:]) / 2)[cell[:-1] == cell[1:]]
