"""A lower bound from several times and predicates at once, by cases.

The STL lower bound lets a different disturbance break each predicate at each time. Here the atom
that decides it is taken to hold in one case and to fail in the other. Atoms that fail together
need one disturbance for all of them, and a linear program's dual bounds its size.
"""

from __future__ import annotations

import heapq
import itertools
import math
from dataclasses import dataclass, replace

import numpy as np

from stlres_ros.arrays import Array
from stlres_ros.ode.certificate.half_spaces import MarginSignals
from stlres_ros.ode.certificate.lp_duals import EXACT, WIDE, Atom, SampledHalfSpaces
from stlres_ros.ode.falsification.search import Candidate
from stlres_ros.ode.lp import LpSolution
from stlres_ros.ode.reachability.linear.flowpipe import LtiFlowpipe
from stlres_ros.ode.reachability.nonlinear.flowpipe import NonlinearFlowpipe, max_cells
from stlres_ros.ode.reachability.nonlinear.ltv import Deviation
from stlres_ros.ode.reachability.nonlinear.nominal import NominalCurve
from stlres_ros.ode.system.problem import Problem
from stlres_ros.resilience.held_signal import HeldSignal
from stlres_ros.resilience.watch import checkpoint
from stlres_ros.stl.bounds.lower_bound import Bound, PiecewiseLowerBound, critical_bound
from stlres_ros.stl.rewriting.formulas import predicates
from stlres_ros.stl.syntax.tree import Formula

# Only tightness and speed depend on these.
_CELLS = 144
_CELL_ANGLE = 0.15  # rad of the fastest oscillation
_MAX_CELLS = 512
_MAX_NUMBERS = 6_000_000
_MAX_PROGRAMS = 100
_MAX_CASES = 800
_MAX_WORK = 5e7  # numbers mixed with a dual certificate, over all programs
_TOLERANCE = 5e-3


@dataclass(frozen=True, eq=False)
class CaseSplit:
    """The result of a search over cases.

    No disturbance below `lower` violates. `candidate`, at `level`, is the weakest case left.
    """

    lower: float
    candidate: Candidate | None = None
    level: float = 0.0


@dataclass(frozen=True, eq=False)
class _Branch:
    """One case: the runs in which `failing` fail, and atoms with an infinite margin hold.

    None of them violates below `bound`. `margins` is by atom, and `cells` by predicate and cell.
    """

    bound: float
    margins: Array
    cells: Array
    failing: tuple[Atom, ...] = ()
    solution: LpSolution | None = None
    solved: bool = True
    is_leaf: bool = False


