"""The checks of a closed loop. They only play runs, so none of them certifies anything."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from stlres_ros.analysis.models.registry import model_of
from stlres_ros.analysis.replayer import Replayer
from stlres_ros.driving.scene import CHANNELS
from stlres_ros.errors import UnavailableError
from stlres_ros.formats.scenario.scenario import Scenario
from stlres_ros.regression.results import SEARCH, Check, LoopResult
from stlres_ros.regression.run_checks import UNDISTURBED, CaseRuns, describe
from stlres_ros.resilience.held_signal import HeldSignal
from stlres_ros.resilience.result import Witness
from stlres_ros.sim.closed_loop.planner import PlannerError
from stlres_ros.sim.closed_loop.search import FailureSearch
from stlres_ros.sim.measurement.tracing import CLEARANCE
from stlres_ros.sim.replay import Run
from stlres_ros.stl.rewriting.formulas import duration

_TRACE_SAMPLES = 400


class LoopChecker:
    """The runs of one case in closed loop, and then the search. `result` is set at the end."""

    def __init__(self, scenario: Scenario, replayer: Replayer, runs: CaseRuns) -> None:
        self._scenario, self._replayer, self._runs = scenario, replayer, runs
        self._expect = scenario.expect.closed_loop
        self._search = FailureSearch(self._play, self._expect.search_runs)
        runs.on_run = self._search.told
        self.result: LoopResult | None = None

    def checks(self) -> Iterator[Check]:
        own, whole = self._expect, self._scenario.expect
        replayer, runs = self._replayer, self._runs
        calm = replace(UNDISTURBED, online_margin=own.online_margin or whole.online_margin)
        yield (undisturbed := runs.check("closed loop: undisturbed", calm, replayer))
        # Unless the file says otherwise, the planner must take what the file's own plan takes.
        level, bound = own.withstands, math.inf
        if level is None:
            level, bound = runs.inside_level(replayer), replayer.margin.lower
        if level > 0:
            yield from runs.satisfied_at("closed loop", level, bound, replayer)
        listed = whole.runs if own.runs is None else own.runs
        for expected, check in zip(listed, runs.listed(listed, replayer), strict=True):
            if check.status == "failed" and own.runs is None and expected.outcome != "satisfied":
                hint = "if that is meant for the file's plan, give the loop expect.closed_loop.runs"
                check = replace(check, detail=f"{check.detail}; {hint}")
            yield check
        runs.begin(SEARCH)
        ended = self._run_search(level)
        self.result = self._result(undisturbed.min_online_margin)
        yield self._verdict(level, ended)

    def _play(self, disturbance: HeldSignal, level: float) -> Run:
        try:
            return self._replayer.play(disturbance, {})
        except PlannerError as error:
            raise PlannerError(f"under a disturbance of level {level:.6g}, {error}") from None

    def _run_search(self, required: float) -> str:
        """Returns why it ended early, if it did."""
        margin, scene = self._replayer.margin, model_of(self._scenario).scene
        assert scene is not None
        hints = [self._replayer.profile("witness", 1.0)] if 0 < margin.upper < math.inf else []
        guesses = [guess for guess in (margin.upper, required) if 0 < guess < math.inf]
        seconds = duration(self._scenario.formula, self._scenario.horizon)
        try:
            self._search.search(scene.weights, seconds, guesses or [1.0], hints, required)
        except UnavailableError as error:
            # A large disturbance may drive the ego off CARLA's map, which is no fault of anyone's.
            if self._search.trying <= required:
                raise
            return f"; the search ended at level {self._search.trying:.6g}, since {error}"
        return ""

    def _verdict(self, required: float, ended: str) -> Check:
        search, command = self._search, self._runs.command
        if (least := search.least) is None:
            detail = f"no failure found up to level {search.highest:.6g}, which certifies nothing"
            return Check(SEARCH, "passed", detail + ended, command)
        detail = f"{describe(least.run, least.level)}; this is an upper bound only{ended}"
        if least.level > required:
            return Check(SEARCH, "passed", detail, command)
        return Check(
            SEARCH, "failed", f"expected no failure up to {required:.6g}: {detail}", command
        )

    def _result(self, online_margin: float | None) -> LoopResult:
        search = self._search
        result = LoopResult(math.inf, search.highest, search.runs, online_margin)
        if (least := search.least) is None:
            return result
        signal, run = least.disturbance.merged(), least.run
        weights = model_of(self._scenario).weights
        columns = {n: c for n, c in zip(CHANNELS, signal.values.T, strict=True) if weights[n]}
        closest = run.signals[CLEARANCE].argmin()
        t = np.union1d(np.linspace(run.t[0], run.t[-1], _TRACE_SAMPLES), run.t[closest])
        names = ("x", "y", "yaw", "speed", CLEARANCE)
        with np.errstate(invalid="ignore"):
            trace = {"t": t} | {name: np.interp(t, run.t, run.signals[name]) for name in names}
        return replace(result, upper=least.level, witness=Witness(signal.t, columns), trace=trace)
