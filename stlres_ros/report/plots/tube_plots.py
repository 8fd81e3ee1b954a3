"""The tube, the nominal run and the witness's run, drawn against the formula's sets."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from stlres_ros.analysis.plot_data import PlotData
from stlres_ros.analysis.regions import Region, slack, thresholds
from stlres_ros.arrays import Array
from stlres_ros.report.plots import style
from stlres_ros.stl.syntax.tree import Formula

_GRID = 240
_MAX_BOXES = 1500
_LARGEST = 1e100  # beyond this, matplotlib's own arithmetic overflows
_FARTHEST_THRESHOLD = 4.0
"""In heights of the curves: a bound further away than this would flatten them."""

_SET_OPACITY = 0.18
_TUBE = "#aadaf4"  # style.SKY, half way to white


def draw_signal(axes: Axes, data: PlotData, signal: str) -> None:
    """One signal over time."""
    curves = [trace[signal] for trace in data.traces]
    if band := data.band(signal):
        curves += band[1:]
    _draw_runs(axes, data, [(trace["t"], trace[signal]) for trace in data.traces])
    limits = _limits(curves, _thresholds(data.regions, signal))
    if band:
        # Cut off at the frame, so that an unbounded tube fills it and does not vanish.
        low, high = (np.clip(side, *limits) for side in band[1:])
        axes.fill_between(band[0], low, high, color=_TUBE, linewidth=0, zorder=0.4)
    values = np.linspace(*limits, _GRID)
    for region in data.regions:
        if seen := region.seen_in([signal, *data.implied_by(signal)]):
            times = _times(region, data.duration)
            grid = data.signals_at(signal, times, values, seen.condition)
            _shade(axes, times, values, slack(seen.condition, grid), region.required)
    _finish_time_axes(axes, data, limits)
    axes.set_ylabel(style.plain(data.label(signal), 32))


def draw_slack(axes: Axes, data: PlotData, clause: Formula, title: str) -> None:
    """How far a clause over several signals is from failing, over time."""
    runs = [(trace["t"], slack(clause, trace)) for trace in data.traces]
    _draw_runs(axes, data, runs)
    limits = _limits([values for _, values in runs], [0.0])
    values = np.array(limits)
    for region in data.regions:
        if clause in region.clauses:
            times = _times(region, data.duration)
            _shade(axes, times, values, values[:, None], region.required)
    _finish_time_axes(axes, data, limits)
    axes.set_title(style.plain(title, 100), fontsize=9)
    axes.set_ylabel("slack")


def draw_plane(axes: Axes, data: PlotData, pair: Sequence[str]) -> None:
    """Two signals against each other, with the sets of all times."""
    curves = [[trace[signal] for trace in data.traces] for signal in pair]
    _draw_runs(axes, data, list(zip(*curves, strict=True)))
    across, up = (data.band(signal) for signal in pair)
    if across and up:
        _draw_boxes(axes, across[1:], up[1:])
        curves = [[*curves[0], *across[1:]], [*curves[1], *up[1:]]]
    x, y = (
        np.linspace(*_limits(own, _thresholds(data.regions, signal)), _GRID)
        for signal, own in zip(pair, curves, strict=True)
    )
    for region in data.regions:
        if seen := region.seen_in(pair):
            # A set that moves is drawn where it is at the critical time, or as near as it exists.
            instant = np.clip(data.margin.critical_time or 0.0, region.start, region.end)
            grid = {pair[0]: x[None, :], pair[1]: y[:, None], "t": instant}
            _shade(axes, x, y, slack(seen.condition, grid), region.required)
    axes.plot(*(data.traces[0][signal][0] for signal in pair), "o", color=style.BLUE, ms=4)
    axes.set(xlim=(x[0], x[-1]), ylim=(y[0], y[-1]))
    axes.set_xlabel(style.plain(data.label(pair[0]), 32))
    axes.set_ylabel(style.plain(data.label(pair[1]), 32))


def draw_legend(figure: Figure, data: PlotData) -> None:
    kinds = {region.required for region in data.regions}
    entries = [
        (True, Patch(color=_TUBE, label="tube")),
        (True, Line2D([], [], color=style.BLUE, label="no disturbance")),
        (data.margin.witness, Line2D([], [], color=style.RED, label="witness")),
        (True in kinds, Patch(color=style.RED, alpha=_SET_OPACITY, label="forbidden")),
        (False in kinds, Patch(color=style.GREEN, alpha=_SET_OPACITY, label="target")),
    ]
    handles = [handle for shown, handle in entries if shown]
    # On the first axes, since only there do all versions of matplotlib make room for it.
    axes = figure.axes[0]
    height = 1.14 if axes.get_title("left") else 1.0
    axes.legend(handles=handles, ncol=len(handles), loc="lower left", bbox_to_anchor=(0, height))


def draw_disturbance(axes: Axes, t: Array, values: Array, data: PlotData, label: str) -> None:
    """One held signal of the witness."""
    times = np.append(t, max(data.duration, t[-1]))
    axes.step(times, np.append(values, values[-1]), where="post", color=style.RED, lw=1.2)
    size = 1.25 * float(np.abs(values).max()) or 1.0
    _finish_time_axes(axes, data, (-size, size))
    axes.set_ylabel(style.plain(label, 24))


def _draw_runs(axes: Axes, data: PlotData, runs: Sequence[tuple[Array, Array]]) -> None:
    for (x, y), colour in zip(runs, (style.BLUE, style.RED), strict=False):
        axes.plot(*np.clip([x, y], -_LARGEST, _LARGEST), color=colour, linewidth=1.3)


def _draw_boxes(axes: Axes, across: Sequence[Array], up: Sequence[Array]) -> None:
    every = 1 + len(across[0]) // _MAX_BOXES
    x = np.column_stack(across)[::every, [0, 1, 1, 0]]
    y = np.column_stack(up)[::every, [0, 0, 1, 1]]
    corners = np.stack([x, y], axis=-1)
    boxes = corners[(np.abs(corners) < _LARGEST).all(axis=(1, 2))]
    axes.add_collection(PolyCollection(list(boxes), color=_TUBE, linewidth=0.3, zorder=0.4))


def _shade(axes: Axes, x: Array, y: Array, slacks: Array, required: bool) -> None:
    """Colour where a required condition fails, or where a target is met."""
    inside = np.nan_to_num(-slacks if required else slacks, nan=1.0 if required else -1.0)
    inside = np.broadcast_to(np.clip(inside, -1e30, 1e30), (len(y), len(x)))
    colour = style.RED if required else style.GREEN
    if inside.max() > 0:
        axes.contourf(x, y, inside, [0, 2e30], colors=[colour], alpha=_SET_OPACITY)
        if inside.min() < 0:
            axes.contour(x, y, inside, [0], colors=[colour], linewidths=0.7, alpha=0.7)


def _times(region: Region, duration: float) -> Array:
    """Times over the region, made wide enough to see if it is an instant."""
    extra = max(0.0, 0.004 * (duration or 1.0) - (region.end - region.start) / 2)
    return np.linspace(region.start - extra, region.end + extra, _GRID)


def _thresholds(regions: Sequence[Region], signal: str) -> list[float]:
    return [value for region in regions for value in thresholds(region.condition, signal)]


def _limits(curves: Sequence[Array], bounds: Sequence[float]) -> tuple[float, float]:
    """A range that holds the curves, the nearest bound, and any others that are close by."""
    values = np.concatenate(curves)
    values = values[np.abs(values) < _LARGEST]
    low, high = (values.min(), values.max()) if len(values) else (0.0, 0.0)
    gaps = [max(low - bound, bound - high, 0.0) for bound in bounds]
    reach = _FARTHEST_THRESHOLD * (high - low or min(gaps, default=0.0))
    shown = [low, high, *(b for b, gap in zip(bounds, gaps, strict=True) if gap <= reach)]
    low, high = min(shown), max(shown)
    padding = max(0.1 * (high - low), 1e-6 * abs(high)) if high > low else 1.0 + 0.1 * abs(high)
    return float(low - padding), float(high + padding)


def _finish_time_axes(axes: Axes, data: PlotData, limits: tuple[float, float]) -> None:
    if data.margin.critical_time is not None:
        axes.axvline(data.margin.critical_time, color=style.INK, linestyle=":", linewidth=1)
    # A little room keeps a critical time at either end clear of the frame.
    span = data.duration or 1.0
    axes.set(xlim=(-0.008 * span, 1.008 * span), ylim=limits)
