"""Minima and maxima over ranges of the last axis, and the recursion behind `until`."""

from __future__ import annotations

from typing import Any

import numpy as np

from stlres_ros.arrays import Array, Indices


def round_off(clock: float, offset: float) -> float:
    """How far (s) a time may miss a window's edge and still be on it.

    `clock` is the largest magnitude of the times, and `offset` the edge's distance from now.
    Soundness depends on both factors being small: an edge may move by this much.
    """
    return 1e-15 * clock + 1e-9 * offset


def neutral(pick: np.ufunc) -> float:
    """What np.minimum or np.maximum gives over nothing."""
    return np.inf if pick is np.minimum else -np.inf


def over_ranges(pick: np.ufunc, values: Array, first: Indices, last: Indices) -> Array:
    """`pick` over values[..., first[k] : last[k] + 1] for each k; `last < first` is empty.

    Any range is the union of two whose length is a power of two, so this takes one vector
    operation for each doubling up to the longest range, and keeps only the latest.
    """
    if len(first) == 1 and first[0] <= last[0]:
        return pick.reduce(values[..., first[0] : last[0] + 1], axis=-1, keepdims=True)
    result = np.full(values.shape[:-1] + first.shape, neutral(pick), dtype=values.dtype)
    lengths = last - first + 1
    shortest, longest = int(lengths.min()), int(lengths.max())
    if longest <= 0:
        return result
    if last[0] == last[-1] and (last == last[0]).all():
        to_end = pick.accumulate(values[..., last[0] :: -1], axis=-1)
        return np.where(lengths > 0, to_end[..., np.maximum(lengths - 1, 0)], result)
    span = 1
    while True:
        if shortest >= span and longest < 2 * span:
            return pick(values.take(first, axis=-1), values.take(last - (span - 1), axis=-1))
        if shortest < 2 * span:
            (due,) = ((lengths >= span) & (lengths < 2 * span)).nonzero()
            result[..., due] = pick(
                values.take(first[due], axis=-1), values.take(last[due] - (span - 1), axis=-1)
            )
        if longest < 2 * span:
            return result
        values = pick(values[..., :-span], values[..., span:])
        span *= 2


def over_width(pick: np.ufunc, values: Array, width: int, count: int) -> Array:
    """`pick` over values[..., k : k + width] for k below `count`, cut short at the end."""
    missing = count + width - 1 - values.shape[-1]
    if missing > 0:
        padding = np.full((*values.shape[:-1], missing), neutral(pick))
        values = np.concatenate([values, padding], axis=-1)
    span = 1
    while span < width:
        shift = min(span, width - span)
        values = pick(values[..., :-shift], values[..., shift:])
        span += shift
    return values[..., :count]


def unbounded_until(left: Array, right: Array, release: bool = False) -> Array:
    """u[k] = max(right[k], min(left[k], u[k + 1])), ending on the last of `right`.

    `release` exchanges min and max. Two steps compose into one of the same form, so halving
    solves the recursion in linear time.
    """
    outer, inner = (np.minimum, np.maximum) if release else (np.maximum, np.minimum)
    result: Any = right.copy()
    count = right.shape[-1]
    if count == 1:
        return result
    even, odd = np.s_[..., 0 : count - 1 : 2], np.s_[..., 1::2]
    paired_left, paired_right = left[..., ::2].copy(), right[..., ::2].copy()
    paired_left[..., : count // 2] = inner(left[even], left[odd])
    paired_right[..., : count // 2] = outer(right[even], inner(left[even], right[odd]))
    result[..., ::2] = unbounded_until(paired_left, paired_right, release)
    between = np.s_[..., 1 : count - 1 : 2]
    result[between] = outer(right[between], inner(left[between], result[..., 2::2]))
    return result
