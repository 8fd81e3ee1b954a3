"""Improving a candidate: linearise along its run, and solve for the least that would violate."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from stlres_ros.arrays import Array, Indices
from stlres_ros.ode.certificate.features import feature_supports
from stlres_ros.ode.certificate.search import CertificateSearch
from stlres_ros.ode.falsification.search import Candidate
from stlres_ros.ode.lp import least_level
from stlres_ros.ode.reachability.linear.exponential import Flow
from stlres_ros.ode.reachability.linear.sensitivity import discretise
from stlres_ros.ode.simulation.simulate import Simulation
from stlres_ros.ode.system.jacobians import jacobians, named
from stlres_ros.ode.system.system import numbered
from stlres_ros.resilience.held_signal import HeldSignal
from stlres_ros.resilience.watch import checkpoint
from stlres_ros.stl.expressions.derivatives import gradient, value_of
from stlres_ros.stl.rewriting.formulas import predicates
from stlres_ros.stl.syntax.tree import Formula, Predicate
from stlres_ros.stl.traces.failure_set import clause

# A candidate is simulated before it counts, so only tightness and speed depend on these.
_CELLS = 256
_MAX_CELLS = 1024
_MAX_COLUMNS = 6000
_MAX_STEPS = 8
_ATOMS = 48
_CLEARANCE = 5e-4  # of what the disturbance can do to a slack: it is to fail by that much


class Descent:
    """A local search for a smaller violating disturbance, by successive linear programs."""

    def __init__(self, certificate: CertificateSearch, simulation: Simulation) -> None:
        self._problem = problem = certificate.problem
        self._system = system = problem.system
        self._simulation = simulation
        most = int(np.clip(_MAX_COLUMNS / max(len(system.weights), 1), 16, _MAX_CELLS))
        self._grid = problem.grid(_CELLS, 0.2, most)
        self._predicates = predicates(problem.formula)
        columns = numbered(system.states + system.disturbances)
        gradients = (gradient(system.in_states(p.expression)) for p in self._predicates)
        self._slopes = [
            {columns[x]: parts[x] for x in parts if x in columns} for parts in gradients
        ]
        self._reach = [self._reach_of(certificate, predicate) for predicate in self._predicates]
        self._flow = None
        if system.matrices is not None:
            top = np.c_[system.matrices.A, system.matrices.E * system.weights]
            self._flow = Flow(np.vstack([top, np.zeros((len(system.weights), top.shape[1]))]))

    def improved(
        self, formula: Formula, candidate: Candidate, level: float
    ) -> tuple[Candidate, float] | None:
        """A candidate, and the level at which it should violate, from `candidate` at `level`."""
        t, system = self._grid.times, self._system
        inputs, initial_vertex = (
            level * candidate.unit_disturbance.at((t[:-1] + t[1:]) / 2),
            candidate.initial_vertex,
        )
        found, active = None, np.zeros((len(self._predicates), len(t)), dtype=bool)
        steady = False
        for _ in range(_MAX_STEPS):
            checkpoint()
            signal = HeldSignal(t[:-1], inputs * system.weights)
            states = self._simulation.states(
                [signal], t, Candidate(signal, initial_vertex).initial(system)
            )[:, 0]
            held = signal.at(t)
            values = {**named(system, t, states, held), **system.signals(states, held)}
            slacks, lengths = self._slacks(values)
            sizes = lengths * [level * gain + box for gain, box in self._reach]
            scaled = np.nan_to_num(slacks / sizes, nan=np.inf, posinf=np.inf, neginf=-np.inf)
            wanted = clause(
                formula, t, dict(zip(self._predicates, scaled, strict=True)), self._problem.horizon
            )
            failing = np.array(list(wanted.values())) & np.isfinite(slacks)
            if not failing.any() or (steady and -4 * _CLEARANCE < scaled[failing].max() < 0):
                break
            atoms = _chosen(failing, scaled, active)
            gains, box = self._pulled_back(self._rows(values, *atoms), atoms[1], states, signal)
            at_rest = slacks[atoms] - gains @ inputs.ravel() - box @ initial_vertex
            clearance = _CLEARANCE * np.abs(gains).sum(axis=1)
            at_rest += _CLEARANCE * np.abs(box).sum(axis=1)
            solution = least_level(at_rest, gains, box, -clearance, level)
            if solution is None or solution.level > 1e6 * level:
                break
            active[atoms] |= solution.multipliers > 0
            inputs, initial_vertex = solution.inputs.reshape(inputs.shape), solution.initial_vertex
            steady, level = abs(solution.level - level) < 5e-3 * level, solution.level
            shape = HeldSignal(t[:-1], np.round(inputs / level, 9)).merged()
            found = Candidate(shape, initial_vertex), level
        return found

    def _reach_of(
        self, certificate: CertificateSearch, predicate: Predicate
    ) -> tuple[Array, Array]:
        """About how far (N + 1,) a unit disturbance, and the box, move the state that it reads."""
        features = [f for f in certificate.margins.features(predicate) if f.row.any()]
        supports = feature_supports(certificate.enclosure, features, certificate.level)
        times, reach = certificate.enclosure.grid.times, np.zeros((2, len(self._grid) + 1))
        for feature, support in zip(features, supports, strict=True):
            known = np.isfinite(support.offset)
            for total, part in zip(reach, (support.gain, support.offset), strict=True):
                if known.any():
                    sampled = np.interp(self._grid.times, times[known], part[known])
                    np.maximum(total, sampled / np.linalg.norm(feature.row), out=total)
        return reach[0] if reach.any() else np.ones(reach.shape[1]), reach[1]

    def _slacks(self, values: Mapping[str, Array]) -> tuple[Array, Array]:
        """Each predicate's slack, and the length of its gradient (P, N + 1)."""
        slacks, squares = np.zeros((2, len(self._predicates), len(self._grid) + 1))
        for number, predicate in enumerate(self._predicates):
            slacks[number] = value_of(predicate.expression, values)
            for slope in self._slopes[number].values():
                squares[number] += value_of(slope, values) ** 2
        return slacks, np.sqrt(squares)

    def _rows(self, values: Mapping[str, Array], numbers: Indices, points: Indices) -> Array:
        """The gradients (p, n + m) of the predicates `numbers` at the grid's `points`."""
        rows = np.zeros((len(points), len(self._system.states + self._system.disturbances)))
        for number in np.unique(numbers):
            some = numbers == number
            there = {name: signal[points[some]] for name, signal in values.items()}
            for column, slope in self._slopes[number].items():
                rows[some, column] = value_of(slope, there)
        return np.where(np.isfinite(rows), rows, 0.0)

    def _pulled_back(
        self, rows: Array, points: Indices, states: Array, signal: HeldSignal
    ) -> tuple[Array, Array]:
        """How the signals `rows` at `points` follow the inputs (p, N m) and the box (p, n)."""
        system, grid, size = self._system, self._grid, states.shape[1]
        rows, direct = np.hsplit(rows, [size])
        if self._flow is None:
            middles = (grid.times[:-1] + grid.times[1:]) / 2, (states[:-1] + states[1:]) / 2
            slopes = jacobians(system, named(system, *middles, signal.values))
            parts = discretise(grid.steps, slopes[..., :size], slopes[..., size:] * system.weights)
            maps = list(np.concatenate(parts, axis=2))
        else:
            maps = [self._flow.power(step)[:size] for step in grid.steps.tolist()]
        gains = np.zeros((len(rows), len(grid), len(system.weights)))
        carried, starts = np.zeros(rows.shape), set(points.tolist())
        for point in range(max(starts), -1, -1):
            if point in starts:
                carried[points == point] = rows[points == point]
            if point:
                moved = carried @ maps[point - 1]
                carried, gains[:, point - 1] = moved[:, :size], moved[:, size:]
        gains[np.arange(len(rows)), np.minimum(points, len(grid) - 1)] += direct * system.weights
        return gains.reshape(len(rows), -1), carried * system.radius


def _chosen(failing: Array, scaled: Array, active: Array) -> tuple[Indices, ...]:
    """Enough of the failing samples: the hardest, an even share, and those that have mattered."""
    flat = np.flatnonzero(failing)
    values = scaled.ravel()[flat]
    padded = np.pad(values, 1, constant_values=-np.inf)
    peaks = np.flatnonzero((values >= padded[:-2]) & (values >= padded[2:]))
    hardest = np.argsort(-values)[: _ATOMS // 2], peaks[np.argsort(-values[peaks])[:_ATOMS]]
    even = np.linspace(0, len(flat) - 1, _ATOMS).astype(int)
    kept = np.concatenate([*hardest, even, np.flatnonzero(active.ravel()[flat])])
    return np.unravel_index(flat[np.unique(kept)], failing.shape)
