"""`stlres regress`: margins and replays against each scenario's `expect` block."""

from __future__ import annotations

import argparse
import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import quote

from stlres_ros.cli.main import BAD_INPUT, BUG, UNAVAILABLE
from stlres_ros.cli.options import (
    add_json,
    add_report,
    check_outputs,
    non_negative,
    output_file,
    positive,
)
from stlres_ros.cli.override_options import add_overrides
from stlres_ros.cli.planner_options import add_planner_options, check_planner, loop_settings
from stlres_ros.cli.simulator_options import add_simulator_options, simulator_settings
from stlres_ros.errors import InputError
from stlres_ros.regression.case import TIMEOUT
from stlres_ros.sim.registry import SimulatorSettings

if TYPE_CHECKING:
    from stlres_ros.regression.results import SuiteResult
    from stlres_ros.regression.runner import Workers


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "paths",
        nargs="*",
        metavar="PATH",
        help="scenario files, folders of them, or shipped names (default: the shipped suite)",
    )
    add_overrides(parser)
    parser.add_argument(
        "--baseline", type=Path, metavar="OLD.json", help="fail if a margin shrank since then"
    )
    parser.add_argument(
        "--tolerance",
        type=_fraction,
        default=0.001,
        metavar="FRACTION",
        help="how much of a baseline's margin may be lost (default: %(default)s)",
    )
    add_json(parser)
    parser.add_argument(
        "--output", type=output_file, metavar="OUT.json", help="save the results as JSON"
    )
    parser.add_argument("--junit", type=output_file, metavar="OUT.xml", help="write JUnit XML")
    add_report(parser)
    parser.add_argument(
        "--maps", type=Path, metavar="FOLDER", help="draw each sweep's margin map there, as PNG"
    )
    parser.add_argument(
        "--witnesses",
        type=Path,
        metavar="FOLDER",
        help="save there, as CSV, the least disturbance found to fail each closed loop",
    )
    add_planner_options(parser)
    workers = parser.add_argument_group("workers")
    workers.add_argument(
        "--jobs",
        type=_count,
        metavar="N",
        help="how many local processes (default: 1, or one for each --server)",
    )
    workers.add_argument(
        "--server",
        type=_server,
        action="append",
        default=[],
        metavar="HOST:PORT",
        help="a CARLA server for one local process; repeat it for each",
    )
    workers.add_argument("--scheduler", metavar="ADDRESS", help="send the work to a Dask cluster")
    workers.add_argument(
        "--case-timeout",
        type=positive,
        default=TIMEOUT,
        metavar="SECONDS",
        help="how long one case may take (default: %(default)s)",
    )
    add_simulator_options(parser)


def run(arguments: argparse.Namespace) -> int:
    from stlres_ros.regression.baseline import Baseline
    from stlres_ros.regression.results import SuiteResult
    from stlres_ros.regression.runner import run_suite
    from stlres_ros.regression.suite import find_entries
    from stlres_ros.regression.witnesses import with_saved_witnesses

    started = time.perf_counter()
    settings, loop = simulator_settings(arguments), loop_settings(arguments, {})
    workers = _workers(arguments, settings)
    entries = find_entries(arguments.paths)
    baseline = arguments.baseline and Baseline(
        arguments.baseline, entries, arguments.tolerance, settings
    )
    a_map = arguments.maps and arguments.maps / "map.png"
    a_witness = arguments.witnesses and arguments.witnesses / "witness.csv"
    # Results that replaced their baseline would let a failure pass the second time.
    check_outputs(
        [arguments.junit, arguments.report, a_map, a_witness, arguments.output],
        [arguments.baseline, *(entry.path for entry in entries)],
    )
    if arguments.scheduler is None:
        check_planner(loop)
    fixed, timeout = dict(arguments.overrides), arguments.case_timeout
    with _progress_bar() as on_progress:
        scenarios = run_suite(entries, workers, settings, fixed, on_progress, loop, timeout)
    notes = tuple(f"{scenario.name}: {note}" for scenario in scenarios for note in scenario.notes)
    suite = SuiteResult(scenarios, settings.name, time.perf_counter() - started, notes, loop)
    if baseline:
        suite = baseline.applied_to(suite)
    try:
        if arguments.witnesses:
            suite = with_saved_witnesses(suite, arguments.witnesses, settings)
        _write_files(suite, arguments)
    finally:
        _print(suite, arguments.json)
    return _exit_status(suite)