def joint_bound(
    problem: Problem, margins: MarginSignals, formula: Formula, target: float
) -> CaseSplit:
    """Try to certify `target`, within a fixed amount of work."""
    system = problem.system
    count = sum(margins.half_space(p) is not None for p in predicates(formula))
    room = math.isqrt(_MAX_NUMBERS // max(2 * count * len(system.weights), 1))
    most = min(room, _MAX_CELLS, max_cells(system))
    grid = problem.grid(_CELLS, _CELL_ANGLE, most)
    if not count or not system.weights.any() or most < _CELLS / 3 or len(grid) > 1.5 * most:
        return CaseSplit(0.0)
    enclosure: LtiFlowpipe | NonlinearFlowpipe
    if system.matrices is None:
        enclosure = NonlinearFlowpipe(NominalCurve(system, grid))
        deviation = enclosure.deviation
    else:
        enclosure = LtiFlowpipe(system, grid, most)
        A, E = system.matrices.A, system.matrices.E * system.weights
        deviation = Deviation(grid, *(np.tile(M, (len(grid) + 1, 1, 1)) for M in (A, E)))
    return _Search(problem, margins, formula, target, enclosure, deviation).run()


class _Search:
    """A branch and bound over cases. It splits the one whose bound, the result so far, is least."""

    def __init__(
        self,
        problem: Problem,
        margins: MarginSignals,
        formula: Formula,
        target: float,
        enclosure: LtiFlowpipe | NonlinearFlowpipe,
        deviation: Deviation,
    ) -> None:
        self._formula, self._horizon, self._target = formula, problem.horizon, target
        self._times = enclosure.grid.times
        self._signals = margins.signals(enclosure, predicates(formula), target)
        flat = [predicate for predicate in self._signals if margins.half_space(predicate)]
        self._numbers = {predicate: number for number, predicate in enumerate(flat)}
        self._atoms = SampledHalfSpaces(
            enclosure, deviation, [margins.features(p)[0] for p in flat], target
        )
        self._programs, self._work = 0, 0.0

    def run(self) -> CaseSplit:
        margins = self._atoms.margins.copy()
        margins[EXACT] = [self._signals[predicate].points for predicate in self._numbers]
        cells = np.array([self._signals[predicate].cells for predicate in self._numbers])
        order = itertools.count(0, -1)
        queue = [(0.0, next(order), _Branch(0.0, margins, cells))]
        for _ in range(_MAX_CASES):
            checkpoint()
            case = queue[0][2]
            spent = self._programs >= _MAX_PROGRAMS or self._work > _MAX_WORK
            if case.is_leaf or spent or case.bound >= self._target * (1 - _TOLERANCE):
                break
            heapq.heappop(queue)
            for child in self._split(case) if case.solved else [self._solved(case)]:
                heapq.heappush(queue, (child.bound, next(order), child))
        case = queue[0][2]
        lower = min(case.bound, self._target)
        if case.solution is None or not case.solution.inputs.any():
            return CaseSplit(lower)
        halves = case.solution.inputs.reshape(len(self._times) - 1, 2, -1) / case.solution.level
        shape = HeldSignal(self._times[:-1], halves.mean(axis=1))
        return CaseSplit(lower, Candidate(shape, case.solution.initial_vertex), case.solution.level)

    def _solved(self, case: _Branch) -> _Branch:
        self._programs += 1
        found = self._atoms.solve(case.failing, self._target)
        if found is None:
            return replace(case, solved=True)
        solution, dual = found
        bound, margins = max(case.bound, dual.level), case.margins
        if bound < self._target * (1 - _TOLERANCE):
            wanted = margins < self._target
            wanted[tuple(np.array(case.failing).T)] = False
            given = self._atoms.given(dual, solution, wanted, self._target)
            self._work += np.isfinite(given).any(axis=0).sum() * len(dual.gains)
            margins = np.maximum(margins, given)
        return _Branch(bound, margins, case.cells, case.failing, solution)

    def _split(self, case: _Branch) -> list[_Branch]:
        found = self._formula_bound(case)
        case = replace(case, bound=max(case.bound, found.value))
        if case.bound >= self._target * (1 - _TOLERANCE):
            return [case]
        if found.predicate not in self._numbers or found.time is None:
            return [replace(case, is_leaf=True)]
        number, cell = self._numbers[found.predicate], found.cell
        if cell is None:
            atom = EXACT, number, int(np.abs(self._times - found.time).argmin())
        else:
            atom = WIDE, number, cell + int(case.margins[WIDE, number, cell : cell + 2].argmin())
        holds, fails, cells = case.margins.copy(), case.margins.copy(), case.cells.copy()
        holds[atom], fails[atom] = np.inf, -np.inf
        if cell is not None:
            cells[number, cell] = -np.inf
        if atom in case.failing or not self._atoms.known[atom]:
            return [replace(case, margins=fails, cells=cells, is_leaf=found.value == -math.inf)]
        failing = (*case.failing, atom)
        return [
            replace(case, margins=holds),
            _Branch(
                max(case.bound, case.margins[atom]), fails, cells, failing, case.solution, False
            ),
        ]

    def _formula_bound(self, case: _Branch) -> Bound:
        wide = case.margins[WIDE]
        cells = np.maximum(case.cells, np.minimum(wide[:, :-1], wide[:, 1:]))
        signals = dict(self._signals)
        for predicate, number in self._numbers.items():
            signals[predicate] = PiecewiseLowerBound(cells[number], case.margins[EXACT, number])
        return critical_bound(self._formula, self._times, signals, self._horizon)
