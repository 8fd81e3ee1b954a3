"""The released flags and JSON keys of `stlres`."""

import argparse
import shlex
from pathlib import Path

import pytest

from stlres_ros.cli.main import build_parser

COMMANDS = ["demo", "margin", "paper", "regress", "replay", "robustness", "timeline"]
RUNS = {
    "margin_driving": "margin fire_truck --require 1",
    "margin_equations": "margin equations.yaml",
    "margin_estimate": "margin motor_safety --method jordan",
    "margin_recording": "margin column.csv --ego van",
    "margin_ranking": "margin column.csv --require 1",
    "replay_driving": "replay fire_truck --level 3",
    "replay_equations": "replay equations.yaml --level 0.1 --profile random",
    "robustness": "robustness trace.csv --spec 'always (x <= 3)' --require 0.5",
    "timeline": "timeline column.csv --ego van --rate 1 --horizon 2 --require 0.1",
    "regress": "regress crossing.yaml swept.yaml --baseline results.json",
}
TRACKS = """\
id,t,x,y,yaw,length,width
van,0,0,0,0,5,2
van,2.5,25,0,0,5,2
van,5,50,0,0,5,2
car,0,25,0,0,4,1.8
car,2.5,50,0,0,4,1.8
car,5,75,0,0,4,1.8
"""


def flags_of(parser, command):
    for place, action in enumerate(parser._get_positional_actions(), 1):
        yield f"{command} positional {place}: takes {action.nargs or 1}"
    for action in parser._actions:
        for flag in action.option_strings:
            yield f"{command} {flag}: takes {1 if action.nargs is None else action.nargs}"
            if not action.required:
                yield f"{command} {flag}: is optional"
            if isinstance(action, argparse._AppendAction):
                yield f"{command} {flag}: may be repeated"
            for choice in action.choices or ():
                yield f"{command} {flag}: accepts {choice}"


def keys_of(value, path=""):
    if isinstance(value, dict):
        for key, inner in value.items():
            yield f"{path}.{key}"
            yield from keys_of(inner, f"{path}.{key}")
    elif isinstance(value, list):
        for inner in value:
            yield from keys_of(inner, f"{path}[]")


def test_every_released_flag_remains(lost):
    facts = list(flags_of(build_parser(None), "stlres"))
    for command in COMMANDS:
        (commands,) = build_parser(command)._get_positional_actions()
        facts += flags_of(commands.choices[command], command)
    assert lost("flags", facts) == []


@pytest.mark.parametrize("name", RUNS)
def test_every_released_json_key_remains(stlres, lost, in_samples, name):
    Path("column.csv").write_text(TRACKS)
    Path("trace.csv").write_text("t,x\n0,0\n1,2\n2,1\n")
    outcome = stlres(*shlex.split(RUNS[name]), "--json")
    assert outcome.status == 0, outcome.err
    assert lost(f"json_{name}", keys_of(outcome.json)) == []


@pytest.mark.slow
def test_every_released_json_key_of_the_paper_remains(rebuilt_paper, lost):
    assert rebuilt_paper.status == 0, rebuilt_paper.err
    assert lost("json_paper", keys_of(rebuilt_paper.json)) == []
