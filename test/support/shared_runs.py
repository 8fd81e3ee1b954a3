"""Commands that take many seconds, run once for all the tests that read their results."""

import json
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import pytest
from support.carla_server import environment


class FinishedRun(NamedTuple):
    """A command that has ended, and the folder that it ran in. Tests only read that folder."""

    folder: Path
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out, parse_constant=lambda word: pytest.fail(f"{word} is not JSON"))


@contextmanager
def _locked(file):
    import fcntl

    with file.open("w") as stream:
        fcntl.flock(stream, fcntl.LOCK_EX)
        yield


@pytest.fixture(scope="session")
def run_once(request, tmp_path_factory):
    """`run_once(name, *arguments)` runs Python. A session fixture would, in each xdist worker."""
    base = tmp_path_factory.getbasetemp()
    if hasattr(request.config, "workerinput"):
        base = base.parent

    def run(name, *arguments):
        folder, result = base / name, base / f"{name}.json"
        with _locked(base / f"{name}.lock"):
            if not result.exists():
                folder.mkdir(exist_ok=True)
                done = subprocess.run(
                    [sys.executable, *arguments],
                    cwd=folder,
                    env=environment(),
                    capture_output=True,
                    text=True,
                    timeout=600,
                )
                result.write_text(json.dumps([done.returncode, done.stdout, done.stderr]))
        return FinishedRun(folder, *json.loads(result.read_text()))

    return run


@pytest.fixture(scope="session")
def rebuilt_paper(run_once):
    """`stlres paper --json` for every study, with its files in the run's folder."""
    return run_once("paper", "-m", "stlres_ros", "paper", "--output", ".", "--json")