def _workers(arguments: argparse.Namespace, settings: SimulatorSettings) -> Workers:
    from stlres_ros.regression.dask_workers import run_on_dask
    from stlres_ros.regression.local_workers import run_locally

    if arguments.scheduler is not None:
        if arguments.jobs or arguments.server:
            raise InputError(
                "--scheduler uses the cluster's workers: leave out --jobs and --server"
            )
        return partial(run_on_dask, settings=settings, address=arguments.scheduler)
    simulators = _local_simulators(arguments, settings)
    if len(simulators) > 1:
        # The workers inherit this. Each with a BLAS thread for every core, they would crawl.
        os.environ.setdefault("OMP_NUM_THREADS", "1")
    return partial(run_locally, simulators=simulators)


def _local_simulators(
    arguments: argparse.Namespace, settings: SimulatorSettings
) -> list[SimulatorSettings]:
    if settings.name != "carla":
        if arguments.server:
            raise InputError("--server names a CARLA server: add --simulator carla")
        return [settings] * (arguments.jobs or 1)
    servers = list(dict.fromkeys(arguments.server)) or [(settings.host, settings.port)]
    jobs = arguments.jobs or len(servers)
    if jobs > len(servers):
        raise InputError(
            f"each job needs a CARLA server of its own: give --server HOST:PORT {jobs} times, "
            "or lower --jobs"
        )
    return [replace(settings, host=host, port=port) for host, port in servers[:jobs]]


@contextmanager
def _progress_bar() -> Iterator[Callable[[int, int], None]]:
    if not sys.stderr.isatty():
        yield lambda done, total: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TimeElapsedColumn

    parts = (BarColumn(), "{task.completed}/{task.total} cases", TimeElapsedColumn())
    with Progress(*parts, console=Console(stderr=True), transient=True) as progress:
        task = progress.add_task("", total=0)
        yield lambda done, total: progress.update(task, completed=done, total=total)


def _print(suite: SuiteResult, as_json: bool) -> None:
    from stlres_ros.formats.output import json_text
    from stlres_ros.regression.stored import as_data
    from stlres_ros.report.text.regression_table import regression_table

    print(json_text(as_data(suite)) if as_json else regression_table(suite))


def _write_files(suite: SuiteResult, arguments: argparse.Namespace) -> None:
    from stlres_ros.formats.output import json_text, write_atomically
    from stlres_ros.regression.stored import as_data
    from stlres_ros.report.junit import junit_xml

    if arguments.output:
        write_atomically(arguments.output, json_text(as_data(suite), indent=1) + "\n")
    if arguments.junit:
        write_atomically(arguments.junit, junit_xml(suite))
    if arguments.report:
        from stlres_ros.report.html.regression_page import regression_page

        write_atomically(arguments.report, regression_page(suite))
    if arguments.maps:
        from stlres_ros.report.plots.margin_map import save_margin_map

        for scenario in suite.scenarios:
            if scenario.sweep:
                # A name may hold slashes, and must not lead out of the folder.
                save_margin_map(scenario, arguments.maps / f"{quote(scenario.name, safe=' ')}.png")


def _exit_status(suite: SuiteResult) -> int:
    """A failure or a timeout outranks a crash, then a missing simulator, then a bad file."""
    if suite.passed:
        return 0
    if any(check.status == "failed" or check.fault == "timeout" for check in suite.checks):
        return 1
    faults = {check.fault for check in suite.checks}
    return BUG if "crash" in faults else UNAVAILABLE if "unavailable" in faults else BAD_INPUT


def _count(text: str) -> int:
    if not text.isdecimal() or not 1 <= int(text) <= 1024:
        raise argparse.ArgumentTypeError(f"expected a whole number from 1 to 1024, got {text!r}")
    return int(text)


def _fraction(text: str) -> float:
    value = non_negative(text)
    if value >= 1:
        raise argparse.ArgumentTypeError(f"expected a fraction such as 0.05 for 5%, got {text!r}")
    return value


def _server(text: str) -> tuple[str, int]:
    host, _, port = text.rpartition(":")
    if not host or not port.isdecimal() or not 0 < int(port) < 65536:
        raise argparse.ArgumentTypeError(f"expected the form localhost:2000, got {text!r}")
    return host, int(port)
