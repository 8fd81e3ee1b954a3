"""The command's frame: help, exit statuses, and terminals and pipes that cannot take its output."""

import json
import os
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

from stlres_ros.cli import margin
from stlres_ros.cli.main import COMMANDS
from stlres_ros.errors import UnavailableError

ROOT = Path(__file__).parents[2]
DESIGNED = ["demo", "margin", "replay", "regress", "robustness", "timeline", "paper"]


def in_a_process(*arguments, stdout=subprocess.PIPE, options=(), **environment):
    return subprocess.run(
        [sys.executable, *options, "-m", "stlres_ros", *map(str, arguments)],
        env={**os.environ, "PYTHONPATH": str(ROOT), **environment},
        stdout=stdout,
        stderr=subprocess.PIPE,
        text=True,
        timeout=120,
    )


def libraries_imported_by(*arguments):
    done = in_a_process(*arguments, options=["-X", "importtime"])
    assert done.returncode == 0, done.stderr[-2000:]
    return {line.rpartition("|")[2].strip().partition(".")[0] for line in done.stderr.splitlines()}


def test_help_lists_the_commands(stlres):
    result = stlres("--help")
    assert result.status == 0
    assert all(f"\n    {name}" in result.out for name in DESIGNED)


@pytest.mark.parametrize("command", COMMANDS)
def test_each_command_has_help(stlres, command):
    result = stlres(command, "--help")
    assert result.status == 0
    assert result.out.startswith(f"usage: stlres {command}")


def test_the_version_is_the_manifests(stlres):
    version = ElementTree.parse(ROOT / "package.xml").findtext("version")
    assert stlres("--version").out == f"stlres {version}\n"


@pytest.mark.parametrize(
    "arguments", [[], ["margins"], ["margin"], ["margin", "fire_truck", "--req", "1"]]
)
def test_misuse_prints_the_usage_and_exits_with_2(stlres, arguments):
    result = stlres(*arguments)
    assert (result.status, result.out) == (2, "")
    assert "usage: stlres" in result.err


@pytest.mark.parametrize(
    ("failure", "status", "message"),
    [
        (UnavailableError("no server"), 3, "no server"),
        (KeyboardInterrupt(), 130, "interrupted"),
        (PermissionError(13, "Permission denied", "a.yaml"), 2, "a.yaml: Permission denied"),
        (MemoryError(), 2, "out of memory"),
    ],
)
def test_failures_become_a_line_and_a_status(stlres, monkeypatch, failure, status, message):
    def fail(arguments):
        raise failure

    monkeypatch.setattr(margin, "run", fail)
    result = stlres("margin", "fire_truck")
    assert (result.status, result.out) == (status, "")
    assert result.err.startswith(f"stlres: {message}")


def test_a_bug_is_not_a_failed_requirement(stlres, monkeypatch):
    monkeypatch.setattr(margin, "run", lambda arguments: 1 / 0)
    result = stlres("margin", "fire_truck", "--require", "1")
    assert (result.status, result.out) == (70, "")
    assert all(words in result.err for words in ("report it", "Traceback", "ZeroDivisionError"))


def test_a_bug_in_a_check_is_not_a_failed_expectation(stlres, monkeypatch):
    monkeypatch.setattr("stlres_ros.regression.runner.load", lambda *_, **__: 1 / 0)
    result = stlres("regress", "fire_truck")
    assert result.status == 70
    assert "ZeroDivisionError" in result.out


def test_a_message_holds_no_terminal_escapes(stlres):
    result = stlres("margin", "\x1b[2Jgone.yaml")
    assert result.status == 2
    assert "\x1b" not in result.err
    assert "gone.yaml" in result.err


@pytest.mark.parametrize("arguments", [["--help"], ["margin", "--help"]])
def test_help_does_not_wait_for_numpy(arguments):
    imported = libraries_imported_by(*arguments)
    assert "argparse" in imported
    assert not imported & {"numpy", "yaml", "rich"}


def test_a_driving_margin_imports_only_what_it_needs():
    imported = libraries_imported_by("margin", "fire_truck")
    assert "numpy" in imported
    assert not imported & {"matplotlib", "rich", "rclpy", "carla", "shapely"}


def test_a_closed_pipe_ends_it_quietly():
    reading, writing = os.pipe()
    os.close(reading)
    with os.fdopen(writing, "w") as pipe:
        done = in_a_process("margin", "fire_truck", "--json", stdout=pipe)
    assert (done.returncode, done.stderr) == (141, "")


def test_a_solver_that_fails_leaves_the_output_alone(tmp_path):
    file = tmp_path / "blow_up.yaml"
    model = "dynamics: {x: x^2 + d}, disturbances: {d: 1}, initial: {x: 0}"
    file.write_text(f"{{format: 1, {model}, spec: 'always[0,2] (x >= -1)'}}")
    assert json.loads(in_a_process("margin", file, "--json").stdout)["lower"] > 0
    done = in_a_process("margin", file)
    assert done.stdout.startswith("The formula holds")
    assert "lsoda" not in done.stdout.lower()


def test_an_ascii_terminal_gets_escapes_not_a_traceback():
    spec = "□[0,10] (speed <= 8)"
    done = in_a_process("margin", "fire_truck", "--spec", spec, PYTHONIOENCODING="ascii")
    assert done.returncode == 0
    assert "\\u25a1[0,10]" in done.stdout
