"""Telling scenarios, recordings and bags apart by their names."""

from __future__ import annotations

import os
from pathlib import Path


def is_recording(path: str | os.PathLike[str]) -> bool:
    """Whether the name is that of recorded traffic: CommonRoad, a track table or a bag."""
    file = Path(path)
    return is_bag(file) or is_commonroad(file) or file.suffix.lower() in (".csv", ".tsv", ".txt")


def is_commonroad(path: Path) -> bool:
    return path.suffix.lower() in (".xml", ".pb")


def is_bag(path: Path) -> bool:
    """A bag's folder, its metadata.yaml, or one of its storage files."""
    if os.path.isdir(path):
        return any(path.glob("*.db3*")) or any(path.glob("*.mcap*"))
    if path.name == "metadata.yaml":
        return is_bag(path.parent)
    return path.suffix in (".db3", ".mcap", ".zstd") or is_ros1_bag(path)


def is_ros1_bag(path: Path) -> bool:
    return path.name.endswith((".bag", ".bag.active")) and not os.path.isdir(path)
