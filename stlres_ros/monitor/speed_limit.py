"""The search for the highest speed at which the status would be OK.

The answer is the top of a range of speeds that one trial certified as a whole. The search only
chooses the trials, so its constants affect tightness alone.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator

from stlres_ros.resilience.level_search import LevelSearch

MAX_SPEED = 100.0
"""No higher speed (m/s) is tried. If nothing limits this one, there is no limit."""

_TOLERANCE = 0.01  # of the speed plus 1 m/s
_STEP = 1 + 0.9 * _TOLERANCE
_TRIALS = 12
_FRACTIONS = (0.9, 0.8, 0.65, 0.5, 0.35, 0.2, 0.1, 0.0)

MarginOver = Callable[[float, float], float]
"""The least margin at any speed between two. It must be certified if it reaches the one needed."""


def highest_safe_speed(
    margin_over: MarginOver, needed: float, speed: float, guess: float, scale: float
) -> float:
    """The top of the range of safe speeds around `speed`, or else of the next one below; 0 if none.

    A higher range, as for racing ahead of crossing traffic, lies beyond speeds that are not safe.
    The margin at `speed` is about `guess`, and one unit of it is about `scale` m/s.
    """
    speed = min(speed, MAX_SPEED)
    if (
        guess > needed
        and (top := _top_of_range(margin_over, needed, speed, guess, math.inf, scale)) > speed
    ):
        return top
    margin = margin_over(speed, speed)
    if margin >= needed:
        return (
            speed
            if guess > needed
            else _top_of_range(margin_over, needed, speed, margin, math.inf, scale)
        )
    unsafe = speed
    for slower in _slower_speeds(speed, (needed - margin) * scale if margin > 0 else math.inf):
        if (margin := margin_over(slower, slower)) >= needed:
            return _top_of_range(margin_over, needed, slower, margin, unsafe, scale)
        unsafe = slower
    # What may push a standing ego back into something does not stop it from driving off.
    start = min(needed * scale, MAX_SPEED)
    if speed < start and (margin := margin_over(start, start)) >= needed:
        return _top_of_range(margin_over, needed, start, margin, math.inf, scale)
    return 0.0


def _slower_speeds(speed: float, shortfall: float) -> Iterator[float]:
    first = speed - 1.1 * shortfall - _TOLERANCE * (1 + speed)
    if first > _FRACTIONS[0] * speed:
        yield first
    yield from (fraction * speed for fraction in _FRACTIONS if speed > 0)


def _top_of_range(
    margin_over: MarginOver, needed: float, safe: float, margin: float, unsafe: float, scale: float
) -> float:
    """The top of a certified range from `safe` up, or else `safe`, whose `margin` is a guess.

    The search runs on the speed plus 1 m/s, which is never zero.
    """
    search = LevelSearch(safe + 1, unsafe + 1)
    search.root(search.low, margin - needed)
    aim = search.low + (margin - needed) * scale
    for _ in range(_TRIALS):
        if search.is_within(_TOLERANCE):
            break
        # Just under the estimate is likely to hold, and a step above what held is likely to fail.
        if search.low <= aim < search.high:
            level = search.next_level(aim / _STEP**0.3)
        else:
            level = search.next_level() if search.high < math.inf else math.inf
        level = min(max(level, search.low * _STEP), search.high / _STEP, MAX_SPEED + 1)
        margin = margin_over(safe, level - 1)
        if margin < needed:
            search.narrow(high=level)
        elif level == MAX_SPEED + 1:
            return math.inf if math.isinf(margin) else MAX_SPEED
        else:
            search.narrow(low=level)
        aim = search.root(level, margin - needed) if 0 < margin < math.inf else math.nan
    return search.low - 1 if search.low > safe + 1 else safe
