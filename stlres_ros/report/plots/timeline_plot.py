"""The online margin over time, as a picture."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes

from stlres_ros.arrays import Array
from stlres_ros.monitor.verdict import Verdict
from stlres_ros.report.plots import style

if TYPE_CHECKING:
    from stlres_ros.analysis.timeline import Timeline

_MAX_PANELS = 4


def draw_margins(axes: Axes, times: Array, verdicts: Sequence[Verdict]) -> None:
    """A margin that is off the scale, as an infinite one is, runs along the top."""
    has_bounds = np.array([verdict.bounds is not None for verdict in verdicts])
    margin = np.array([verdict.margin for verdict in verdicts])
    contact = np.array([verdict.contact_margin for verdict in verdicts])
    top = _top(margin[has_bounds], contact[has_bounds])
    series = [(margin, "margin", style.BLUE, "-")]
    if np.isfinite(contact[has_bounds]).any():
        series.insert(0, (contact, "contact margin", style.ORANGE, "--"))
    marker = "." if len(times) < 30 else ""
    for values, label, colour, line in series:
        shown = np.where(has_bounds, np.minimum(values, top), np.nan)
        axes.plot(times, shown, color=colour, ls=line, marker=marker, label=label)
    if any((values[has_bounds] > top).any() for values, *_ in series):
        axes.axhspan(top, 1.1 * top, color=style.ROAD, lw=0, label="off the scale")
    if not has_bounds.all():
        zeros = np.zeros((~has_bounds).sum())
        axes.plot(times[~has_bounds], zeros, "x", color=style.RED, label="input not usable")
    axes.set(xlabel="time (s)", ylabel="certified margin", ylim=(-0.04 * top, 1.1 * top))
    axes.legend(loc="upper left", bbox_to_anchor=(1.0, 1.0))


def save_timeline_plot(timelines: Sequence[Timeline], subject: str, path: Path) -> None:
    """A panel for each of the first few timelines."""
    shown = timelines[:_MAX_PANELS]
    with style.figure(9.0, 1.2 + 2.4 * len(shown)) as figure:
        if len(timelines) > len(shown):
            subject += f": the {len(shown)} least safe of {len(timelines)} vehicles"
        figure.suptitle(style.plain(subject, 100))
        for axes, line in zip(figure.subplots(len(shown), squeeze=False)[:, 0], shown, strict=True):
            draw_margins(axes, line.t, line.verdicts)
            if line.ego != "ego":
                axes.set_title(style.plain(f"vehicle {line.ego}"))
        style.save(figure, path)


def _top(margin: Array, contact: Array) -> float:
    """Margins grow without bound as an encounter passes; it is the low ones that matter."""
    for values in (margin, contact):
        telling = values[np.isfinite(values) & (values > 0)]
        if len(telling):
            highest = max(v[np.isfinite(v)].max(initial=0.0) for v in (margin, contact))
            return float(min(1.05 * highest, 4 * np.percentile(telling, 25)))
    return 1.0
