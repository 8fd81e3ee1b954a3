"""The flags that take a formula from a specification file of RTAMT or Breach."""

from __future__ import annotations

import argparse
import sys
from functools import partial
from pathlib import Path

from stlres_ros.cli.override_options import assignment
from stlres_ros.report.text.formatting import printable


def add_spec_file(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--spec-file",
        type=Path,
        metavar="FILE",
        help="an RTAMT or Breach specification: its last formula, or the one that --spec names",
    )
    parser.add_argument(
        "--spec-param",
        type=partial(assignment, example="tau=2.5"),
        action="append",
        default=[],
        metavar="NAME=NUMBER",
        help="set a parameter of the specification; may be repeated",
    )


def chosen_spec(arguments: argparse.Namespace) -> str | None:
    """The text of the one formula that --spec, --spec-file and --spec-param ask for, if any."""
    from stlres_ros import limits
    from stlres_ros.errors import InputError
    from stlres_ros.formats.text import as_text, read_bytes
    from stlres_ros.stl.syntax.parser import parse
    from stlres_ros.stl.syntax.specification import Specification, flattened
    from stlres_ros.wording import listed, located

    path, spec, given = arguments.spec_file, arguments.spec, dict(arguments.spec_param)
    if path is None and spec is None:
        if given:
            raise InputError("--spec-param: has no formula. Give --spec-file or --spec.")
        return None
    if path is None:
        with located("--spec"):
            return Specification(spec, given).formula() if given else flattened(spec)
    text = as_text(read_bytes(path, limits.MEGABYTE), path).read()
    with located(path):
        specification = Specification(text, given)
        formula = specification.formula(spec)
    with located(f"{path}: {listed([spec]) if spec else 'its last formula'}, written out"):
        parse(formula)
    if spec is None and (others := specification.passed_over()):
        note = f"{path}: its last formula is taken, and not {listed(others)}. Choose with --spec."
        print(f"stlres: {printable(note)}", file=sys.stderr)
    return formula
