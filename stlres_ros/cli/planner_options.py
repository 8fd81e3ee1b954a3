"""The flags that close the loop, shared by `replay` and `regress`."""

from __future__ import annotations

import argparse
from collections.abc import Mapping
from contextlib import closing
from typing import Any

from stlres_ros.cli.options import positive
from stlres_ros.sim.closed_loop.settings import LoopSettings, PlannerSettings
from stlres_ros.wording import quoted


def add_planner_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("closed loop")
    group.add_argument(
        "--planner",
        type=_function_name,
        metavar="MODULE:NAME",
        help="a function (time, state, objects) -> (t, x, y, yaw) that plans at every step",
    )
    group.add_argument(
        "--planner-timeout",
        type=positive,
        default=PlannerSettings.timeout,
        metavar="SECONDS",
        help="how long one call of it may take (default: %(default)s)",
    )
    group.add_argument(
        "--obey-speed-limit",
        action="store_true",
        help="cap the plan's speed at the monitor's speed limit",
    )


def loop_settings(arguments: argparse.Namespace, parameters: Mapping[str, Any]) -> LoopSettings:
    planner = arguments.planner and PlannerSettings(arguments.planner, arguments.planner_timeout)
    return LoopSettings(planner, arguments.obey_speed_limit, parameters)


def check_planner(loop: LoopSettings) -> None:
    """Refuse a planner that cannot be imported, before any work."""
    if loop.planner:
        from stlres_ros.sim.closed_loop.python_planner import PythonPlanner

        with closing(PythonPlanner(loop.planner)) as planner:
            planner.load()


def _function_name(text: str) -> str:
    module, _, name = text.rpartition(":")
    dotted = [name] if module.endswith(".py") else [module, name]
    if not all(part.isidentifier() for each in dotted for part in each.split(".")):
        raise argparse.ArgumentTypeError(
            f"expected the form my_package.planner:plan or planner.py:plan, got {quoted(text)}"
        )
    return text
