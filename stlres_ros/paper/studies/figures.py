"""The paper's figures: the three envelopes, and each study's disturbed runs."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from stlres_ros.analysis.plot_data import PlotData, collect_plot_data
from stlres_ros.arrays import Array
from stlres_ros.ode.system.system import System
from stlres_ros.paper.methods.envelopes import METHODS, envelope, exact_widths
from stlres_ros.paper.methods.linearisation import linear_model
from stlres_ros.paper.studies.comparison import Comparison, shipped
from stlres_ros.paper.studies.random_runs import RandomRuns
from stlres_ros.report.plots import style, tube_plots
from stlres_ros.report.text.formatting import lower_bound, upper_bound
from stlres_ros.resilience.result import Tube

# A scenario, its title, the state drawn and for how long.
_ENVELOPE_PANELS = (
    ("motor_safety", "DC motor", "x2", 1.0),
    ("rooms", "Five rooms", "T1", 6.0),
    ("spiral", "Spiral, linearised", "x1", 6.0),
)
_ENVELOPE_LINES = {
    "jordan": (style.BLUE, "-"),
    "absolute": (style.ORANGE, "-"),
    "gronwall": (style.INK, "--"),
}
_ENVELOPE_HEADROOM = 3.0  # times the Jordan envelope; the other two grow without bound


def save_envelopes(path: Path) -> None:
    with style.figure(11.0, 3.9) as figure:
        row = figure.subplots(1, len(_ENVELOPE_PANELS))
        for axes, (name, title, state, end) in zip(row, _ENVELOPE_PANELS, strict=True):
            system = cast(System, shipped(name).model)
            _draw_envelopes(axes, system, system.states.index(state), np.linspace(0, end, 1001))
            axes.set(title=title, xlabel="time", ylabel=f"deviation of {state}", xlim=(0, end))
        row[0].legend(loc="upper right")
        figure.suptitle("Bounds on the deviation from the nominal, for disturbances up to 1")
        style.save(figure, path)


def _draw_envelopes(axes: Axes, system: System, state: int, t: Array) -> None:
    model = linear_model(system)
    exact = exact_widths(model.A, model.B, t)[:, state]
    axes.fill_between(t, exact, color=style.SKY, alpha=0.5, linewidth=0, label="exact tube")
    widths = {method: envelope(method, model.A, model.B).widths(t)[:, state] for method in METHODS}
    for method, width in widths.items():
        colour, line = _ENVELOPE_LINES[method]
        axes.plot(t, width, line, color=colour, label=method)
    axes.set_ylim(0, _ENVELOPE_HEADROOM * widths["jordan"][-1])


def save_study(path: Path, comparison: Comparison, runs: RandomRuns) -> None:
    """The study's signals and the witness over time and, for two states, their plane."""
    signals = comparison.study.signals
    data = collect_plot_data(comparison.scenario, comparison.margin, comparison.level)
    has_plane = len(data.model.initial_box) == 2
    with style.figure(12.5 if has_plane else 8.5, 2.4 + 2.0 * len(signals)) as figure:
        grid = figure.add_gridspec(
            len(signals) + 1, 1 + has_plane, height_ratios=[2] * len(signals) + [1]
        )
        for row, signal in enumerate(signals):
            axes = figure.add_subplot(grid[row, 0])
            tube_plots.draw_signal(axes, data, signal)
            _draw_runs(axes, runs.t, runs.signals[signal])
        _draw_witness(figure.add_subplot(grid[-1, 0]), data)
        if has_plane:
            axes = figure.add_subplot(grid[:, 1])
            tube_plots.draw_plane(axes, replace(data, tube=_extent(runs)), signals)
            _draw_runs(axes, *(runs.signals[signal] for signal in signals))
        tube_plots.draw_legend(figure, data)
        figure.suptitle(_title(comparison, runs))
        style.save(figure, path)


def _extent(runs: RandomRuns) -> Tube:
    """A tube of two points, which sets the axes. Real boxes would hide how the states couple."""
    ends = {name: np.array([values.min(), values.max()]) for name, values in runs.signals.items()}
    return Tube(runs.t[[0, -1]], ends, ends, ends)


def _draw_runs(axes: Axes, x: Array, y: Array) -> None:
    lines = np.stack(np.broadcast_arrays(x, y), axis=-1)
    runs = LineCollection(list(lines), colors=style.GREY, linewidths=0.3, alpha=0.12, zorder=0.6)
    axes.add_collection(runs, autolim=False)


def _draw_witness(axes: Axes, data: PlotData) -> None:
    if witness := data.margin.witness:
        name = max(witness.d, key=lambda name: np.abs(witness.d[name]).sum())
        tube_plots.draw_disturbance(axes, witness.t, witness.d[name], data, f"witness {name}")
    axes.set_xlabel("time")


def _title(comparison: Comparison, runs: RandomRuns) -> str:
    study, margin = comparison.study, comparison.margin
    source = "the printed figure" if study.drawn_at_printed else "the certified bound"
    return (
        f"{study.title}: the witness has size {upper_bound(margin.upper)}\n"
        f"{runs.satisfied:,} of {len(runs.robustness):,} random runs (grey) up to "
        f"{source}, {lower_bound(comparison.level)}, satisfy the formula"
    )
