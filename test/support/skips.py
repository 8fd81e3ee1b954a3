"""A pytest plugin: with `--allowed-skips=FILE`, any other skip or expected failure fails.

Each line of the file is part of an allowed reason. Lines that start with # are comments.
"""

from pathlib import Path

import pytest


def pytest_addoption(parser):
    parser.addoption(
        "--allowed-skips", metavar="FILE", help="fail each skip whose reason is not in this file"
    )


def pytest_configure(config):
    if name := config.getoption("--allowed-skips"):
        config.pluginmanager.register(SkipGuard(Path(name)))


class SkipGuard:
    """Changes each report where it is made, so that xdist's workers send it on as a failure."""

    def __init__(self, file: Path):
        if not file.is_file():
            raise pytest.UsageError(f"--allowed-skips: there is no file {file}")
        lines = map(str.strip, file.read_text(encoding="utf-8").splitlines())
        self._file, self._allowed = file, [line for line in lines if line and line[0] != "#"]

    @pytest.hookimpl(hookwrapper=True, tryfirst=True)
    def pytest_make_collect_report(self):
        self._check((yield).get_result())

    @pytest.hookimpl(hookwrapper=True, tryfirst=True)
    def pytest_runtest_makereport(self):
        self._check((yield).get_result())

    def _check(self, report):
        if not report.skipped:
            return
        is_xfail = hasattr(report, "wasxfail")
        reason = report.wasxfail if is_xfail else report.longrepr[2].removeprefix("Skipped: ")
        if not any(words in reason for words in self._allowed):
            report.outcome = "failed"
            report.longrepr = f"a skip that {self._file} does not allow: {reason}"
            if is_xfail:
                del report.wasxfail  # Or pytest would not count the failure.
