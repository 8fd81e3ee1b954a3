"""The top-down replay of a page: the controls and the data that assets/replay_widget.js draws."""

from __future__ import annotations

import json
import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import asdict, dataclass

import numpy as np

from stlres_ros.arrays import Array, Indices
from stlres_ros.driving.geometry.path import Path
from stlres_ros.driving.scene import Plan, Scene
from stlres_ros.report.html.markup import Markup, tag
from stlres_ros.report.text.formatting import printable
from stlres_ros.resilience.result import Tube

_SLIDER_STEP = 0.01
_MAX_SAMPLES = 5000
_PATH_SAMPLES = 600
_ROAD_REACH_METRES = 500.0


@dataclass(frozen=True, eq=False)
class Playback:
    """One run of the ego. Each reading has a text for every sample of `poses`."""

    label: str
    poses: Plan
    readings: Mapping[str, Sequence[str]]


def replay_widget(
    scene: Scene,
    runs: Sequence[Playback],
    caption: str,
    opening_time: float | None = None,
    critical: Collection[str | None] = (),
    tube: Tube | None = None,
) -> Markup:
    """The `critical` vehicles stand out, and the progress in `tube` is drawn along the path."""
    start, end = float(runs[0].poses.t[0]), float(runs[0].poses.t[-1])
    # Browsers draw in single precision, which map coordinates would use up.
    origin = (float(scene.ego.plan.x[0]), float(scene.ego.plan.y[0]))
    path, times = Path(scene.ego.plan), runs[0].poses.t
    data = {
        "ego": asdict(scene.ego.footprint),
        "plan": _track(Plan(times, *path.poses(path.progress_at(times))), origin),
        "runs": [_run(run, origin) for run in runs],
        "others": [
            {
                "name": printable(vehicle.name),
                "critical": vehicle.name in critical,
                "track": _track(_between(vehicle.plan, start, end), origin),
                **asdict(vehicle.footprint),
            }
            for vehicle in scene.others
            if vehicle.plan.t[0] <= end and vehicle.plan.t[-1] >= start
        ],
        "lanes": [np.round(lane - origin, 2).tolist() for lane in _lanes_near(scene)],
        "stretch": _stretch(path, tube, origin) if tube else None,
    }
    return tag(
        "figure",
        tag("svg", role="img", aria_label="The scene from above"),
        _controls(runs, start, end, start if opening_time is None else opening_time),
        tag("output", aria_live="off"),
        tag("noscript", "The replay needs JavaScript."),
        tag("figcaption", caption),
        class_="replay-widget",
        data_replay=json.dumps(data, separators=(",", ":"), allow_nan=False),
    )


def _controls(runs: Sequence[Playback], start: float, end: float, opening: float) -> Markup:
    slider = tag(
        "input",
        type="range",
        min=f"{start:.2f}",
        max=f"{end:.2f}",
        step=str(_SLIDER_STEP),
        value=f"{opening:.2f}",
        aria_label="Time",
    )
    choice = tag("select", *(tag("option", run.label) for run in runs), aria_label="Run")
    return tag(
        "div",
        tag("button", "Play", type="button"),
        slider,
        choice if len(runs) > 1 else None,
        tag("label", tag("input", type="checkbox", checked=""), " follow the ego"),
        class_="controls",
    )


def _run(run: Playback, origin: tuple[float, float]) -> dict[str, object]:
    kept = _kept(len(run.poses.t))
    readings = [[printable(name), [texts[k] for k in kept]] for name, texts in run.readings.items()]
    return {"track": _track(run.poses, origin), "readings": readings}


def _stretch(path: Path, tube: Tube, origin: tuple[float, float]) -> dict[str, object] | None:
    low, high = tube.low["progress"], tube.high["progress"]
    if not math.isfinite(low.min() - high.max()):
        return None
    progress = np.linspace(low.min(), high.max(), _PATH_SAMPLES)
    kept = _kept(len(tube.t))
    return {
        "path": _track(Plan(progress, *path.poses(progress)), origin),
        "t": _rounded(tube.t[kept], 4),
        "low": _rounded(low[kept], 3),
        "high": _rounded(high[kept], 3),
    }


def _lanes_near(scene: Scene) -> list[Array]:
    """A town's map would outweigh the rest of the page."""
    plan = scene.ego.plan
    low = np.array([plan.x.min(), plan.y.min()]) - _ROAD_REACH_METRES
    high = np.array([plan.x.max(), plan.y.max()]) + _ROAD_REACH_METRES
    return [a for a in scene.lanes if np.all((a.max(axis=0) >= low) & (a.min(axis=0) <= high))]


def _between(plan: Plan, start: float, end: float) -> Plan:
    times = np.unique(np.clip(plan.t, start, end))
    return Plan(times, *plan.poses_at(times))


def _track(plan: Plan, origin: tuple[float, float]) -> dict[str, list[float]]:
    kept = _kept(len(plan.t))
    return {
        "t": _rounded(plan.t[kept], 4),
        "x": _rounded(plan.x[kept] - origin[0], 3),
        "y": _rounded(plan.y[kept] - origin[1], 3),
        "yaw": _rounded(np.unwrap(plan.yaw)[kept], 4),
    }


def _kept(count: int) -> Indices:
    return np.linspace(0, count - 1, min(count, _MAX_SAMPLES)).round().astype(np.intp)


def _rounded(values: Array, decimals: int) -> list[float]:
    return np.round(values, decimals).tolist()
