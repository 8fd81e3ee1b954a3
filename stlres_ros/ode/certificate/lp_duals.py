"""Half-spaces at grid points as linear functions of one shared disturbance.

An atom has the index (kind, predicate, point). An EXACT one is the predicate at that point. A
WIDE one has so much taken off its slack that the predicate holds between any two wide neighbours.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from stlres_ros.arrays import Array, Mask
from stlres_ros.ode.certificate.features import Feature, feature_spreads
from stlres_ros.ode.certificate.half_spaces import ratio
from stlres_ros.ode.lp import LpSolution, least_level
from stlres_ros.ode.reachability.enclosure import Enclosure
from stlres_ros.ode.reachability.nonlinear.ltv import Deviation

EXACT, WIDE = 0, 1
Atom = tuple[int, int, int]

_ROUNDING = 1e-11
_BISECTIONS = 5


@dataclass(frozen=True, eq=False)
class DualCertificate:
    """A non-negative combination of atoms. They cannot all fail below its `level`."""

    slack: float
    leeway: float
    gains: Array
    box: Array

    @property
    def level(self) -> float:
        spare = self.slack - np.abs(self.box).sum()
        return float(ratio(spare, np.abs(self.gains).sum() + self.leeway))


class SampledHalfSpaces:
    """In any run of level eps, each slack is at least `slacks + gains z + box y - eps * leeway`.

    |z| <= eps and |y| <= 1 are the same for all atoms. `slacks` and `leeway` are (2, P, N + 1),
    `gains` (P, N + 1, columns) and `box` (P, N + 1, n).
    """

    def __init__(
        self, enclosure: Enclosure, deviation: Deviation, features: Sequence[Feature], level: float
    ) -> None:
        rows = np.array([feature.row for feature in features])
        spreads = feature_spreads(enclosure, features, level)
        gains, boxes = [], []
        for row in rows:
            carried = deviation.carried(row[None])[:, 0]
            by_cell = carried[:, 1:].swapaxes(0, 1) @ deviation.generators
            gains.append(by_cell.swapaxes(0, 1).reshape(len(carried), -1))
            boxes.append(carried[:, 0] * enclosure.system.radius)
        self.gains, self.box = np.array(gains), np.array(boxes)
        self._gain, moved = np.abs(self.gains).sum(axis=2), np.abs(self.box).sum(axis=2)
        centre, fixed = np.array([(spread.centre, spread.fixed) for spread in spreads]).swapaxes(
            0, 1
        )
        slacks = centre - np.maximum(fixed - moved, 0.0) - _ROUNDING * (np.abs(centre) + moved)
        leeway = deviation.boxes(0 * rows[0], deviation.spill, rows).T + _ROUNDING * self._gain
        bends = np.array([spread.fixed_bend for spread in spreads])
        if not enclosure.is_linear:
            bends[:, deviation.stiff] = np.inf  # there they bound the tube, not each run
        self.slacks = np.array([slacks, slacks - _at_points(bends)])
        self.leeway = np.array([leeway, leeway + _at_points(deviation.gain_sags(rows)[1].T)])
        self.known: Mask = np.isfinite(self.slacks + self.leeway + self._gain + moved)
        self.margins = np.where(
            self.known, ratio(self.slacks - moved, self._gain + self.leeway), -np.inf
        )

    def solve(
        self, failing: Sequence[Atom], unit: float
    ) -> tuple[LpSolution, DualCertificate] | None:
        """The least disturbance under which all of `failing` fail, and the proof of it."""
        index = tuple(np.array(failing).T)
        parts = self.slacks[index], self.gains[index[1:]], self.box[index[1:]], self.leeway[index]
        solution = least_level(*parts, unit=unit)
        if solution is None:
            return None
        slack, gains, box, leeway = (solution.multipliers @ part for part in parts)
        return solution, DualCertificate(float(slack), float(leeway), gains, box)

    def given(
        self, lemma: DualCertificate, solution: LpSolution, wanted: Mask, level: float
    ) -> Array:
        """Margins (2, P, N + 1) of the `wanted` atoms in those runs in which the lemma's fail.

        Each atom is mixed with the lemma, in the proportion that leaves most to spare at `level`.
        """
        at_solution = self.slacks + (self.gains @ solution.inputs + self.box @ solution.corner)
        wanted = wanted & self.known & (at_solution > solution.level * self.leeway)
        margins = np.full(self.slacks.shape, -np.inf)
        chosen = wanted.any(axis=0)
        own = np.abs(lemma.gains).sum() + lemma.leeway
        if not (chosen.any() and own > 0):
            return margins
        gains, box = self.gains[chosen], self.box[chosen]
        slacks, leeway = self.slacks[:, chosen], self.leeway[:, chosen]
        balance = (self._gain[chosen] + leeway[EXACT]) / own
        best, share = np.full(slacks.shape, -np.inf), np.full(len(gains), 0.5)
        for step in range(_BISECTIONS):
            factor = balance * share / (1 - share)
            mixed, mixed_box = (
                gains + np.outer(factor, lemma.gains),
                box + np.outer(factor, lemma.box),
            )
            spare = slacks + factor * lemma.slack - np.abs(mixed_box).sum(axis=1)
            gain = np.abs(mixed).sum(axis=1) + leeway + factor * lemma.leeway
            best = np.maximum(best, ratio(spare, gain))
            slope = lemma.slack - np.sign(mixed_box) @ lemma.box
            slope -= level * (np.sign(mixed, out=mixed) @ lemma.gains + lemma.leeway)
            share += np.sign(slope) / 2 ** (step + 2)
        margins[:, chosen] = best
        return np.where(wanted, margins, -np.inf)


def _at_points(cells: Array) -> Array:
    """The larger (P, N + 1) of the two cells (P, N) beside each point."""
    padded = np.pad(cells, ((0, 0), (1, 1)))
    return np.maximum(padded[:, :-1], padded[:, 1:])
