"""Picks the subcommand, and turns failures into messages and exit statuses."""

from __future__ import annotations

import argparse
import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from stlres_ros import __version__
from stlres_ros.errors import InputError, UnavailableError
from stlres_ros.report.text.formatting import printable

COMMANDS = {
    "demo": "play the fire-truck story over ROS 2 nodes",
    "margin": "find how large a disturbance a scenario can take",
    "replay": "simulate one disturbed run",
    "regress": "check scenarios against their expect blocks",
    "robustness": "judge a recorded trace against a formula",
    "timeline": "run the online monitor over a recording",
    "paper": "rebuild the paper's table and figures",
}

BAD_INPUT = 2
UNAVAILABLE = 3
BUG = 70  # EX_SOFTWARE of sysexits.h
# What a shell reports for a process that SIGINT or SIGPIPE ended.
INTERRUPTED = 130
PIPE_CLOSED = 141

_ASK_FOR_REPORT = (
    f"this is a bug in stlres_ros {__version__}. "
    "Please report it, with the command, its input and the traceback below."
)

EPILOG = """\
start with:
  stlres margin fire_truck
  stlres COMMAND --help

exit status: 0 done, 1 a requirement or expectation failed, 2 bad input,
3 simulator, ROS or an optional library not available, 70 a bug in stlres"""


def main(argv: Sequence[str] | None = None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        # Formulas and names may hold characters that the terminal's encoding lacks.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        try:
            return _run(sys.argv[1:] if argv is None else argv)
        finally:
            # Otherwise a closed pipe shows only as Python exits, where nothing can catch it.
            print(end="", flush=True)
    except InputError as error:
        return _fail(str(error), BAD_INPUT)
    except UnavailableError as error:
        return _fail(str(error), UNAVAILABLE)
    except KeyboardInterrupt:
        return _fail("interrupted", INTERRUPTED)
    except BrokenPipeError:
        _discard_output()
        return PIPE_CLOSED
    except OSError as error:
        _discard_output()
        place = f"{error.filename}: " if error.filename else ""
        return _fail(f"{place}{error.strerror or error}", BAD_INPUT)
    except MemoryError:
        return _fail("out of memory; shorten the horizon or use a smaller input", BAD_INPUT)
    except Exception:
        import traceback

        # Python's own status would be 1, which here says that a requirement failed.
        return _fail(f"{_ASK_FOR_REPORT}\n{traceback.format_exc().rstrip()}", BUG)


def build_parser(command: str | None) -> argparse.ArgumentParser:
    """The parser, with the flags of `command` alone: the others' modules stay unimported."""
    parser = argparse.ArgumentParser(
        prog="stlres",
        description="How large a disturbance can a system take and still meet its STL formula?",
        epilog=EPILOG,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"stlres {__version__}")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        # An abbreviated flag would break as soon as a later one began the same way.
        subparser = subparsers.add_parser(
            name,
            help=summary,
            description=f"{summary[0].upper()}{summary[1:]}.",
            allow_abbrev=False,
        )
        if name == command:
            module = import_module(f"stlres_ros.cli.{name}")
            module.add_arguments(subparser)
            subparser.set_defaults(run_command=module.run)
    return parser


def _run(argv: Sequence[str]) -> int:
    parser = build_parser(next((word for word in argv if word in COMMANDS), None))
    if not argv:
        parser.print_help(sys.stderr)
        return BAD_INPUT
    arguments = parser.parse_args(argv)
    if getattr(arguments, "json", False) and sys.stdout and sys.stdout is sys.__stdout__:
        _reserve_output()
    return int(arguments.run_command(arguments))


def _reserve_output() -> None:
    """Send what compiled code prints to standard error: old scipy's LSODA would spoil the JSON."""
    sys.stdout = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)


def _fail(message: str, status: int) -> int:
    print("stlres: " + "\n".join(map(printable, message.split("\n"))), file=sys.stderr)
    return status


def _discard_output() -> None:
    """Drop what standard output cannot take, or Python would try again as it exits."""
    try:
        print(end="", flush=True)
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
