"""Half-spaces at grid points as linear functions of one shared disturbance.

An atom has the index (kind, predicate, point). An EXACT one is the predicate at that point. A
WIDE one has so much taken off its slack that the predicate holds between any two wide neighbours.
The terms are derived in docs/derivations_ode.md, under "From supports to margins".
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from stlres_ros.arrays import Array, Mask
from stlres_ros.ode.certificate.features import Feature, feature_supports
from stlres_ros.ode.certificate.half_spaces import ratio
from stlres_ros.ode.lp import LpSolution, least_level
from stlres_ros.ode.reachability.enclosure import Enclosure
from stlres_ros.ode.reachability.nonlinear.ltv import Deviation

EXACT, WIDE = 0, 1
Atom = tuple[int, int, int]

_BISECTIONS = 5  # tightness only: any non-negative mixture is sound


@dataclass(frozen=True, eq=False)
class DualCertificate:
    """A non-negative combination of atoms. They cannot all fail below its `level`."""

    slack: float
    gain_error: float
    gains: Array
    box: Array

    @property
    def level(self) -> float:
        spare = self.slack - np.abs(self.box).sum()
        return float(ratio(spare, np.abs(self.gains).sum() + self.gain_error))


class SampledHalfSpaces:
    """The slacks of half-spaces at grid points, as affine functions of one disturbance.

    In any run of level eps, each is at least `slacks + gains z + box y - eps * gain_error`. |z| <=
    eps and |y| <= 1 are the same for all atoms. `slacks` and `gain_error` are (2, P, N + 1),
    `gains` (P, N + 1, columns) and `box` (P, N + 1, n).
    """

    def __init__(
        self, enclosure: Enclosure, deviation: Deviation, features: Sequence[Feature], level: float
    ) -> None:
        rows = np.array([feature.row for feature in features])
        supports = feature_supports(enclosure, features, level)
        gains, boxes = [], []
        for row in rows:
            carried = deviation.carried(row[None])[:, 0]
            by_cell = carried[:, 1:].swapaxes(0, 1) @ deviation.generators
            gains.append(by_cell.swapaxes(0, 1).reshape(len(carried), -1))
            boxes.append(carried[:, 0] * enclosure.system.radius)
        self.gains, self.box = np.array(gains), np.array(boxes)
        self._gain, moved = np.abs(self.gains).sum(axis=2), np.abs(self.box).sum(axis=2)
        centre, offset = np.array(
            [(support.centre, support.offset) for support in supports]
        ).swapaxes(0, 1)
        slacks = centre - np.maximum(offset - moved, 0.0)
        spread = deviation.boxes(enclosure.system.radius, 0 * deviation.input_size)
        slacks -= deviation.boxes(0 * rows[0], deviation.rounding(spread[:-1]), rows).T
        gain_error = deviation.boxes(0 * rows[0], deviation.discretisation_error, rows).T
        gain_error += [[np.abs(f.direct) @ enclosure.system.weights] for f in features]
        chord_errors = np.array([support.offset_chord_error for support in supports])
        if not enclosure.is_linear:
            chord_errors[:, deviation.stiff] = np.inf  # there they bound the tube, not each run
        self.slacks = np.array([slacks, slacks - _at_points(chord_errors)])
        self.gain_error = np.array(
            [gain_error, gain_error + _at_points(deviation.gain_chord_errors(rows)[1].T)]
        )
        self.known: Mask = np.isfinite(self.slacks + self.gain_error + self._gain + moved)
        self.margins = np.where(
            self.known, ratio(self.slacks - moved, self._gain + self.gain_error), -np.inf
        )

    def solve(
        self, failing: Sequence[Atom], unit: float
    ) -> tuple[LpSolution, DualCertificate] | None:
        """The least disturbance under which all of `failing` fail, and the proof of it."""
        index = tuple(np.array(failing).T)
        parts = (
            self.slacks[index],
            self.gains[index[1:]],
            self.box[index[1:]],
            self.gain_error[index],
        )
        solution = least_level(*parts, unit=unit)
        if solution is None:
            return None
        slack, gains, box, gain_error = (solution.multipliers @ part for part in parts)
        return solution, DualCertificate(float(slack), float(gain_error), gains, box)

    def given(
        self, dual: DualCertificate, solution: LpSolution, wanted: Mask, level: float
    ) -> Array:
        """Margins (2, P, N + 1) of the `wanted` atoms in runs in which those of `dual` fail.

        Each atom is mixed with `dual`, in the proportion that leaves most to spare at `level`.
        """
        at_solution = self.slacks + (
            self.gains @ solution.inputs + self.box @ solution.initial_vertex
        )
        wanted = wanted & self.known & (at_solution > solution.level * self.gain_error)
        margins = np.full(self.slacks.shape, -np.inf)
        chosen = wanted.any(axis=0)
        own = np.abs(dual.gains).sum() + dual.gain_error
        if not (chosen.any() and own > 0):
            return margins
        gains, box = self.gains[chosen], self.box[chosen]
        slacks, gain_error = self.slacks[:, chosen], self.gain_error[:, chosen]
        balance = (self._gain[chosen] + gain_error[EXACT]) / own
        best, share = np.full(slacks.shape, -np.inf), np.full(len(gains), 0.5)
        for step in range(_BISECTIONS):
            factor = balance * share / (1 - share)
            mixed, mixed_box = (
                gains + np.outer(factor, dual.gains),
                box + np.outer(factor, dual.box),
            )
            spare = slacks + factor * dual.slack - np.abs(mixed_box).sum(axis=1)
            gain = np.abs(mixed).sum(axis=1) + gain_error + factor * dual.gain_error
            best = np.maximum(best, ratio(spare, gain))
            slope = dual.slack - np.sign(mixed_box) @ dual.box
            slope -= level * (np.sign(mixed, out=mixed) @ dual.gains + dual.gain_error)
            share += np.sign(slope) / 2 ** (step + 2)
        margins[:, chosen] = best
        return np.where(wanted, margins, -np.inf)


def _at_points(cells: Array) -> Array:
    """The larger (P, N + 1) of the two cells (P, N) beside each point."""
    padded = np.pad(cells, ((0, 0), (1, 1)))
    return np.maximum(padded[:, :-1], padded[:, 1:])
