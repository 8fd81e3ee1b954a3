"""Where a linear function of the state can be, at every instant and under every disturbance."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace

import numpy as np

from stlres_ros.arrays import Array
from stlres_ros.ode.system.system import System
from stlres_ros.resilience.grid import Grid

_NUMBERS_AT_ONCE = 2_000_000  # speed only


@dataclass(frozen=True, eq=False)
class SupportBound:
    """A bound on one linear signal over all runs, affine in the level eps.

    At the grid points (N + 1,), a signal is within `offset + eps * gain` of `centre`.

    Over a cell (N,) the same holds of their chords, once the chord errors are added. `loss`
    estimates how much each cell adds to the later gains only because it is not shorter. Where
    nothing is known, `offset` or its chord error is infinite; the other arrays are always finite.
    """

    centre: Array
    offset: Array
    gain: Array
    offset_chord_error: Array
    gain_chord_error: Array
    loss: Array

    def scaled(self, factor: float) -> SupportBound:
        if abs(factor) == 1:
            return replace(self, centre=factor * self.centre)
        sizes = (self.offset, self.gain, self.offset_chord_error, self.gain_chord_error, self.loss)
        return SupportBound(factor * self.centre, *(abs(factor) * size for size in sizes))

    def radius(self, level: float) -> Array:
        return self.offset + level * self.gain

    def chord_error(self, level: float) -> Array:
        return self.offset_chord_error + level * self.gain_chord_error


@dataclass(frozen=True, eq=False)
class Influence:
    """The first-order dependence of p signals at one time on what came before.

    `cells` (p, K, m) is for a disturbance of level 1 held from `t[k]` (K + 1,) to the next time,
    and `initial` (p, n) for a move from the centre of the initial box to its faces. `direct`
    (p, m) is for the disturbance at that very time.
    """

    t: Array
    cells: Array
    initial: Array
    direct: Array | None = None


class Enclosure(ABC):
    """A set that holds all the runs of `system` over `grid`, known by its support bounds."""

    is_linear = False
    """Whether one support bound holds for every level."""

    def __init__(self, system: System, grid: Grid, max_cells: int) -> None:
        self.system, self.grid, self.max_cells = system, grid, max_cells
        self._rows_at_once = max(_NUMBERS_AT_ONCE // (len(grid) * (len(system.weights) + 4)), 1)
        self._level = 0.0
        self._known: dict[bytes, SupportBound] = {}

    def supports(self, rows: Array, level: float) -> list[SupportBound]:
        """The support of each of `rows` (p, n) times the state, for every eps up to `level`."""
        if level != self._level and not self.is_linear:
            self._level, self._known = level, {}
        units, factors = unit_rows(rows)
        missing = {row.tobytes(): row for row in units if row.tobytes() not in self._known}
        keys, batch = list(missing), self._rows_at_once
        for first in range(0, len(keys), batch):
            some = keys[first : first + batch]
            found = self._supports(np.array([missing[key] for key in some]), level)
            self._known.update(zip(some, _each(found), strict=True))
        pairs = zip(units, factors, strict=True)
        return [self._known[row.tobytes()].scaled(factor) for row, factor in pairs]

    @abstractmethod
    def _supports(self, rows: Array, level: float) -> SupportBound:
        """The supports of `rows` on a last axis. NaN means that nothing is known."""

    @abstractmethod
    def influence(self, rows: Array, point: int) -> Influence:
        """On `rows` (p, n) times the state at a grid point."""

    @abstractmethod
    def finer(self, factors: Array, level: float) -> Enclosure:
        """With cells divided by `factors` (N,) and as it sees fit; itself if there is no room."""

    def refitted(self, level: float, secant_fit: bool) -> Enclosure:
        """With bounds that suit the tube at `level`; itself if it has none better.

        If `secant_fit`, the linear model is fitted to the whole tube, not to its middle.
        """
        return self

    def closed_until(self, level: float) -> float:
        """The time (s) up to which the runs are enclosed at `level`."""
        return float(self.grid.times[-1])


def unit_rows(rows: Array) -> tuple[Array, Array]:
    """Rows whose largest entry is 1, and the factors that restore them."""
    factors = rows[np.arange(len(rows)), np.abs(rows).argmax(axis=1)]
    factors = np.where(factors == 0, 1.0, factors)
    return rows / factors[:, None] + 0.0, factors


def _each(stacked: SupportBound) -> list[SupportBound]:
    known = np.isfinite(stacked.centre + stacked.offset + stacked.gain)
    smooth = (
        known[:-1] & known[1:] & np.isfinite(stacked.offset_chord_error + stacked.gain_chord_error)
    )
    parts = (
        np.where(known, stacked.centre, 0.0),
        np.where(known, stacked.offset, np.inf),
        np.where(known, stacked.gain, 0.0),
        np.where(smooth, stacked.offset_chord_error, np.inf),
        np.where(smooth, stacked.gain_chord_error, 0.0),
        np.where(smooth, stacked.loss, 0.0),
    )
    return [SupportBound(*row) for row in zip(*(part.T.copy() for part in parts), strict=True)]
