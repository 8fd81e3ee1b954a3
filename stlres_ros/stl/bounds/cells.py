"""A time grid as a row of points and open cells, and the ones that a window covers.

Element 2k is the point times[k], element 2k + 1 is the open cell after it, and the last element
is all time past the grid. The functions below take the consecutive elements begin..stop-1 as
the instants from which a window opens.
"""

from __future__ import annotations

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from stlres_ros.arrays import Array, Indices
from stlres_ros.stl.sliding import round_off
from stlres_ros.stl.syntax.tree import Window


class Ranges(NamedTuple):
    """The first and last element of a range for each instant; `last < first` is empty."""

    first: Indices
    last: Indices


class Cover(NamedTuple):
    """The elements that a window covers, for each element in which it may open.

    `touched` holds every element that it can meet, from anywhere in the element, and `met` those
    that it meets from everywhere. Where `may_be_empty`, it can start after the horizon.
    """

    touched: Ranges
    met: Ranges
    may_be_empty: Array | bool


class Elements:
    """A grid's points and open cells in one row, with the horizon of windows that have no end."""

    def __init__(self, times: Array, horizon: float | None) -> None:
        self.times = times
        self.count = 2 * len(times)
        self.end = float(times[-1])
        self.horizon = self.end if horizon is None or math.isinf(horizon) else horizon

    def at(self, time: float) -> int:
        """The element that holds `time`. Round-off does not move it off a grid point."""
        after = min(int(self.times.searchsorted(time)), len(self.times) - 1)
        before = max(after - 1, 0)
        nearest = before if time - self.times[before] < self.times[after] - time else after
        miss, slack = time - float(self.times[nearest]), round_off(self.end, time)
        return 2 * nearest + (miss > slack) - (miss < -slack)

    def from_start(self, window: Window) -> tuple[int, int] | None:
        """The first and last element of a window opened at 0, unless it is empty."""
        end = window.end if math.isfinite(window.end) else self.horizon
        if window.start > end + round_off(self.end, end):
            return None
        return self.at(min(window.start, end)), self.at(end)

    def cover(self, window: Window, begin: int, stop: int) -> Cover:
        own = np.arange(begin, stop)
        is_cell = own & 1
        earliest, latest = own >> 1, (own + 1) >> 1
        opens = self._shifted(window.start)
        # A cell is open: a window from inside it stays just clear of its ends' own windows.
        first_touched, first_met = opens[earliest] | is_cell, _back(opens[latest], is_cell)
        if math.isfinite(window.end):
            closes = self._shifted(window.end)
            last_touched, last_met = _back(closes[latest], is_cell), closes[earliest] | is_cell
            # The order can flip only in a cell as short as round-off.
            touched = Ranges(
                np.minimum(first_touched, last_touched), np.maximum(first_touched, last_touched)
            )
            return Cover(touched, Ranges(first_met, last_met), False)
        last = np.full(stop - begin, self.at(self.horizon))
        deadline = self.horizon - window.start + round_off(self.end, self.horizon)
        is_empty = self.times[earliest] > deadline
        may_be_empty = np.append(self.times, np.inf)[latest] > deadline
        touched = Ranges(
            np.where(is_empty, last + 1, np.minimum(first_touched, last + is_cell)), last
        )
        return Cover(touched, Ranges(first_met, last), may_be_empty | (touched.first > last))

    def lead_up(self, start: float, begin: int, stop: int) -> Cover:
        """The cover of the half-open window [0, start), for a positive `start`."""
        own = np.arange(begin, stop)
        opens = self._shifted(start)
        last_touched = np.maximum(_back(opens[(own + 1) >> 1], 1), own)
        last_met = np.where(own & 1, opens[own >> 1] | 1, last_touched)
        return Cover(Ranges(own, last_touched), Ranges(own, last_met), False)

    def _shifted(self, offset: float) -> Indices:
        """The element that holds each grid point plus `offset`, then the one past the grid."""
        result = np.arange(0, self.count + 1, 2)
        result[-1] = self.count - 1
        if offset > 0:
            moved = self.times + offset
            nearest = self._middles.searchsorted(moved)
            miss, slack = moved - self.times[nearest], round_off(self.end, offset)
            result[:-1] = 2 * nearest + (miss > slack) - (miss < -slack)
        return result

    @cached_property
    def _middles(self) -> Array:
        return (self.times[:-1] + self.times[1:]) / 2


def _back(element: Indices, where: Indices | int) -> Indices:
    """A point becomes the cell before it, where the flag is 1."""
    return np.maximum((element - where) | where, 0)
