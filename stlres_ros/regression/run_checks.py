"""Checks that play a run, and the limits that figures are held to."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

from stlres_ros.analysis.replayer import Replayer
from stlres_ros.formats.scenario.expect import ExpectedRange, ExpectedRun
from stlres_ros.regression.case import Case
from stlres_ros.regression.commands import regress_command, replay_command
from stlres_ros.regression.results import Check, Status
from stlres_ros.resilience.held_signal import HeldSignal
from stlres_ros.sim.profiles import exceeds
from stlres_ros.sim.registry import SimulatorSettings
from stlres_ros.sim.replay import Run

UNDISTURBED = ExpectedRun(0.0, "satisfied", "constant")

_LEVEL_INSIDE_AN_INFINITE_MARGIN = 1.0
_TRIES_TO_GET_INSIDE = 3


class CaseRuns:
    """The runs of one case. `current` and `command` tell what is under way, should it raise.

    `on_run` hears the level, the disturbance and the result of each.
    """

    def __init__(self, case: Case, settings: SimulatorSettings) -> None:
        self._case, self._settings = case, settings
        self._expect = case.scenario.expect
        self.is_exact = settings.name == "embedded"
        self.on_run: Callable[[float, HeldSignal, Run], object] = lambda *_: None
        self.begin("margin")

    def begin(self, name: str) -> None:
        """What follows is repeated only by the whole case."""
        case = self._case
        self.current = name
        self.command = regress_command(case.path, case.values, self._settings, case.loop)

    def inside_level(self, replayer: Replayer) -> float:
        # A simulator that is not exact gets room for its own errors, here and in `beyond`.
        level = (self._expect.inside or (0.95 if self.is_exact else 0.9)) * replayer.margin.lower
        return _LEVEL_INSIDE_AN_INFINITE_MARGIN if math.isinf(level) else level

    def satisfied_at(
        self, group: str, level: float, bound: float, replayer: Replayer
    ) -> Iterator[Check]:
        """The witness and the random runs. None counts in which the simulator went over `bound`."""
        profile = "constant" if replayer.margin.witness is None else "witness"
        runs = {profile: ExpectedRun(level, "satisfied", profile)}
        for seed in range(self._expect.random_runs):
            runs[f"random, seed {seed}"] = ExpectedRun(level, "satisfied", "random", seed)
        for name, expected in runs.items():
            yield self._inside(f"{group}: {name}", expected, bound, replayer)

    def beyond(self, replayer: Replayer) -> Check:
        name = "beyond: witness"
        if replayer.margin.witness is None:
            return Check(name, "skipped", "no disturbance was found that violates the formula")
        level = (self._expect.beyond or (1.0 if self.is_exact else 1.1)) * replayer.margin.upper
        return self.check(name, ExpectedRun(level, "violated or collided"), replayer)

    def listed(self, runs: tuple[ExpectedRun, ...], replayer: Replayer) -> Iterator[Check]:
        group = "closed loop: " if replayer.is_closed_loop else ""
        for number, run in enumerate(runs, start=1):
            yield self.check(f"{group}run {number}: {run.profile} at {run.level:g}", run, replayer)

    def check(self, name: str, expected: ExpectedRun, replayer: Replayer) -> Check:
        if expected.profile == "witness" and expected.level and replayer.margin.witness is None:
            self._aim_at(name, expected)
            detail = f"expected {expected.outcome}, but there is no witness to play"
            return Check(name, "failed", detail, self.command)
        return self._judged(expected, self._play(name, expected, replayer))

    def _inside(self, name: str, expected: ExpectedRun, bound: float, replayer: Replayer) -> Check:
        asked = expected.level
        for _ in range(_TRIES_TO_GET_INSIDE):
            run = self._play(name, expected, replayer)
            if run.achieved_level <= bound:
                return self._judged(expected, run)
            detail = describe(run, expected.level)
            level = expected.level - (run.achieved_level - asked)
            if not level > 0:
                break
            expected = replace(expected, level=level)
        detail = f"the simulator does not keep within the bound of {bound:.6g}: {detail}"
        return Check(name, "failed", detail, self.command)

    def _aim_at(self, name: str, expected: ExpectedRun) -> None:
        case, self.current = self._case, name
        self.command = replay_command(case.path, case.values, self._settings, case.loop, expected)

    def _play(self, name: str, expected: ExpectedRun, replayer: Replayer) -> Run:
        self._aim_at(name, expected)
        disturbance = replayer.profile(expected.profile, expected.level, expected.seed)
        watched = replayer.is_closed_loop or expected.online_margin is not None
        run = replayer.play(disturbance, replayer.initial(expected.profile, expected.seed), watched)
        self.on_run(expected.level, disturbance, run)
        return run

    def _judged(self, expected: ExpectedRun, run: Run) -> Check:
        margin, detail = run.min_online_margin, describe(run, expected.level)
        faults = [] if _has_outcome(run, expected.outcome) else [expected.outcome]
        if expected.online_margin is not None and margin is not None:
            unmet = unmet_limits(margin, margin, expected.online_margin)
            faults += [f"an online margin of {limit}" for limit in unmet]
        if faults:
            detail = f"expected {' and '.join(faults)}: {detail}"
        status: Status = "failed" if faults else "passed"
        return Check(self.current, status, detail, self.command, min_online_margin=margin)


def unmet_limits(lower: float, upper: float, limits: ExpectedRange) -> list[str]:
    # Each test is put so that NaN fails it.
    faults = []
    if limits.at_least is not None and not lower >= limits.at_least:
        faults.append(f"at least {limits.at_least:g}")
    if limits.at_most is not None and not upper <= limits.at_most:
        faults.append(f"at most {limits.at_most:g}")
    return faults


def describe(run: Run, level: float) -> str:
    words = [f"{'satisfied' if run.satisfied else 'violated'} at level {level:.6g}"]
    if exceeds(run.achieved_level, level):
        words[0] += f" (the simulator reached {run.achieved_level:.4g})"
    words.append(f"robustness {run.robustness:.4g}")
    if run.collided is not None:
        words.append("collided" if run.collided else f"least clearance {run.min_clearance:.4g} m")
    if run.min_online_margin is not None:
        words.append(f"least online margin {run.min_online_margin:.4g}")
    if run.ended is not None:
        words.append(f"blew up at t = {run.ended:.4g}")
    return ", ".join(filter(None, [*words, run.caveat]))


def _has_outcome(run: Run, outcome: str) -> bool:
    return {
        "satisfied": run.satisfied,
        "violated": not run.satisfied,
        "collided": bool(run.collided),
        "near_miss": not run.satisfied and not run.collided,
        "violated or collided": not run.satisfied or bool(run.collided),
    }[outcome]
