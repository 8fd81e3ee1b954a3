"""The node's monitor, run over a recorded scene."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import dropwhile

import numpy as np

from stlres_ros.arrays import Array
from stlres_ros.driving.scene import Scene
from stlres_ros.formats.output import csv_text
from stlres_ros.monitor.engine import MonitorEngine
from stlres_ros.monitor.inputs.predictions import Predictions
from stlres_ros.monitor.verdict import Reason, Verdict

Update = tuple[float, Verdict]
"""A time (s) on the scene's clock, which `critical_time` is on too, and the verdict then."""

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

    def keeps(self, required: float) -> bool:
        """Whether every margin is above 0 and enough, once the first inputs have all come."""
        running = list(dropwhile(lambda v: v.reason is Reason.MISSING_INPUT, self.verdicts))
        return bool(running) and all(v.margin > 0 and v.margin >= required for v in running)


def with_hindsight(
    monitor: MonitorEngine, scene: Scene, times: Iterable[float]
) -> Iterator[Update]:
    """The ego's motion is its plan, and the others' motion is predicted without error."""
    plan, look_ahead = scene.ego.plan, monitor.settings.look_ahead
    monitor.set_plan(plan)
    for now in times:
        monitor.set_clock(now)
        monitor.set_predictions(now, Predictions.from_plans(scene.others, now, look_ahead))
        monitor.set_state(now, plan.state_at(now))
        yield now, monitor.update(now)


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
