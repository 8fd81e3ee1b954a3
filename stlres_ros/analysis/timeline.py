"""The node's monitor, run over a recorded scene."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import dropwhile

import numpy as np

from stlres_ros.arrays import Array
from stlres_ros.driving.scene import Scene, Vehicle
from stlres_ros.formats.output import csv_text
from stlres_ros.monitor.engine import MonitorEngine
from stlres_ros.monitor.inputs.predictions import Predictions
from stlres_ros.monitor.verdict import Reason, Verdict

Update = tuple[float, Verdict]
"""A time (s) on the scene's clock, which `critical_time` is on too, and the verdict then."""

Predictor = Callable[[Sequence[Vehicle], float, float], Predictions]
"""From the recorded vehicles, a time and a look-ahead (s)."""

QUANTILES = {"p50": 0.5, "p90": 0.9, "p99": 0.99, "max": 1.0}

_COLUMNS = (
    "ego",
    "t",
    "stamp",
    "margin",
    "contact_margin",
    "level",
    "reason",
    "critical_vehicle",
    "critical_time",
    "observed_disturbance",
    "message",
)


@dataclass(frozen=True, eq=False)
class Timeline:
    """One ego's verdicts at the times `t` (N,) of `scene`, whose 0 is `origin` in the file."""

    ego: str
    scene: Scene
    origin: float
    t: Array
    verdicts: tuple[Verdict, ...]

    @property
    def withheld(self) -> int:
        """At how many updates the monitor could not use its inputs, and so said 0."""
        return sum(verdict.bounds is None for verdict in self.verdicts)

    @property
    def least(self) -> Update:
        """The first update with the least margin, among those that computed one if any did."""
        updates = zip(self.t.tolist(), self.verdicts, strict=True)
        return min(updates, key=lambda update: (update[1].bounds is None, update[1].margin))

    @property
    def least_contact_margin(self) -> float:
        return min((v.contact_margin for v in self.verdicts if v.bounds), default=0.0)

    @property
    def quantiles(self) -> dict[str, dict[str, float] | None]:
        """Of how far the ego was from its plan, over the updates that computed a margin."""
        bounds = [verdict.bounds for verdict in self.verdicts if verdict.bounds]
        sizes = {
            "observed_disturbance": [each.observed_disturbance for each in bounds],
            "lateral_error": [abs(each.lateral) for each in bounds],
            "heading_error": [abs(each.heading_error) for each in bounds],
        }
        return {
            name: {key: float(np.quantile(values, q)) for key, q in QUANTILES.items()}
            if values
            else None
            for name, values in sizes.items()
        }

    def keeps(self, required: float) -> bool:
        """Whether every margin is above 0 and enough, once the first inputs have all come."""
        running = list(dropwhile(lambda v: v.reason is Reason.MISSING_INPUT, self.verdicts))
        return bool(running) and all(v.margin > 0 and v.margin >= required for v in running)


def with_hindsight(
    monitor: MonitorEngine,
    scene: Scene,
    times: Iterable[float],
    predict: Predictor = Predictions.from_plans,
) -> Iterator[Update]:
    """The ego's motion is its plan, and by default the others' is predicted without error."""
    plan, look_ahead = scene.ego.plan, monitor.settings.look_ahead
    monitor.set_plan(plan)
    for now in times:
        monitor.set_clock(now)
        monitor.set_predictions(now, predict(scene.others, now, look_ahead))
        monitor.set_state(now, plan.state_at(now))
        yield now, monitor.update(now)


def settled(verdict: Verdict, with_speed_limit: bool) -> Verdict:
    """The verdict without the traffic that its search for a speed limit holds on to.

    That search is most of the work, so the limit is NaN unless it is asked for.
    """
    limit = verdict.speed_limit if with_speed_limit else math.nan
    bounds = verdict.bounds and replace(verdict.bounds, speed_limit=lambda _: math.nan)
    return replace(verdict, bounds=bounds, find_speed_limit=lambda: limit)


def at_most(rate: float, times: Array) -> Array:
    """The first of `times` (N,) in each period of `rate` (Hz)."""
    return times[np.unique(np.round(times * rate), return_index=True)[1]]


def timeline_csv(timelines: Iterable[Timeline]) -> str:
    rows = (
        (line.ego, t, round(t + line.origin, 9), *_cells(verdict))
        for line in timelines
        for t, verdict in zip(line.t.tolist(), line.verdicts, strict=True)
    )
    return csv_text(_COLUMNS, rows)


def _cells(verdict: Verdict) -> tuple[object, ...]:
    bounds = verdict.bounds
    return (
        verdict.margin,
        verdict.contact_margin,
        verdict.level.name,
        verdict.reason.value,
        bounds and bounds.critical_vehicle,
        bounds and bounds.critical_time,
        bounds and bounds.observed_disturbance,
        "; ".join([verdict.message, *verdict.notes]),
    )
