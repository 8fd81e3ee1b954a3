import shutil
from pathlib import Path

import pytest


@pytest.fixture
def samples(tmp_path):
    """A copy of the frozen format-1 files, which a test may change."""
    return shutil.copytree(Path(__file__).parent / "samples" / "format_1", tmp_path / "samples")
