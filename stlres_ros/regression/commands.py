"""The shell commands that repeat a check."""

from __future__ import annotations

import shlex
from collections.abc import Mapping
from pathlib import Path

from stlres_ros.formats.scenario.expect import ExpectedRun
from stlres_ros.sim.closed_loop.settings import LoopSettings, PlannerSettings
from stlres_ros.sim.registry import SimulatorSettings


def replay_command(
    path: str,
    values: Mapping[str, float],
    settings: SimulatorSettings,
    loop: LoopSettings,
    run: ExpectedRun,
) -> str:
    # The level keeps every digit: a witness may violate by a hair.
    flags = ["--level", repr(float(run.level)), "--profile", run.profile]
    if run.profile == "random":
        flags += ["--seed", str(run.seed)]
    if run.online_margin is not None and not loop.is_closed:
        flags.append("--online-margin")
    return _command("replay", path, values, flags + _loop_flags(loop) + _simulator_flags(settings))


def witness_command(
    path: str,
    values: Mapping[str, float],
    settings: SimulatorSettings,
    loop: LoopSettings,
    file: Path,
) -> str:
    flags = [f"--witness={file}", *_loop_flags(loop), *_simulator_flags(settings)]
    return _command("replay", path, values, flags)


def regress_command(
    path: str,
    values: Mapping[str, float],
    settings: SimulatorSettings,
    loop: LoopSettings,
    *flags: str,
) -> str:
    return _command(
        "regress", path, values, [*flags, *_loop_flags(loop), *_simulator_flags(settings)]
    )


def _loop_flags(loop: LoopSettings) -> list[str]:
    flags = ["--obey-speed-limit"] if loop.obeys_limit else []
    if loop.planner is None:
        return flags
    if loop.planner.timeout != PlannerSettings.timeout:
        flags += ["--planner-timeout", f"{loop.planner.timeout:g}"]
    return ["--planner", loop.planner.name, *flags]


def _command(name: str, path: str, values: Mapping[str, float], flags: list[str]) -> str:
    words = ["stlres", name, f"./{path}" if path.startswith("-") else path]
    for key, value in values.items():
        words += ["--set", f"{key}={value!r}"]
    return shlex.join(words + flags)


def _simulator_flags(settings: SimulatorSettings) -> list[str]:
    defaults = SimulatorSettings()
    if settings.name == defaults.name:
        return []
    flags = ["--simulator", settings.name]
    for option in ("host", "port", "timeout", "town", "control"):
        if getattr(settings, option) != getattr(defaults, option):
            flags += [f"--{option}", str(getattr(settings, option))]
    return flags if settings.check_version else [*flags, "--no-version-check"]
