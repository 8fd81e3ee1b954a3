"""`stlres margin`: the bracket of a scenario, or of the vehicles of a recording."""

from __future__ import annotations

import argparse
import sys
import time
from collections.abc import Mapping
from typing import TYPE_CHECKING

from stlres_ros.cli.options import add_json, add_report, check_outputs, non_negative, output_file
from stlres_ros.cli.recording_options import add_recording_options, load_scenarios
from stlres_ros.errors import InputError
from stlres_ros.report.text import columns, number, printable

if TYPE_CHECKING:
    from stlres_ros.formats.scenario import Scenario
    from stlres_ros.report.margin_summary import Finding
    from stlres_ros.resilience.paper.estimate import Estimate

# The paper's names are repeated here, since importing them would make --help wait for scipy.
METHODS = ("certified", "jordan", "absolute", "gronwall")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", metavar="FILE", help="a scenario file, a shipped one's name, or recorded traffic"
    )
    parser.add_argument("--spec", metavar="FORMULA", help="replace the scenario's formula")
    parser.add_argument(
        "--method",
        choices=METHODS,
        default=METHODS[0],
        help="the others add the paper's estimate, which is no certificate (default: %(default)s)",
    )
    parser.add_argument(
        "--require",
        type=non_negative,
        metavar="EPS",
        help="exit with 1 unless the certified lower bound is at least this",
    )
    parser.add_argument(
        "--witness",
        type=output_file,
        metavar="OUT.csv",
        help="save the disturbance that violates the formula, for `stlres replay`",
    )
    add_report(parser)
    add_json(parser)
    add_recording_options(parser)


def run(arguments: argparse.Namespace) -> int:
    from stlres_ros.formats.scenario import is_recording

    scenarios = load_scenarios(arguments.file, arguments)
    first = next(iter(scenarios.values()))
    check_outputs([arguments.witness, arguments.report], [first.path])
    if is_recording(arguments.file) and arguments.ego is None:
        return _run_ranking(scenarios, arguments)
    finding = _analyse(first, arguments)
    try:
        _write_files(finding, arguments)
    finally:
        _print(finding, arguments.json)
    return 1 if finding.met is False else 0


def _analyse(scenario: Scenario, arguments: argparse.Namespace) -> Finding:
    from stlres_ros.analysis import margin
    from stlres_ros.report.margin_summary import Finding

    estimate = _estimate(scenario, arguments.method)
    started = time.perf_counter()
    result = margin(scenario)
    return Finding(scenario, result, time.perf_counter() - started, arguments.require, estimate)


def _estimate(scenario: Scenario, method: str) -> Estimate | None:
    from stlres_ros.driving.scene import Scene
    from stlres_ros.formats.text import located

    if method == "certified":
        return None
    if isinstance(scenario.model, Scene):
        raise InputError(
            f"{scenario.path}: --method {method} is for equations and matrices, not for driving. "
            "Leave it out."
        )
    from stlres_ros.resilience.paper.estimate import estimate

    with located(f"{scenario.path}: --method {method}"):
        return estimate(scenario.model, scenario.formula, scenario.horizon, method)


def _write_files(finding: Finding, arguments: argparse.Namespace) -> None:
    from stlres_ros.formats.output import write_atomically

    if arguments.witness and finding.margin.witness:
        from stlres_ros.formats.witness_csv import write_witness

        write_witness(arguments.witness, finding.margin.witness)
    elif arguments.witness:
        name = printable(str(arguments.witness))
        print(f"stlres: there is no witness, so {name} was not written.", file=sys.stderr)
    if arguments.report:
        from stlres_ros.report.margin_page import margin_page

        write_atomically(arguments.report, margin_page(finding))


def _print(finding: Finding, as_json: bool) -> None:
    from stlres_ros.formats.output import json_text
    from stlres_ros.report.margin_summary import margin_data, margin_text

    print(json_text(margin_data(finding)) if as_json else margin_text(finding))


def _run_ranking(scenarios: Mapping[str, Scenario], arguments: argparse.Namespace) -> int:
    """The witness and the report are those of the least safe vehicle."""
    from stlres_ros.cli.ranking import rank, ranking_json, ranking_text
    from stlres_ros.formats.output import json_text
    from stlres_ros.report.margin_summary import Finding, margin_data, meets

    _estimate(next(iter(scenarios.values())), arguments.method)
    started = time.perf_counter()
    ranked = rank(scenarios)
    seconds, required = time.perf_counter() - started, arguments.require
    weakest = Finding(ranked[0].scenario, ranked[0].margin, seconds, required)
    short = [] if required is None else [r.ego for r in ranked if not meets(r.margin, required)]
    notes = list(dict.fromkeys(note for row in ranked for note in row.scenario.notes))
    try:
        _write_files(weakest, arguments)
    finally:
        if arguments.json:
            ranking = {"ego": ranked[0].ego, "ranking": ranking_json(ranked), "notes": notes}
            print(json_text({**margin_data(weakest), **ranking}))
        else:
            print(columns([("formula", weakest.scenario.spec)]), ranking_text(ranked), sep="\n\n")
            for note in notes:
                print(f"Note: {printable(note)}")
            if required is not None:
                print(
                    f"\nThe required margin of {number(required, 12)} is certified for "
                    f"{len(ranked) - len(short)} of {len(ranked)} vehicles."
                )
    return 1 if short else 0
