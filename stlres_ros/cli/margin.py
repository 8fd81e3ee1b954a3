"""`stlres margin`: the bracket of a scenario, or of the vehicles of a recording."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from stlres_ros.cli.main import INTERRUPTED
from stlres_ros.cli.options import (
    add_json,
    add_report,
    check_outputs,
    non_negative,
    output_file,
    positive,
)
from stlres_ros.cli.parameter_options import add_parameter_options, check_offline, given_parameters
from stlres_ros.cli.progress import closing_bracket, with_progress
from stlres_ros.cli.recording_options import (
    add_recording_options,
    recording_request,
    refuse_recording_options,
)
from stlres_ros.cli.spec_options import add_spec_file, chosen_spec
from stlres_ros.errors import InputError
from stlres_ros.report.text.formatting import printable

if TYPE_CHECKING:
    from stlres_ros.analysis.margin import MarginReport
    from stlres_ros.formats.recordings.recording import Recording
    from stlres_ros.formats.scenario.scenario import Scenario
    from stlres_ros.paper.methods.estimate import Estimate

CERTIFIED = "certified"
# The paper's names are repeated here, since importing them would make --help wait for scipy.
METHODS = (CERTIFIED, "jordan", "absolute", "gronwall")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", metavar="FILE", help="a scenario file, a shipped one's name, or recorded traffic"
    )
    parser.add_argument("--spec", metavar="FORMULA", help="replace the scenario's formula")
    add_spec_file(parser)
    parser.add_argument(
        "--method",
        choices=METHODS,
        default=CERTIFIED,
        help="add one of the paper's estimates, which certify nothing (default: the bracket alone)",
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
    parser.add_argument(
        "--time-limit",
        type=positive,
        metavar="SECONDS",
        help="stop after about this long, with the best bracket so far",
    )
    add_report(parser)
    add_json(parser)
    add_parameter_options(parser)
    add_recording_options(parser)


def run(arguments: argparse.Namespace) -> int:
    from stlres_ros.formats.recordings.file_kinds import is_recording
    from stlres_ros.formats.scenario.scenario import load_with

    arguments.spec = chosen_spec(arguments)
    check_offline(given := given_parameters(arguments))
    recording = None
    if is_recording(arguments.file):
        request = recording_request(arguments)
        scenarios = request.scenarios(recording := request.read())
    else:
        refuse_recording_options(arguments.file, arguments)
        scenarios = {arguments.file: load_with(given, arguments.file, arguments.spec)}
    first = next(iter(scenarios.values()))
    check_outputs([arguments.witness, arguments.report], [first.path, arguments.spec_file])
    if recording and arguments.ego is None:
        return _run_ranking(recording, scenarios, arguments)
    return _run_one(first, arguments)


def _run_one(scenario: Scenario, arguments: argparse.Namespace) -> int:
    from stlres_ros.analysis.margin import margin_report
    from stlres_ros.formats.output import json_text
    from stlres_ros.report.text.margin_summary import margin_data, margin_text

    estimate = None if arguments.method == CERTIFIED else _estimate(scenario, arguments.method)
    with closing_bracket(arguments.time_limit) as watch:
        report = margin_report(scenario, arguments.require, estimate)
    try:
        _write_files(report, arguments)
    finally:
        print(json_text(margin_data(report)) if arguments.json else margin_text(report))
    if watch.interrupted:
        return INTERRUPTED
    return 1 if report.met is False else 0


def _estimate(scenario: Scenario, method: str) -> Estimate:
    from stlres_ros.analysis.margin import paper_estimate
    from stlres_ros.wording import located

    with located(f"{scenario.path}: --method {method}"):
        return paper_estimate(scenario, method)


def _run_ranking(
    recording: Recording, scenarios: Mapping[str, Scenario], arguments: argparse.Namespace
) -> int:
    """The witness and the report are those of the least safe vehicle."""
    from stlres_ros.analysis.ranking import rank
    from stlres_ros.formats.output import json_text
    from stlres_ros.report.text.ranking_table import ranking_data, ranking_rows, ranking_text

    if arguments.method != CERTIFIED or arguments.time_limit:
        flag = "--time-limit" if arguments.time_limit else "--method"
        raise InputError(f"{arguments.file}: {flag} is for one vehicle. Choose it with --ego.")
    egos = with_progress(scenarios.items(), "Ranking", len(scenarios))
    ranking = rank(recording, egos, arguments.require)
    try:
        _write_files(ranking.weakest, arguments, ranking_rows(ranking))
    finally:
        print(json_text(ranking_data(ranking)) if arguments.json else ranking_text(ranking))
    return 0 if ranking.passing == len(scenarios) else 1


def _write_files(
    report: MarginReport, arguments: argparse.Namespace, ranking: Sequence[Sequence[str]] = ()
) -> None:
    from stlres_ros.formats.output import write_atomically

    if arguments.witness and report.margin.witness:
        from stlres_ros.formats.tables.witness_csv import write_witness

        write_witness(arguments.witness, report.margin.witness)
    elif arguments.witness:
        name = printable(str(arguments.witness))
        print(f"stlres: there is no witness, so {name} was not written.", file=sys.stderr)
    if arguments.report:
        from stlres_ros.report.html.margin_page import margin_page

        write_atomically(arguments.report, margin_page(report, ranking))
