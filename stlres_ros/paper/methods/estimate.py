"""The paper's estimate of a system's resilience. It is not a certificate."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from stlres_ros.arrays import Array
from stlres_ros.ode.system.system import System
from stlres_ros.paper.methods.linearisation import LinearModel, correction
from stlres_ros.paper.methods.program import CoveredBox
from stlres_ros.paper.methods.setting import Setting
from stlres_ros.stl.syntax.tree import Formula

TOLERANCE = 1e-3


@dataclass(frozen=True)
class Estimate:
    """The resilience that one of the paper's methods gives, which certifies nothing.

    `value` is in multiples of the disturbance weights, and took `samples` trajectories. For a
    nonlinear system it is `linearised` less the Hessian `correction`, or else 0.
    """

    value: float
    method: str
    notes: tuple[str, ...] = ()
    samples: int = 0
    linearised: float | None = None
    correction: float | None = None

    def is_refuted_by(self, upper: float) -> bool:
        """Whether a witness of size `upper` shows the estimate to be too high."""
        return upper < self.value

    def warnings(self, upper: float) -> list[str]:
        """The notes, after a warning if a witness of size `upper` lies below the estimate."""
        warning = (
            f"A simulated disturbance of size {upper:.5g} violates the formula, and lies below "
            f"this estimate of {self.value:.5g}: the estimate is not a lower bound here."
        )
        return [warning, *self.notes] if self.is_refuted_by(upper) else list(self.notes)


def estimate(
    system: System,
    formula: Formula,
    horizon: float | None,
    method: str,
    tolerance: float = TOLERANCE,
) -> Estimate:
    """The scenario program over the envelope `method`, covered to within `tolerance`.

    Raises InputError where the paper has no method for the system.
    """
    with np.errstate(all="ignore"):
        setting = Setting.of(system, formula, horizon, method)
        if setting.overflows:
            note = "The envelope overflows within the horizon, so it leaves no margin."
            return Estimate(0.0, method, (*setting.notes, note))
        share = 1 / len(setting.families)
        solutions = [family.program(share).solve(tolerance) for family in setting.families]
        linear = from_solutions(solutions, method, setting.notes, tolerance)
        if setting.model.equilibrium is None:
            return linear
        return _corrected(linear, system, setting.model, setting.region(linear.value))


def from_solutions(
    solutions: Sequence[CoveredBox], method: str, notes: Sequence[str], tolerance: float
) -> Estimate:
    """The least of the programs' results, with what kept it from being the paper's own."""
    worst = min(solutions, key=lambda solution: solution.covered)
    samples = sum(solution.samples for solution in solutions)
    return Estimate(worst.covered, method, (*notes, *_covering_notes(worst, tolerance)), samples)


def _covering_notes(solution: CoveredBox, tolerance: float) -> Iterator[str]:
    if math.isinf(solution.covered):
        yield "No constant omega that was tried violates the formula, so the program has no limit."
    if solution.by_condition < solution.covered:
        reason = (
            "The paper assumes Lipschitz predicates, and no constant was found for the whole box"
            if math.isinf(solution.constant)
            else f"The Lipschitz constant is {solution.constant:.3g}"
        )
        yield (
            f"{reason}: the covering condition was met only up to {solution.by_condition:.5g}. "
            "Beyond that, each predicate was bounded at each time on its own."
        )
    if solution.covered < solution.failed * (1 - 2 * tolerance):
        beyond = (
            "None of them violates the formula."
            if math.isinf(solution.failed)
            else f"The smallest that violates the formula has size {solution.failed:.5g}."
        )
        yield f"The covering stopped after {solution.samples:,} samples. {beyond}"


def _corrected(
    linear: Estimate, system: System, model: LinearModel, region: tuple[Array, Array]
) -> Estimate:
    # The theorem needs a compact region.
    remainder = correction(system, model, *region) if math.isfinite(linear.value) else math.inf
    applies = linear.value > remainder
    assert model.equilibrium is not None
    place = ", ".join(f"{value:.5g}" for value in model.equilibrium[:10])
    note = (
        f"Linearised at the equilibrium ({place}), the estimate is {linear.value:.5g}, and the "
        f"Hessian correction is {remainder:.5g}."
    )
    if not applies:
        note += " The paper assumes a smaller correction, so its theorem gives no margin."
    return replace(
        linear,
        value=linear.value - remainder if applies else 0.0,
        notes=(*linear.notes, note),
        linearised=linear.value,
        correction=remainder,
    )
