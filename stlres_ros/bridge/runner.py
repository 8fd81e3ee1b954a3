"""Plays disturbed runs of one scenario, each step of which a monitor hears."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property

from stlres_ros.analysis import margin as analysis
from stlres_ros.analysis.models.registry import model_of
from stlres_ros.bridge.feed import Feed
from stlres_ros.bridge.limited_ego import LimitedEgo
from stlres_ros.bridge.link import Link
from stlres_ros.bridge.record import Record, RunRecord, Sample
from stlres_ros.bridge.requests import Request
from stlres_ros.driving.scene import Scene
from stlres_ros.driving.scene_parameters import with_parameters
from stlres_ros.errors import InputError
from stlres_ros.formats.scenario.scenario import Scenario
from stlres_ros.monitor.settings import MonitorSettings
from stlres_ros.resilience.held_signal import HeldSignal
from stlres_ros.resilience.result import Bracket, Margin
from stlres_ros.sim.profiles import make_profile
from stlres_ros.sim.protocol import Observation, Simulator
from stlres_ros.sim.registry import SimulatorSettings
from stlres_ros.sim.replay import replay_scene
from stlres_ros.stl.rewriting.formulas import duration
from stlres_ros.wording import located

# The clock skips this far (s) between runs, so that no message of one could pass for the next's.
_PAUSE = 2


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
        self, scenario: Scenario, simulator: Simulator, settings: SimulatorSettings, link: Link
    ) -> None:
        self._scenario, self._simulator, self._link = scenario, simulator, link
        self._simulator_name = settings.name
        asked = scene_of(scenario)
        # The monitor asks whether the ego could stop, and the others could brake. None of them do.
        self._played = with_parameters(asked, {"ego.reaction_time": 0.0, "others.braking": 0.0})
        model = {
            "ego.reaction_time": asked.ego.reaction_time,
            "others.braking": asked.others_braking,
        }
        self._scene = with_parameters(simulator.start(self._played), model)
        self._duration = duration(scenario.formula, scenario.horizon)
        # The last step may pass the end of the formula, and the plan must still be in force then.
        self._last_step = settings.step * math.ceil(self._duration / settings.step - 1e-6)
        with located(scenario.path):
            self._settings = MonitorSettings.for_scene(
                self._scene, scenario.plain_spec, scenario.horizon
            )
        self._clock = 0.0

    def play(self, requests: Sequence[Request]) -> Iterator[Record]:
        """Yields the record so far after each run. Every request is checked before the first."""
        levels = [self._level(request) for request in requests]
        disturbances = list(map(self._disturbance, requests, levels))
        record = self._empty_record(any(request.needs_margin for request in requests))
        self._link.configure(self._settings)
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
        feed = Feed(self._scene, self._clock, self._last_step, self._settings.look_ahead)
        self._clock = float(math.ceil(feed.plan.t[-1]) + _PAUSE)
        limited = (
            LimitedEgo(self._scene.ego, self._settings.look_ahead) if request.obeys_limit else None
        )
        monitored, scenario = (
            _MonitoredSimulator(self._simulator, feed, self._link, limited),
            self._scenario,
        )
        run = replay_scene(monitored, self._played, scenario.formula, scenario.horizon, disturbance)
        assert run.min_clearance is not None
        return RunRecord(
            profile=request.profile,
            level=level,
            achieved_level=run.achieved_level,
            satisfied=run.satisfied,
            robustness=run.robustness,
            collided=bool(run.collided),
            min_clearance=run.min_clearance,
            samples=monitored.samples,
        )


class _MonitoredSimulator:
    """A Simulator that passes each state to the monitor before it goes on."""

    def __init__(
        self, simulator: Simulator, feed: Feed, link: Link, limited: LimitedEgo | None
    ) -> None:
        self._simulator, self._feed, self._link = simulator, feed, link
        self._limited = limited
        self.samples: list[Sample] = []

    def start(self, scene: Scene) -> Scene:
        real = self._simulator.start(scene)
        self._tell(self._simulator.observe())
        return real

    def observe(self) -> Observation:
        return self._simulator.observe()

    def step(self, disturbance: HeldSignal) -> Observation:
        if self._limited:
            observation = self._limited.step(self._simulator, disturbance)
        else:
            observation = self._simulator.step(disturbance)
        self._tell(observation)
        return observation

    def show_margin(self, margin: float) -> None:
        self._simulator.show_margin(margin)

    def close(self) -> None:
        """The simulator outlives the run."""

    def _tell(self, observation: Observation) -> None:
        step = self._feed.step(observation, self._limited.plan() if self._limited else None)
        answer = self._link.exchange(step)
        self.samples.append(Sample.of(step, answer))
        if answer is not None:
            self.show_margin(answer.margin)
            if self._limited and answer.speed_limit is not None:
                self._limited.obey(answer.speed_limit)
