"""Plays disturbed runs of one scenario, each step of which a monitor hears."""

from __future__ import annotations

import logging
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property

from stlres_ros.analysis import margin as analysis
from stlres_ros.analysis.models.registry import model_of
from stlres_ros.bridge.record import Record, RunRecord, Sample
from stlres_ros.bridge.requests import Request
from stlres_ros.driving.scene import Scene
from stlres_ros.errors import InputError
from stlres_ros.formats.scenario.scenario import Scenario
from stlres_ros.resilience.held_signal import HeldSignal
from stlres_ros.resilience.result import Bracket, Margin
from stlres_ros.sim.closed_loop.link import Answer, Link, Step
from stlres_ros.sim.closed_loop.loop import Loop
from stlres_ros.sim.closed_loop.planner import Planner
from stlres_ros.sim.profiles import make_profile
from stlres_ros.sim.protocol import Simulator
from stlres_ros.sim.registry import SimulatorSettings
from stlres_ros.stl.rewriting.formulas import duration
from stlres_ros.wording import located

# The clock skips this far (s) between runs, so that no message of one could pass for the next's.
_PAUSE = 2

_log = logging.getLogger(__name__)


def scene_of(scenario: Scenario) -> Scene:
    if (scene := model_of(scenario).scene) is None:
        raise InputError(
            f"{scenario.path}: is not a driving scene. For equations and matrices, "
            "use offline_analysis or `stlres replay`."
        )
    return scene


class BridgeRunner:
    """The bridge's loop over the runs of one scenario.

    It starts the simulator once to learn its real bodies, which everything after is about.
    """

    def __init__(
        self,
        scenario: Scenario,
        simulator: Simulator,
        settings: SimulatorSettings,
        link: Link,
        planner: Planner | None = None,
    ) -> None:
        self._scenario, self._link, self._planner = scenario, link, planner
        self._simulator_name = settings.name
        asked = scene_of(scenario)
        with located(scenario.path):
            self._loop = Loop(
                simulator, settings.step, asked, scenario.plain_spec, scenario.horizon
            )
        self._scene = self._loop.scene
        self._duration = duration(scenario.formula, scenario.horizon)
        self._clock = 0.0

    def play(self, requests: Sequence[Request]) -> Iterator[Record]:
        """Yields the record so far after each run. Every request is checked before the first."""
        levels = [self._level(request) for request in requests]
        disturbances = list(map(self._disturbance, requests, levels))
        record = self._empty_record(any(request.needs_margin for request in requests))
        self._link.configure(self._loop.settings)
        for request, level, disturbance in zip(requests, levels, disturbances, strict=True):
            run = self._run(request, level, disturbance)
            record = replace(record, runs=[*record.runs, run])
            yield record

    @cached_property
    def _margin(self) -> Margin:
        return analysis.margin(replace(self._scenario, model=self._scene))

    def _level(self, request: Request) -> float:
        if not request.of_bound:
            return request.size
        if math.isinf(self._margin.lower):
            raise InputError("level: the bound is infinite, so give a size and not a percentage.")
        return request.size * self._margin.lower

    def _disturbance(self, request: Request, level: float) -> HeldSignal:
        margin = self._margin if request.needs_margin else None
        weights = self._scene.weights
        return make_profile(request.profile, level, weights, self._duration, request.seed, margin)

    def _empty_record(self, with_bracket: bool) -> Record:
        return Record(
            scenario=self._scenario.name,
            spec=self._scenario.spec,
            simulator=self._simulator_name,
            ego=self._scene.ego.footprint,
            others={vehicle.name: vehicle.footprint for vehicle in self._scene.others},
            bracket=Bracket(self._margin.lower, self._margin.upper) if with_bracket else None,
            runs=[],
        )

    def _run(self, request: Request, level: float, disturbance: HeldSignal) -> RunRecord:
        samples: list[Sample] = []
        start = self._clock

        def hear(step: Step, answer: Answer | None) -> None:
            samples.append(Sample.of(step, answer))
            self._clock = float(math.ceil(step.plan.t[-1]) + _PAUSE)

        obeys = request.obeys_limit
        run = self._loop.play(disturbance, self._link, self._planner, obeys, start, hear)
        assert run.min_clearance is not None
        if run.caveat:
            _log.warning("%s; see docs/planner.md", run.caveat)
        return RunRecord(
            profile=request.profile,
            level=level,
            achieved_level=run.achieved_level,
            satisfied=run.satisfied,
            robustness=run.robustness,
            collided=bool(run.collided),
            min_clearance=run.min_clearance,
            samples=samples,
            min_online_margin=run.min_online_margin,
        )
