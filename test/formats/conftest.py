import shutil
from pathlib import Path

import pytest


@pytest.fixture
def samples(tmp_path):
    """A copy of the frozen format-1 files, which a test may change."""
    return shutil.copytree(Path(__file__).parent / "samples" / "format_1", tmp_path / "samples")


@pytest.fixture
def save(tmp_path):
    """Writes text as UTF-8, or bytes, and returns the path."""

    def write(name, content):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write
