"""Fixtures for every test."""

import json
import os
import signal
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest

from stlres_ros.cli.main import main

# For `support`. Ubuntu 22.04's pytest, which `colcon test` runs, has no setting for this.
sys.path.insert(0, str(Path(__file__).parent))

# A shell's background job ignores SIGINT, and so would every process that a test interrupts.
signal.signal(signal.SIGINT, signal.default_int_handler)


@dataclass(frozen=True)
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self):
        """Standard output, which must be one strict JSON value and nothing else."""
        return json.loads(self.out, parse_constant=lambda word: pytest.fail(f"{word} is not JSON"))


@pytest.fixture
def stlres(capsys):
    """Runs the command in this process: `stlres("margin", "fire_truck", "--json").json`."""

    def run(*arguments):
        capsys.readouterr()
        try:
            status = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code
        return Outcome(status, *capsys.readouterr())

    return run


@pytest.fixture(scope="session")
def cases():
    """The folder of scenarios whose true resilience is in its expected.yaml."""
    return Path(__file__).with_name("cases")


@pytest.fixture(scope="session")
def data():
    """The folder of public recordings and benchmark models, which the repository does not hold."""
    folder = os.environ.get("STLRES_DATA")
    if not folder or not os.path.isdir(folder):
        pytest.skip("set STLRES_DATA to the folder of recordings and benchmark models")
    return Path(folder)
