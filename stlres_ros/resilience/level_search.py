"""The search for the largest level that certifies itself."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple


class Found(NamedTuple):
    """`level` is certified. `limit` is the trial that showed that little more can be."""

    level: float
    limit: float | None


def largest_level(
    trial: Callable[[float], float],
    limits: tuple[float, float],
    guess: float | None,
    tolerance: float,
    trials: int,
    nested: bool,
) -> Found:
    """`trial(level)` is the margin under bounds that hold up to `level`, so it falls as that rises.

    A margin of `level` or more certifies the level. If the bounds are `nested`, a smaller margin is
    certified too. `guess` is a level that is probably near; `limits` are the least and the most.
    """
    least, most = limits
    low, high, limit = 0.0, math.inf, None
    stride = tolerance if guess is not None else 3.0
    level = min(max(most / 1000 if guess is None else guess * (1 + tolerance / 2), least), most)
    before: tuple[float, float] | None = None
    for count in range(trials):
        margin = trial(level)
        if margin >= level or nested:
            low = max(low, min(level, margin))
        if max(level, margin) <= high:
            high, limit = max(level, margin), level
        if high <= max(low * (1 + tolerance), least) or low >= most:
            break
        aim = math.inf
        if 0 < margin < math.inf:
            aim, before = _secant(before, (level, margin)), (level, margin)
        if aim <= high and aim < math.inf and count % 4 < 3:
            level = aim
        elif low > 0 and high < math.inf:
            level = math.sqrt(low * high)
        else:
            level = low * (1 + stride) if low > 0 else high / (1 + stride)
            stride *= 5
        top = high if nested and high != limit else high / (1 + tolerance / 2)
        level = min(max(level, low * (1 + tolerance / 2)), top)
        level = min(max(level, least), most)
    return Found(low, limit)


def _secant(before: tuple[float, float] | None, now: tuple[float, float]) -> float:
    """Where the line through two pairs of level and margin has the two equal."""
    level, margin = now
    if before is None or before[0] == level:
        return margin
    slope = min((margin - before[1]) / (level - before[0]), 0.0)
    return level + (margin - level) / (1 - slope)
