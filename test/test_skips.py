"""CI's guard against tests that quietly stop running."""

import re
import subprocess
import sys

import pytest
from support.carla_server import environment

IN_TESTS = """
import pytest

@pytest.fixture
def absent():
    pytest.skip("{word} in a fixture")

def test_fixture(absent): ...

@pytest.mark.skipif(True, reason="{word} by a mark")
def test_mark(): ...

def test_body():
    pytest.skip("{word} in the body")

@pytest.mark.xfail(reason="{word} as an expected failure")
def test_xfail():
    assert False

def test_that_passes(): ...
"""
AT_COLLECTION = 'import pytest\npytest.importorskip("not_a_module", reason="{word} at collection")'
GUARD = "--allowed-skips=allowed.txt"


def run_pytest(folder, words, *flags):
    (folder / "allowed.txt").write_text("# unlisted\n\nforeseen\n")
    for word in words:
        (folder / f"test_{word}.py").write_text(IN_TESTS.format(word=word))
        (folder / f"test_{word}_module.py").write_text(AT_COLLECTION.format(word=word))
    done = subprocess.run(
        [sys.executable, "-m", "pytest", "-p", "support.skips", *flags],
        cwd=folder,
        env=environment() | {"PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1", "PYTEST_ADDOPTS": ""},
        capture_output=True,
        text=True,
    )
    return done.returncode, done.stdout + done.stderr


@pytest.mark.parametrize("parallel", [False, True])
def test_each_kind_of_unlisted_skip_fails_the_run(tmp_path, parallel):
    flags = ["--continue-on-collection-errors"]
    if parallel:
        flags = ["-p", pytest.importorskip("xdist.plugin").__name__, "-n", "2"]
    status, output = run_pytest(tmp_path, ["foreseen", "unlisted"], GUARD, *flags)
    assert status == pytest.ExitCode.TESTS_FAILED, output
    assert set(re.findall(r"^a skip that allowed.txt does not allow: (.*)", output, re.M)) == {
        "unlisted in a fixture",
        "unlisted by a mark",
        "unlisted in the body",
        "unlisted as an expected failure",
        "unlisted at collection",
    }
    assert "2 failed, 2 passed, 4 skipped, 1 xfailed, 3 errors" in output


@pytest.mark.parametrize("only", ["test_unlisted_module.py", "test_unlisted.py::test_xfail"])
def test_one_is_enough(tmp_path, only):
    status, output = run_pytest(tmp_path, ["unlisted"], GUARD, only)
    assert status in (pytest.ExitCode.TESTS_FAILED, pytest.ExitCode.INTERRUPTED), output


@pytest.mark.parametrize(("word", "flags"), [("foreseen", [GUARD]), ("unlisted", [])])
def test_listed_skips_pass_and_so_do_all_without_the_flag(tmp_path, word, flags):
    status, output = run_pytest(tmp_path, [word], *flags)
    assert status == pytest.ExitCode.OK, output
    assert "1 passed, 4 skipped, 1 xfailed" in output


def test_a_missing_list_is_an_error(tmp_path):
    status, output = run_pytest(tmp_path, [], "--allowed-skips=absent.txt")
    assert status == pytest.ExitCode.USAGE_ERROR and "there is no file absent.txt" in output
