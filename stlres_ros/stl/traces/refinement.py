"""Samples a run finely only where it matters: about extremes, and where a comparison flips."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping

import numpy as np

from stlres_ros.arrays import Array, Mask

# No certified bound depends on these.
STEP = 0.01
"""The widest cell, in seconds."""

Signals = dict[str, Array]

_FLANK = 1e-6
_MIN_STEP = 1e-7
_NEGLIGIBLE = 1e-7
_PARTS = 16
_MAX_SAMPLES = 2_000_000


def even_times(start: float, end: float) -> Array:
    return np.linspace(start, end, math.ceil((end - start) / STEP - 1e-9) + 1)


def first_times(start: float, end: float, kinks: Iterable[Array]) -> Array:
    """An even grid, with a sample on each kink and one just either side of it.

    Between kinks, the gap between two convex bodies that do not turn is convex in time. With the
    slope known at both ends of each such piece, a dip of any brevity shows as a least sample.
    """
    sharp = np.concatenate([[start, end], *kinks])
    even = even_times(start, end)
    # An even sample a rounding error away from a kink would give a slope of pure noise.
    sharp = np.unique(np.concatenate([sharp - _FLANK, sharp, sharp + _FLANK]))
    crowded = sharp.searchsorted(even - _MIN_STEP) < sharp.searchsorted(even + _MIN_STEP)
    times = np.union1d(sharp, even[~crowded])
    return times[(times >= start) & (times <= end)]


def passing_times(times: Array, curve: Array, levels: Array) -> Array:
    """When the curve, taken as linear between its samples, passes any of the sorted `levels`."""
    below = levels.searchsorted(curve)
    counts = np.abs(np.diff(below))
    cells = np.repeat(np.arange(len(counts)), counts)
    ranks = np.arange(len(cells)) - np.repeat(np.cumsum(counts) - counts, counts)
    passed = levels[np.minimum(below[:-1], below[1:])[cells] + ranks]
    shares = (passed - curve[cells]) / (curve[cells + 1] - curve[cells])
    return times[cells] + shares * (times[cells + 1] - times[cells])


def refine(
    times: Array,
    measure: Callable[[Array], Signals],
    doubtful: Callable[[Array, Signals], Mask],
) -> tuple[Array, Signals]:
    """Split the cells (N - 1,) that are `doubtful` until none is, measuring each time only once."""
    signals = measure(times)
    fractions = np.arange(1, _PARTS) / _PARTS
    while len(times) < _MAX_SAMPLES:
        widths = np.diff(times)
        split = doubtful(times, signals) & (widths > _MIN_STEP)
        if not split.any():
            break
        added = (times[:-1][split, None] + widths[split, None] * fractions).ravel()
        times, signals = merged(times, signals, added, measure(added))
    return times, signals


def merged(
    times: Array, signals: Mapping[str, Array], added: Array, more: Mapping[str, Array]
) -> tuple[Array, Signals]:
    times, order = np.unique(np.append(times, added), return_index=True)
    return times, {name: np.append(values, more[name])[order] for name, values in signals.items()}


def may_hide_a_minimum(times: Array, curve: Array) -> Mask:
    """The cells beside a least sample, in which the curve could go on falling as it did before."""
    widths = np.diff(times)
    cells = np.zeros(len(widths), dtype=bool)
    with np.errstate(invalid="ignore", over="ignore"):
        rises = np.diff(curve)
        # A kink that rounding has doubled makes a cell too narrow to have a slope.
        (wide,) = np.nonzero(widths > 1e-5 * _MIN_STEP)
        slopes = np.where(np.isfinite(rises), rises / widths, np.nan)[wide]
        before, after = slopes[:-1], slopes[1:]
        least = (before <= 0) & (after >= 0)
        cells[wide[1:]] |= least & (-before * widths[wide[1:]] > _NEGLIGIBLE)
        cells[wide[:-1]] |= least & (after * widths[wide[:-1]] > _NEGLIGIBLE)
    return cells


def changes_sign(curve: Array) -> Mask:
    """The cells in which the curve passes through zero by more than noise."""
    with np.errstate(invalid="ignore"):
        return ((curve[1:] < 0) != (curve[:-1] < 0)) & (np.abs(np.diff(curve)) > _NEGLIGIBLE)
