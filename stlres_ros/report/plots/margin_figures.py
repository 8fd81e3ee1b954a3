"""Which pictures a margin's report has, and their captions."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from stlres_ros.analysis.plot_data import PlotData
from stlres_ros.analysis.regions import condition_text, signals_of
from stlres_ros.report.html.markup import Markup
from stlres_ros.report.html.page import DPI, WIDTH, picture
from stlres_ros.report.plots import style, tube_plots
from stlres_ros.report.text.formatting import lower_bound
from stlres_ros.report.text.margin_summary import level_text
from stlres_ros.resilience.result import Witness
from stlres_ros.stl.rewriting.formulas import predicates
from stlres_ros.stl.syntax.tree import Formula

_MAX_PANELS = 6
_MAX_SLACKS = 3
_MAX_PLANES = 2


def tube(data: PlotData) -> list[Markup]:
    """The formula's signals over time, then the planes in which its sets lie. Critical first."""
    clauses = sorted(
        dict.fromkeys(clause for region in data.regions for clause in region.clauses),
        key=lambda clause: not _is_critical(data, clause),
    )
    signals = list(dict.fromkeys(name for clause in clauses for name in signals_of(clause)))
    joint = [clause for clause in clauses if len(signals_of(clause)) > 1]
    pairs = [signals_of(clause) for clause in joint if len(signals_of(clause)) == 2]
    if data.implied_by("progress"):
        signals = list(dict.fromkeys([*signals[: _MAX_PANELS - 1], "progress", *signals]))
    elif len(signals) == 2:
        pairs = [tuple(sorted(signals))]
    planes = [_plane(data, pair) for pair in list(dict.fromkeys(pairs))[:_MAX_PLANES]]
    return [_over_time(data, signals, joint), *planes] if signals else []


def witness(data: PlotData, found: Witness) -> Markup | None:
    acting = [name for name, values in found.d.items() if values.any()]
    shown = acting[:_MAX_PANELS]
    if not shown:
        return None
    with style.figure(WIDTH, 0.6 + 1.3 * len(shown), DPI) as figure:
        column = figure.subplots(len(shown), sharex=True, squeeze=False)[:, 0]
        for axes, name in zip(column, shown, strict=True):
            tube_plots.draw_disturbance(axes, found.t, found.d[name], data, data.label(name))
        column[-1].set_xlabel(data.label("t"))
        caption = "The disturbance itself." + _left_out(len(acting) - len(shown))
        return picture(figure, "The witness over time", caption)


def _is_critical(data: PlotData, clause: Formula) -> bool:
    return any(part.text == data.margin.critical_predicate for part in predicates(clause))


def _over_time(data: PlotData, signals: Sequence[str], joint: Sequence[Formula]) -> Markup:
    panels: list[Callable[[Axes, PlotData], None]] = [
        partial(tube_plots.draw_signal, signal=signal) for signal in signals[:_MAX_PANELS]
    ]
    panels += [
        partial(tube_plots.draw_slack, clause=clause, title=condition_text(clause))
        for clause in joint[:_MAX_SLACKS]
    ]
    level = level_text(data.model, lower_bound(data.level))
    caption = f"The tube holds every run with a disturbance up to {level}."
    if any((band := data.band(name)) and np.isneginf(band[1]).any() for name in signals):
        caption += " Where it fills a panel, no bound could be found."
    if data.margin.critical_time is not None:
        caption += " The dotted line is the critical time."
    if data.implied_by("progress"):
        caption += " The sets in the progress panel are those of an ego that stays on its path."
    if joint:
        caption += " A slack is how far a condition on several signals is from failing."
    caption += _left_out(len(signals) + len(joint) - len(panels))
    with style.figure(WIDTH, 0.9 + (2.4 if len(panels) < 3 else 1.7) * len(panels), DPI) as figure:
        column = figure.subplots(len(panels), sharex=True, squeeze=False)[:, 0]
        for axes, draw in zip(column, panels, strict=True):
            draw(axes, data)
        column[-1].set_xlabel(data.label("t"))
        tube_plots.draw_legend(figure, data)
        return picture(figure, f"{', '.join(signals[:_MAX_PANELS])} over time", caption)


def _plane(data: PlotData, pair: Sequence[str]) -> Markup:
    with style.figure(0.75 * WIDTH, 5.0, DPI) as figure:
        tube_plots.draw_plane(figure.add_subplot(), data, pair)
        tube_plots.draw_legend(figure, data)
        caption = (
            "The runs start at the dot. Each set is drawn whenever it applies, and the tube as "
            "a box at each time, so they can overlap here without the formula failing."
        )
        return picture(figure, f"{pair[1]} against {pair[0]}", caption)


def _left_out(count: int) -> str:
    return f" {count} more {'is' if count == 1 else 'are'} not drawn." if count else ""
