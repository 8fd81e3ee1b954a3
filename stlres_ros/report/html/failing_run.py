"""The part of a regression report that shows how a closed loop failed."""

from __future__ import annotations

import numpy as np

from stlres_ros.arrays import Array
from stlres_ros.driving.scene import Plan, Scene
from stlres_ros.regression.results import LoopResult
from stlres_ros.report.html.markup import Markup, join, tag
from stlres_ros.report.html.page import DPI, WIDTH, picture
from stlres_ros.report.html.replay_widget import Playback, replay_widget
from stlres_ros.report.plots import style
from stlres_ros.report.text.formatting import upper_bound
from stlres_ros.sim.measurement.tracing import CLEARANCE


def failing_run(scene: Scene, result: LoopResult) -> Markup:
    """`result` has a witness."""
    trace = result.trace
    gaps = np.where(np.isfinite(trace[CLEARANCE]), trace[CLEARANCE], np.inf)
    readings = {
        "speed": [f"{speed:.2f} m/s" for speed in trace["speed"]],
        "least clearance": [f"{max(gap, 0):.2f} m" if gap < np.inf else "-" for gap in gaps],
    }
    run = Playback("witness", Plan(*(trace[name] for name in ("t", "x", "y", "yaw"))), readings)
    caption = "The failing run, with the file's own bodies. The dashed outline is the file's plan."
    text = (
        f"The closed loop fails under this disturbance, of level {upper_bound(result.upper)}. "
        "A smaller one may fail too: nothing is certified."
    )
    closest = float(trace["t"][gaps.argmin()])
    return join(
        [tag("p", text), _plots(result, gaps), replay_widget(scene, [run], caption, closest)]
    )


def _plots(result: LoopResult, gaps: Array) -> Markup:
    t, witness = result.trace["t"], result.witness
    assert witness is not None
    curves = {"speed (m/s)": result.trace["speed"]}
    if np.isfinite(gaps).any():
        curves["least clearance (m)"] = gaps
    with style.figure(WIDTH, 2.4, DPI) as figure:
        first, *rest = figure.subplots(1, 1 + len(curves), sharex=True)
        for name, values in zip(witness.d, witness.signal(list(witness.d)).at(t).T, strict=True):
            first.step(t, values, where="post", label=name)
        first.set(title="disturbance", xlabel="t (s)")
        first.legend()
        for axes, (title, values) in zip(rest, curves.items(), strict=True):
            axes.plot(t, values)
            axes.set(title=title, xlabel="t (s)")
        return picture(figure, "The disturbance, and the run that it caused, over time")
