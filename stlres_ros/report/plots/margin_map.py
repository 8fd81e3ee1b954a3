"""The certified margin over a scenario's sweep, as a picture."""

from __future__ import annotations

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, MaxNLocator

from stlres_ros.arrays import Array, Mask
from stlres_ros.regression.results import ScenarioResult
from stlres_ros.report.plots import style
from stlres_ros.report.text.formatting import lower_bound, number

SIZE = (7.5, 4.8)
"""A figure's size, in inches, that suits the map."""

_LABEL = "certified margin"
_MAX_LABELLED = 14


@dataclass(frozen=True, eq=False)
class MarginGrid:
    """A sweep's margins on a grid of its first one or two keys, sorted.

    Each is the worst case over any other keys. `lower` is NaN where a case has no margin.
    """

    keys: tuple[str, ...]
    values: tuple[Array, ...]
    lower: Array
    failed: Mask


def margin_grid(scenario: ScenarioResult) -> MarginGrid:
    axes = [np.array(values) for values in scenario.sweep.values()]
    shape = [len(values) for values in axes]
    lowers = [case.margin.lower if case.margin else math.nan for case in scenario.cases]
    failures = [case.status != "passed" for case in scenario.cases]
    hidden = tuple(range(2, len(axes)))
    order = np.ix_(*[np.argsort(values) for values in axes[:2]])
    return MarginGrid(
        tuple(scenario.sweep)[:2],
        tuple(np.sort(values) for values in axes[:2]),
        np.reshape(lowers, shape).min(axis=hidden)[order],
        np.asarray(np.reshape(failures, shape).any(axis=hidden))[order],
    )


def save_margin_map(scenario: ScenarioResult, path: Path) -> None:
    with style.figure(*SIZE) as picture:
        draw_margin_map(picture, scenario)
        style.save(picture, path)


def draw_margin_map(picture: Figure, scenario: ScenarioResult) -> None:
    """A curve for one swept key, and a grid of colours for two or more."""
    grid = margin_grid(scenario)
    axes = picture.add_subplot()
    title = style.plain(scenario.name)
    if hidden := list(scenario.sweep)[2:]:
        title += f"\nthe least over {style.plain(' and '.join(hidden))}"
    axes.set_title(title)
    axes.set_xlabel(style.plain(grid.keys[0]))
    if len(grid.keys) == 1:
        _draw_curve(axes, grid)
    else:
        _draw_cells(picture, axes, grid)
    if grid.failed.any():
        cross = Line2D([], [], marker="X", linestyle="", color=style.RED, label="did not pass")
        picture.legend(handles=[cross], loc="upper right")


def _top(lower: Array) -> float:
    """The end of the scale, at which an infinite margin is drawn."""
    highest = float(np.max(lower[np.isfinite(lower)], initial=0.0)) or 1.0
    return 1.15 * highest if np.isinf(lower).any() else highest


def _draw_curve(axes: Axes, grid: MarginGrid) -> None:
    (x,), top, infinite = grid.values, _top(grid.lower), np.isinf(grid.lower)
    axes.plot(x, np.where(infinite, np.nan, grid.lower), marker="o", markersize=4, clip_on=False)
    if infinite.any():
        axes.plot(x[infinite], np.full(infinite.sum(), top), "^", label="no limit")
        axes.legend()
    heights = np.nan_to_num(grid.lower, posinf=top)
    _mark_failures(axes, x[grid.failed], heights[grid.failed], 90.0)
    axes.set_ylim(0, 1.08 * top)
    axes.set_ylabel(_LABEL)


def _draw_cells(picture: Figure, axes: Axes, grid: MarginGrid) -> None:
    top = _top(grid.lower)
    shown = np.minimum(grid.lower, top)
    image = axes.imshow(
        shown.T, origin="lower", aspect="auto", interpolation="nearest", vmin=0, vmax=top
    )
    image.set_cmap("viridis")
    picture.colorbar(image, label=_LABEL, extend="max" if np.isinf(grid.lower).any() else "neither")
    axes.grid(False)
    axes.set_ylabel(style.plain(grid.keys[1]))
    # Cells are evenly sized, since a list of values need not be evenly spaced.
    for axis, values in zip((axes.xaxis, axes.yaxis), grid.values, strict=True):
        axis.set_major_locator(MaxNLocator(_MAX_LABELLED, integer=True, min_n_ticks=1))
        axis.set_major_formatter(_ticks(values))
    labelled = max(shown.shape) <= _MAX_LABELLED
    columns, rows = np.nonzero(grid.failed)
    size = min(70.0, (200 / max(shown.shape)) ** 2)
    _mark_failures(axes, columns + 0.33 * labelled, rows + 0.3 * labelled, size)
    for (column, row), value in np.ndenumerate(grid.lower) if labelled else ():
        text = "?" if math.isnan(value) else lower_bound(value, 3)
        colour = "white" if value < 0.55 * top else style.INK
        axes.text(column, row, text, ha="center", va="center", fontsize=8, color=colour)


def _ticks(values: Array) -> FuncFormatter:
    return FuncFormatter(lambda k, _: number(values[int(k)]) if 0 <= k < len(values) else "")


def _mark_failures(axes: Axes, x: Array, y: Array, size: float) -> None:
    axes.scatter(
        x, y, size, style.RED, marker="X", edgecolors="white", lw=0.5, zorder=3, clip_on=False
    )
