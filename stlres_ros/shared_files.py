"""The folders of data that come with the package, however it was installed."""

from __future__ import annotations

from pathlib import Path

from stlres_ros.errors import UnavailableError


def shared_folder(name: str) -> Path:
    package = Path(__file__).resolve().parent
    # A checkout keeps it beside the package; pip and colcon put it under the prefix's share/.
    candidates = [package.parent / name] if (package.parent / "package.xml").exists() else []
    candidates += [prefix / "share" / package.name / name for prefix in package.parents]
    for folder in candidates:
        if folder.is_dir():
            return folder
    raise UnavailableError(f"The shipped {name} folder is missing. Install stlres_ros again.")
