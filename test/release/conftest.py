"""What has been released, as one fact to a line in frozen/. Lines may be added, never changed."""

import shutil
from pathlib import Path

import pytest

HERE = Path(__file__).parent


@pytest.fixture(scope="session")
def lost():
    """`lost(name, facts)` lists the lines of frozen/`name`.txt that are not among `facts`."""

    def compare(name, facts):
        released = (HERE / "frozen" / f"{name}.txt").read_text().splitlines()
        assert released, f"nothing is frozen for {name}"
        return sorted(set(released) - set(facts))

    return compare


@pytest.fixture
def in_samples(tmp_path, monkeypatch):
    """Work in a copy of the frozen format-1 files."""
    samples = HERE.parent / "formats" / "samples" / "format_1"
    monkeypatch.chdir(shutil.copytree(samples, tmp_path / "samples"))
