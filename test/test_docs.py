"""Runs each page of the manual from top to bottom, in an empty folder, as a reader would."""

import doctest
import io
import os
import re
import shlex
import subprocess
import sys
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path

import pytest
from support.doc_examples import blocks_of

import stlres_ros
from stlres_ros.cli.main import COMMANDS, build_parser, main

ROOT = Path(__file__).parents[1]
PAGES = [*ROOT.glob("README.md"), *sorted(ROOT.glob("docs/*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)

_PYTHON = shlex.quote(sys.executable)
_PRELUDE = f"""
set -o pipefail
python() {{ {_PYTHON} "$@"; }}
python3() {{ {_PYTHON} "$@"; }}
stlres() {{ {_PYTHON} -m stlres_ros "$@"; }}
"""


def run_page(text, name):
    namespace = {"__name__": "__main__"}
    for block in blocks_of(text):
        where = f"{name}:{block.line}"
        if "not run" in block.marks:
            continue
        if "file" in block.marks:
            file = Path(block.marks["file"])
            file.parent.mkdir(parents=True, exist_ok=True)
            file.write_text(block.text, encoding="utf-8")
        elif block.language == "python":
            run_python(block.text, namespace, where)
        elif block.language == "yaml" and re.search(r"^format: 1\b", block.text, re.MULTILINE):
            Path("example.yaml").write_text(block.text, encoding="utf-8")
            stlres_ros.load("example.yaml")
        for command in block.commands:
            if command.is_self_contained:
                run_command(command, int(block.marks.get("exit", 0)), where)
            elif command.words[:1] == ["stlres"]:
                build_parser(command.words[1]).parse_args(command.words[1:])


def run_python(text, namespace, where):
    if not text.startswith(">>>"):
        program = compile(text, where, "exec")
        # These would join whatever ROS domain or CARLA server this machine has.
        if not re.search(r"^\s*(import|from) (rclpy|carla|launch)", text, re.MULTILINE):
            exec(program, namespace)
        return
    test = doctest.DocTestParser().get_doctest(text, namespace, where, None, None)
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    report = []
    result = runner.run(test, out=report.append, clear_globs=False)
    namespace.update(test.globs)
    assert not result.failed, "".join(report)


def run_command(command, status, where):
    is_plain = command.words[0] == "stlres" and not command.needs_a_shell
    ended, output = run_here(command) if is_plain else run_in_a_shell(command)
    seen = f"{where}: {command.line}\n{output}"
    assert ended == status, seen
    assert not command.output or command.is_shown_by(output), seen


def run_here(command):
    """Most examples end sooner than an interpreter can import numpy, scipy and matplotlib."""
    with redirect_stdout(io.StringIO()) as output, redirect_stderr(output):
        try:
            status = main(command.words[1:])
        except SystemExit as stop:
            status = stop.code
    return status, output.getvalue()


def run_in_a_shell(command):
    path = os.pathsep.join(filter(None, [str(ROOT), os.environ.get("PYTHONPATH")]))
    done = subprocess.run(
        ["bash", "-c", _PRELUDE + command.line],
        env={**os.environ, "PYTHONPATH": path, "PYTHONUNBUFFERED": "1"},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        timeout=300,
    )
    return done.returncode, done.stdout


@each_page
def test_examples(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "100")
    run_page(page.read_text(encoding="utf-8"), page.name)


@pytest.mark.parametrize(
    "text",
    [
        "```sh\nstlres margin \\\n  no_such_scenario\n```\n",
        "```console\n$ stlres --version\nstlres 99...\n```\n",
        "```console\n$ stlres --version | cat\nstlres 99...\n```\n",
        "<!-- exit: 1 -->\n```sh\nstlres --version\n```\n",
        "```python\nx = 1\n```\n```python\n>>> x + 1\n3\n```\n",
        "```yaml\nformat: 1\n```\n",
        "```sh\nstlres demo --no-such-flag\n```\n",
    ],
)
def test_a_wrong_example_is_caught(text, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises((AssertionError, stlres_ros.InputError, SystemExit)):
        run_page(text, "page")


@each_page
def test_links_lead_somewhere(page):
    prose = re.sub(r"(?s)```.*?```|`[^`\n]*`", "", page.read_text(encoding="utf-8"))
    for target, anchor in re.findall(r"\]\((?!\w+:)([^)#\s]*)#?([^)\s]*)\)", prose):
        file = page.parent / target if target else page
        assert file.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.+)", file.read_text(encoding="utf-8"), re.MULTILINE)
            anchors = [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]
            assert anchor in anchors, f"{target}#{anchor}"


@pytest.mark.parametrize("command", COMMANDS)
def test_every_flag_is_in_the_manual(command, stlres):
    manual = "\n".join(page.read_text(encoding="utf-8") for page in PAGES)
    usage = stlres(command, "--help").out.partition("\n\n")[0]
    assert set(re.findall(r"--[a-z-]+", usage)) - set(re.findall(r"--[a-z-]+", manual)) == set()
