"""`stlres paper`: the paper's table and figures, rebuilt from the shipped scenarios."""

from __future__ import annotations

import argparse
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from stlres_ros.cli.options import add_json, add_output_folder, check_outputs
from stlres_ros.paper.studies.catalogue import STUDIES, Study
from stlres_ros.report.text.formatting import printable

if TYPE_CHECKING:
    from stlres_ros.paper.studies.comparison import Comparison

_TABLE, _ENVELOPES = "table.csv", "envelopes.png"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    names = [study.name for study in STUDIES]
    parser.add_argument(
        "--study",
        action="append",
        choices=names,
        metavar="NAME",
        help=f"only this one; may be repeated ({', '.join(names)})",
    )
    add_output_folder(parser, "stlres_paper", "the table and the figures")
    add_json(parser)


def run(arguments: argparse.Namespace) -> int:
    from stlres_ros.formats.output import json_text, write_atomically
    from stlres_ros.paper.studies.table import comparison_data, table_csv, table_text

    folder = arguments.output
    studies = [study for study in STUDIES if not arguments.study or study.name in arguments.study]
    files = [folder / _TABLE, folder / _ENVELOPES, *(_figure(folder, study) for study in studies)]
    check_outputs(files, [])
    comparisons = list(_rebuild(studies, folder))
    write_atomically(folder / _TABLE, table_csv(comparisons))
    if arguments.json:
        rows = [comparison_data(comparison) for comparison in comparisons]
        print(json_text({"format": 1, "studies": rows, "files": files}))
    else:
        print(table_text(comparisons))
        print(f"\nThe table and {len(files) - 1} figures are in {printable(str(folder))}.")
    return 0


def _figure(folder: Path, study: Study) -> Path:
    return folder / f"{study.name}.png"


def _rebuild(studies: Sequence[Study], folder: Path) -> Iterator[Comparison]:
    """Draw the figures, with a progress bar on a terminal's standard error."""
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TimeElapsedColumn

    from stlres_ros.paper.studies.comparison import compare
    from stlres_ros.paper.studies.figures import save_envelopes, save_study
    from stlres_ros.paper.studies.random_runs import random_runs

    console = Console(stderr=True)
    parts = (BarColumn(), TimeElapsedColumn(), "{task.description}")
    with Progress(*parts, console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task("the three envelopes", total=1 + 2 * len(studies))
        save_envelopes(folder / _ENVELOPES)
        for study in studies:
            bar.update(task, advance=1, description=f"{study.title}: margins")
            comparison = compare(study)
            bar.update(task, advance=1, description=f"{study.title}: figure")
            runs = random_runs(comparison.scenario, comparison.level)
            save_study(_figure(folder, study), comparison, runs)
            yield comparison
