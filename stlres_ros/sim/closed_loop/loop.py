"""One scene, played step by step to a monitor and a planner."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

from stlres_ros.driving.scene import Plan, Scene
from stlres_ros.driving.scene_parameters import with_parameters
from stlres_ros.errors import InputError
from stlres_ros.monitor.settings import MonitorSettings
from stlres_ros.resilience.held_signal import HeldSignal
from stlres_ros.sim.closed_loop.feed import Feed
from stlres_ros.sim.closed_loop.link import Answer, Link, Step
from stlres_ros.sim.closed_loop.planner import Planner, PlannerError, checked_plan
from stlres_ros.sim.closed_loop.speed_cap import SpeedCap
from stlres_ros.sim.closed_loop.speed_error import SpeedError
from stlres_ros.sim.protocol import Observation, Simulator
from stlres_ros.sim.replay import Run, replay_scene
from stlres_ros.stl.rewriting.formulas import duration
from stlres_ros.stl.syntax.parser import parse

Listener = Callable[[Step, Answer | None], None]


class Loop:
    """A scene on a simulator with this `step` (s), which is started once to learn its bodies.

    `scene` has those real bodies, and `settings` describe it to a monitor.
    """

    def __init__(
        self, simulator: Simulator, step: float, scene: Scene, spec: str, horizon: float | None
    ) -> None:
        self._simulator, self._formula, self._horizon = simulator, parse(spec), horizon
        # The monitor asks whether the ego could stop, and the others could brake. None of them do.
        self._played = with_parameters(scene, {"ego.reaction_time": 0.0, "others.braking": 0.0})
        model = {
            "ego.reaction_time": scene.ego.reaction_time,
            "others.braking": scene.others_braking,
        }
        self.scene = with_parameters(simulator.start(self._played), model)
        self.settings = MonitorSettings.for_scene(self.scene, spec, horizon)
        # The last step may pass the end of the formula, and the plan must still be in force then.
        self.duration = step * math.ceil(duration(self._formula, horizon) / step - 1e-6)

    def play(
        self,
        disturbance: HeldSignal,
        link: Link | None,
        planner: Planner | None = None,
        obeys_limit: bool = False,
        start: float = 0.0,
        listener: Listener = lambda step, answer: None,
    ) -> Run:
        """One run, which begins at `start` (s) on the clock. `link` has been configured."""
        look_ahead = self.settings.look_ahead
        feed = Feed(self.scene, start, self.duration + obeys_limit * look_ahead, look_ahead)
        cap = SpeedCap(self.scene.ego.braking) if obeys_limit else None
        looped = _LoopedSimulator(self._simulator, feed, link, planner, cap, listener)
        run = replay_scene(looped, self._played, self._formula, self._horizon, disturbance)
        margin = min(looped.margins, default=None)
        return replace(run, min_online_margin=margin, absorbed=looped.error.absorbed)


class _LoopedSimulator:
    """A Simulator that, before it goes on from a state, asks for a plan and then for a verdict."""

    def __init__(
        self,
        simulator: Simulator,
        feed: Feed,
        link: Link | None,
        planner: Planner | None,
        cap: SpeedCap | None,
        listener: Listener,
    ) -> None:
        self._simulator, self._feed, self._link = simulator, feed, link
        self._planner, self._cap, self._listener = planner, cap, listener
        self._replans = bool(planner or cap)
        self._plan = feed.plan
        self.margins: list[float] = []

    def start(self, scene: Scene) -> Scene:
        real = self._simulator.start(scene)
        self.error = SpeedError(scene.ego.plan)
        if self._planner:
            self._planner.begin(real)
        self._react(self._simulator.observe())
        return real

    def observe(self) -> Observation:
        return self._simulator.observe()

    def step(self, disturbance: HeldSignal) -> Observation:
        observation = self.error.step(self._simulator, disturbance)
        self._react(observation)
        return observation

    def follow(self, plan: Plan) -> None:
        if self._planner:
            self.error.replan(plan, self._simulator.observe())
        self._simulator.follow(plan)

    def show_margin(self, margin: float) -> None:
        self._simulator.show_margin(margin)

    def close(self) -> None:
        """The simulator outlives the run."""

    def _react(self, observation: Observation) -> None:
        step = self._feed.step(observation)
        if self._replans:
            step = replace(step, plan=self._plan, replans=True, obeys_limit=self._cap is not None)
            self._plan = self._new_plan(step)
            step = replace(step, plan=self._plan)
            self.follow(self._feed.on_run_clock(self._plan))
        answer = self._link.exchange(step) if self._link else None
        self._listener(step, answer)
        if answer is not None:
            self.margins.append(answer.margin)
            self.show_margin(answer.margin)
            if self._cap and answer.speed_limit is not None:
                self._cap.limit = answer.speed_limit

    def _new_plan(self, step: Step) -> Plan:
        try:
            plan = (
                checked_plan(self._planner.plan(step), step) if self._planner else self._feed.plan
            )
        except PlannerError:
            raise
        except InputError as error:
            raise PlannerError(
                f"at t = {step.time:g} s, the planner's plan is unusable: {error}"
            ) from None
        return self._cap.capped(plan, step.time, step.observation.ego) if self._cap else plan
