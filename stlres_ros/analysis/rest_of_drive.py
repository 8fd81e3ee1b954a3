"""The offline bracket of what is left of a recorded drive."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from stlres_ros.analysis.margin import MarginReport, margin_report
from stlres_ros.driving.scene import Plan, Scene
from stlres_ros.formats.scenario.scenario import Scenario
from stlres_ros.formats.tables.plans import shifted
from stlres_ros.stl.rewriting.formulas import Temporal, signal_names, subformulas
from stlres_ros.stl.syntax.tree import Formula, Window


def report_from(
    time: float, scene: Scene, spec: str, formula: Formula, horizon: float
) -> tuple[float, MarginReport] | None:
    """The time at which the analysis starts, and its report. None if no drive is left then.

    It starts at `time`, or at 0 for a formula that would mean something else later.
    """
    start = time if _reads_the_same_later(formula) else 0.0
    if not 0 <= start < scene.ego.plan.t[-1] - 1e-6:
        return None
    later = _from(scene, start)
    horizon = min(horizon, float(later.ego.plan.t[-1]))
    return start, margin_report(Scenario("", None, "", spec, formula, horizon, later))


def _reads_the_same_later(formula: Formula) -> bool:
    """Bounded windows, the time and the progress all count from the plan's start."""
    windows = {part.window for part in subformulas(formula) if isinstance(part, Temporal)}
    return windows <= {Window()} and not {"t", "progress"} & signal_names(formula)


def _from(scene: Scene, start: float) -> Scene:
    """The scene on a clock that reads 0 at `start`."""
    plan = scene.ego.plan
    times = np.append(start, plan.t[plan.t > start + 1e-6])
    ego = replace(scene.ego, plan=Plan(times - start, *plan.poses_at(times)))
    others = (replace(other, plan=shifted(other.plan, start)) for other in scene.others)
    return replace(scene, ego=ego, others=tuple(others))
