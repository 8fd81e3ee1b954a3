"""The search for a disturbance level, which both certificates and both witness searches use.

The search only chooses what to try next. Its callers prove each end of the interval with a trial,
so nothing here affects soundness.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import repeat

_BISECT_EVERY = 4  # a secant can creep towards a kink, so every fourth trial halves the interval


class LevelSearch:
    """A safeguarded secant search for a level that lies in [low, high].

    While one end is 0 or infinite, it strides away from the other by the factors `strides`.
    `stride` is the factor that it would use next. No stride upwards passes `ceiling`.
    """

    def __init__(
        self,
        low: float = 0.0,
        high: float = math.inf,
        strides: Iterator[float] | None = None,
        ceiling: float = math.inf,
    ) -> None:
        self.low, self.high, self._ceiling = low, high, ceiling
        self._strides = strides or repeat(2.0)
        self.stride = next(self._strides)
        self._trials = 0
        self._last: tuple[float, float] | None = None

    def narrow(self, low: float = 0.0, high: float = math.inf) -> None:
        """Record what a trial has shown."""
        self.low, self.high = max(self.low, low), min(self.high, high)

    def is_within(self, tolerance: float) -> bool:
        """Whether the ends agree to this relative tolerance."""
        return self.high <= self.low * (1 + tolerance)

    def root(self, level: float, residual: float) -> float:
        """Where the line through this residual and the last one reaches zero; NaN if nowhere."""
        last, self._last = self._last, (level, residual)
        if last is None or last[1] == residual or last[0] == level:
            return math.nan
        return level - residual * (level - last[0]) / (residual - last[1])

    def fixed_point(self, level: float, margin: float) -> float:
        """Where a margin that falls as the level rises should equal the level."""
        root = self.root(level, margin - level)
        return root if min(level, margin) <= root <= max(level, margin) else margin

    def next_level(self, aim: float = math.nan, fallback: float = math.nan) -> float:
        """The level to try: `aim`, or else `fallback`, the interval's middle or a stride."""
        self._trials += 1
        if math.isfinite(aim) and self._trials % _BISECT_EVERY:
            return aim
        if not math.isnan(fallback):
            return fallback
        if self.low > 0 and self.high < math.inf:
            return math.sqrt(self.low * self.high)
        stride, self.stride = self.stride, next(self._strides)
        return min(self.low * stride, self._ceiling) if self.low > 0 else self.high / stride
