"""Fixtures for every test."""

import gc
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

# The matrices are small, so BLAS threads only take cores from other tests and from the nodes.
os.environ.setdefault("OMP_NUM_THREADS", "1")

# For the workers and their children: glibc otherwise maps each large array afresh, page by page.
os.environ.setdefault("MALLOC_MMAP_THRESHOLD_", str(2**25))
os.environ.setdefault("MALLOC_TRIM_THRESHOLD_", str(2**26))

pytest_plugins = ["support.shared_runs", "support.skips"]


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_auto_num_workers(config):
    """For `-n auto`. A few chosen tests end sooner than workers can start."""
    option = config.option
    if option.keyword or option.capture == "no" or any(".py" in a for a in option.file_or_dir):
        return 0
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    # Many tests wait on processes for half of their time.
    return min(2 * cores, 16)


@pytest.hookimpl(hookwrapper=True)
def pytest_collection():
    """Nothing that is collected is garbage, and each worker would search it for a second."""
    gc.disable()
    yield
    gc.freeze()
    gc.enable()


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


@pytest.fixture
def save(tmp_path):
    """Writes text as UTF-8, or bytes, and returns the path."""

    def write(name, content):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def few_frames(monkeypatch):
    """For a demo in this process whose animation is not looked at: a tenth of its frames."""
    monkeypatch.setattr("stlres_ros.demo.pictures._FRAME_SECONDS", 1.0)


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
