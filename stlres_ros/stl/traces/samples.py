"""Which samples of a trace fall in a window."""

from __future__ import annotations

import math
from typing import Literal

import numpy as np

from stlres_ros.arrays import Array, Indices
from stlres_ros.errors import InputError
from stlres_ros.stl.sliding import round_off
from stlres_ros.stl.syntax.tree import Window

# No certified bound depends on these.
_FEW = 512
_PROBES = 32
_MAX_COMPARISONS = 12


class SampleTimes:
    """Increasing times `t` (N,) in seconds, with the horizon on the same clock."""

    def __init__(self, t: Array, horizon: float | None) -> None:
        self.t = as_numbers("the times", t)
        if self.t.ndim != 1 or len(self.t) == 0:
            raise InputError(f"the times have shape {self.t.shape}: give a list of at least one")
        increasing = self.t[1:] > self.t[:-1]
        if not increasing.all():
            k = int(increasing.argmin())
            raise InputError(
                f"time {self.t[k + 1]:g} follows {self.t[k]:g} at sample {k + 2}: "
                "sort the samples and remove repeated or missing times"
            )
        self._clock = float(np.abs(self.t[[0, -1]]).max())
        if not math.isfinite(self._clock):
            raise InputError("a time is not finite: remove that sample")
        self.horizon = math.inf if horizon is None else float(horizon)
        if not self.horizon >= self.t[0]:
            raise InputError(
                f"the horizon {self.horizon:g} is before the first sample, at {self.t[0]:g}: "
                "give it on the trace's own clock"
            )

    def slack(self, offset: float) -> float:
        return round_off(self._clock, offset)

    def ranges(self, window: Window, begin: int, stop: int) -> tuple[Indices, Indices]:
        """The first and last sample in the window of each of the samples begin..stop-1."""
        now = self.t[begin:stop]
        first = np.arange(begin, stop)
        if window.start > 0 or window.open_start:
            edges = now + self._moved(window.start, later=window.open_start)
            first = np.maximum(first + (window.start == 0), self._search(edges, "left"))
        if math.isfinite(window.end):
            edges = now + self._moved(window.end, later=not window.open_end)
            return first, self._search(edges, "right") - 1
        edge = self.horizon + self.slack(self.horizon - self.t[0])
        return first, np.full(stop - begin, self.t.searchsorted(edge, "right") - 1)

    def _moved(self, edge: float, later: bool) -> float:
        """An edge moved by round-off, so that a sample on it is surely on one side."""
        return edge + self.slack(edge) if later else edge - self.slack(edge)

    def mirrored(self, stop: int) -> SampleTimes:
        """The first `stop` times, running backwards, on which a past window is a future one."""
        return SampleTimes(-self.t[:stop][::-1], None)

    def span(self, window: Window, sample: int) -> tuple[int, int]:
        """The first and last sample in the window of one sample."""
        first, last = self.ranges(window, sample, sample + 1)
        return int(first[0]), int(last[0])

    def _search(self, edges: Array, side: Literal["left", "right"]) -> Indices:
        """np.searchsorted for sorted `edges`, in linear time."""
        if len(edges) < _FEW:
            return self.t.searchsorted(edges, side)
        if (counted := self._count(edges, side)) is not None:
            return counted
        low = max(int(self.t.searchsorted(edges[0])) - 1, 0)
        near = self.t[low : self.t.searchsorted(edges[-1]) + 1]
        # np.interp starts each search from the last. Its rounding can be one index too high.
        index = np.interp(edges, near, np.arange(len(near), dtype=float)).astype(np.intp)
        found = near.take(index)
        index += found < edges if side == "left" else found <= edges
        index += low
        return index

    def _count(self, edges: Array, side: Literal["left", "right"]) -> Indices | None:
        """The same by a few comparisons, if each edge is about one sample after the last.

        That is so in a recording whose times only jitter.
        """
        count, stride = len(edges), len(edges) // _PROBES
        ahead = self.t.searchsorted(edges[::stride], side) - np.arange(0, count, stride)
        low, high = int(ahead.min()) - 2, int(ahead.max()) + 1
        if high - low > _MAX_COMPARISONS or low < 0 or high + count > len(self.t):
            return None
        is_before = np.less if side == "left" else np.less_equal
        before = [is_before(self.t[k : k + count], edges) for k in range(low, high + 1)]
        if before[-1].any() or not before[0].all():
            return None
        return np.arange(low, low + count) + sum(mask.view(np.int8) for mask in before[:-1])

    def offsets(self, window: Window, begin: int, stop: int) -> tuple[int, int] | None:
        """How many samples ahead the window starts and ends, if the same for all of them."""
        if math.isinf(window.end) or window.open_start or window.open_end:
            return None
        first, last = (index - begin for index in self.span(window, begin))
        if first > last:
            return None
        start = window.start - self.slack(window.start)
        end = window.end + self.slack(window.end)
        same = (
            self._gaps(last, begin, stop).max(initial=-np.inf) <= end
            and self._gaps(last + 1, begin, stop).min(initial=np.inf) > end
            and (first == 0 or self._gaps(first - 1, begin, stop).max(initial=-np.inf) < start)
            and (start <= 0 or self._gaps(first, begin, stop).min(initial=np.inf) >= start)
        )
        return (first, last) if same else None

    def _gaps(self, ahead: int, begin: int, stop: int) -> Array:
        later = self.t[begin + ahead : stop + ahead]
        return later - self.t[begin : begin + len(later)]


def as_numbers(what: str, values: object) -> Array:
    try:
        return np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{what} cannot be read as numbers: give an array of them") from None
