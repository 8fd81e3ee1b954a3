"""What happened in the bridge's runs, and its JSON form."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

from stlres_ros.driving.scene import BodyState, Footprint, Scene
from stlres_ros.formats.output import json_text
from stlres_ros.resilience.result import Bracket
from stlres_ros.sim.closed_loop.link import Answer, Step

FORMAT = 1


@dataclass(frozen=True)
class Sample:
    """One step, `t` seconds into its run. The monitor's three are None if it gave no verdict.

    `speed_limit` (m/s) is recorded only in a run that obeys it.
    """

    t: float
    ego: BodyState
    others: Mapping[str, BodyState]
    disturbance: float
    clearance: float
    collided: bool
    margin: float | None
    contact_margin: float | None
    status: str | None
    speed_limit: float | None = None

    @staticmethod
    def of(step: Step, answer: Answer | None) -> Sample:
        seen = step.observation
        return Sample(
            t=seen.time,
            ego=seen.ego,
            others=seen.others,
            disturbance=step.disturbance,
            clearance=step.clearance,
            collided=seen.collided,
            margin=answer.margin if answer else None,
            contact_margin=answer.contact_margin if answer else None,
            status=answer.level.name if answer else None,
            speed_limit=answer.speed_limit if answer and step.obeys_limit else None,
        )


@dataclass(frozen=True)
class RunRecord:
    """One run. Its outcome is measured between the samples too, as by `stlres replay`."""

    profile: str
    level: float
    achieved_level: float
    satisfied: bool
    robustness: float
    collided: bool
    min_clearance: float
    samples: Sequence[Sample]
    min_online_margin: float | None = None


@dataclass(frozen=True)
class Record:
    """All the runs of one scenario.

    `ego` and `others` are the simulator's bodies; `bracket` is theirs, if a run needed it.
    """

    scenario: str
    spec: str
    simulator: str
    ego: Footprint
    others: Mapping[str, Footprint]
    bracket: Bracket | None
    runs: Sequence[RunRecord]

    def with_bodies(self, scene: Scene) -> Scene:
        """The scenario's scene, as it was played."""
        return replace(
            scene,
            ego=replace(scene.ego, footprint=self.ego),
            others=tuple(replace(v, footprint=self.others[v.name]) for v in scene.others),
        )

    def as_json(self) -> str:
        return json_text({"format": FORMAT, **asdict(self)})

    @staticmethod
    def from_json(text: str) -> Record:
        data = json.loads(text)
        bracket = data["bracket"]
        return Record(
            data["scenario"],
            data["spec"],
            data["simulator"],
            Footprint(**data["ego"]),
            {name: Footprint(**body) for name, body in data["others"].items()},
            bracket and Bracket(**_numbers(bracket)),
            [_run(run) for run in data["runs"]],
        )


def _run(data: dict[str, Any]) -> RunRecord:
    return RunRecord(**_numbers(data | {"samples": [_sample(s) for s in data["samples"]]}))


def _sample(data: dict[str, Any]) -> Sample:
    others = {name: BodyState(**body) for name, body in data["others"].items()}
    return Sample(**_numbers(data | {"ego": BodyState(**data["ego"]), "others": others}))


def _numbers(data: dict[str, Any]) -> dict[str, Any]:
    return {key: float(value) if value in ("inf", "-inf") else value for key, value in data.items()}
