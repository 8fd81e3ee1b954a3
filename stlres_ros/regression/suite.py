"""From the paths that a user names to scenario files with distinct names."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from stlres_ros.errors import InputError
from stlres_ros.formats.scenario.shipped import find_scenario, shipped_folder

_SUFFIXES = (".yaml", ".yml")


@dataclass(frozen=True)
class Entry:
    """One scenario file of a suite.

    `name` is the path below the folder that was named, less its suffix.
    """

    name: str
    path: str


def find_entries(paths: Sequence[str]) -> list[Entry]:
    """Files, shipped names and the YAML under folders, each once. No path: the shipped suite."""
    found: dict[str, Entry] = {}
    for given in paths or [str(shipped_folder())]:
        if os.path.isdir(given):
            entries = _under(Path(given))
        else:
            path = find_scenario(given)
            entries = [Entry(path.stem, str(path))]
        for entry in entries:
            found.setdefault(os.path.realpath(entry.path), entry)
    uses = Counter(entry.name for entry in found.values())
    return [
        entry if uses[entry.name] == 1 else Entry(entry.path, entry.path)
        for entry in found.values()
    ]


def _under(folder: Path) -> list[Entry]:
    files = []
    # A folder that cannot be read must not pass as one with nothing to check.
    for parent, folders, names in os.walk(folder, onerror=_refuse):
        folders[:] = [name for name in folders if not name.startswith(".")]
        files += [Path(parent, name) for name in names if _is_scenario(name)]
    if not files:
        raise InputError(f"{folder}: holds no .yaml or .yml file. Name a folder of scenarios.")
    return [
        Entry(path.relative_to(folder).with_suffix("").as_posix(), str(path))
        for path in sorted(files)
    ]


def _is_scenario(name: str) -> bool:
    return name.lower().endswith(_SUFFIXES) and not name.startswith(".")


def _refuse(error: OSError) -> None:
    raise InputError(f"{error.filename}: cannot be read: {error.strerror}.")
