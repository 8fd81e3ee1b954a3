"""Time grids made of runs of equal cells."""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise

import numpy as np

from stlres_ros.arrays import Array

# The bounds hold on any grid, so only tightness and speed depend on these.
_BLOCK = 16  # cells are refined in blocks, so that runs stay long and neighbours alike
_MIN_STEP = 1e-13  # of the time itself: shorter cells are lost in rounding


@dataclass(frozen=True, eq=False)
class Grid:
    """A time grid.

    `times` (N + 1,) start at 0, and `steps` (N,) are exactly equal within a run.
    """

    times: Array
    steps: Array

    @staticmethod
    def even(duration: float, cells: int) -> Grid:
        return Grid(np.linspace(0.0, duration, cells + 1), np.full(cells, duration / cells))

    @staticmethod
    def through(points: Array, cells: int) -> Grid:
        """At least `cells` cells that end on each of `points`, and are even if they can be."""
        duration = float(points[-1])
        shares = [Fraction(point / duration).limit_denominator(cells) for point in points]
        common = math.lcm(*(share.denominator for share in shares))
        exact = np.allclose(np.array(shares, dtype=float) * duration, points, rtol=1e-14, atol=0)
        if exact and common <= cells:
            return Grid.even(duration, common * math.ceil(cells / common))
        lengths = np.diff(points)
        return Grid(points, lengths).divided(np.ceil(lengths / duration * cells).astype(int))

    def __len__(self) -> int:
        return len(self.steps)

    def runs(self, longest: int | None = None) -> list[tuple[int, int, float]]:
        """The first cell, the count (at most `longest`) and the step of each run."""
        edges = [0, *(np.flatnonzero(np.diff(self.steps)) + 1).tolist(), len(self)]
        longest = longest or len(self)
        return [
            (first, min(longest, stop - first), float(self.steps[first]))
            for start, stop in pairwise(edges)
            for first in range(start, stop, longest)
        ]

    def nearest(self, time: float) -> int:
        """The index of the point nearest to `time`."""
        after = min(max(int(self.times.searchsorted(time)), 1), len(self))
        return after - int(time - self.times[after - 1] < self.times[after] - time)

    def refined(self, factors: Array | float, most: int) -> Grid:
        """Cells divided by at least their factors, or by less to stay within `most` cells.

        Returns this very grid if nothing can be divided.
        """
        wanted = np.broadcast_to(np.nan_to_num(factors, nan=1.0), self.steps.shape)
        wanted = np.maximum.reduceat(wanted, np.arange(0, len(self), _BLOCK)).repeat(_BLOCK)
        parts = 2 ** np.ceil(np.log2(np.clip(wanted[: len(self)], 1, 2**20))).astype(int)
        parts[self.steps < _MIN_STEP * parts * self.times[1:]] = 1
        while parts.sum() > most and parts.max() > 1:
            parts = np.maximum(parts // 2, 1)
        return self.divided(parts) if parts.max() > 1 else self

    def divided(self, parts: np.ndarray) -> Grid:
        steps = np.repeat(self.steps / parts, parts)
        within = np.arange(len(steps)) - np.repeat(np.cumsum(parts) - parts, parts)
        starts = np.repeat(self.times[:-1], parts) + within * steps
        return Grid(np.append(starts, self.times[-1]), steps)


def joined(times: Array, extra: Array) -> Array:
    """Sorted `times` with those of `extra` that lie between them by more than rounding."""
    extra = extra[(extra > times[0]) & (extra < times[-1])]
    after = times.searchsorted(extra)
    apart = np.minimum(times[after] - extra, extra - times[after - 1]) > 1e-14 * times[-1]
    return np.union1d(times, extra[apart]) if apart.any() else times
