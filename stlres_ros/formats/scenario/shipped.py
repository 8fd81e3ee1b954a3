"""The scenarios that come with the package, however it was installed."""

from __future__ import annotations

import os
from pathlib import Path

from stlres_ros.errors import InputError
from stlres_ros.formats.text import no_such_file
from stlres_ros.shared_files import shared_folder
from stlres_ros.wording import listed, nearest, quoted


def shipped_folder() -> Path:
    """The folder of shipped scenarios."""
    return shared_folder("scenarios")


def shipped_names() -> list[str]:
    return sorted(path.stem for path in shipped_folder().glob("*.yaml"))


def find_scenario(path_or_name: str | os.PathLike[str]) -> Path:
    """The user's file if there is one, else the shipped scenario of that name."""
    path = Path(os.path.expanduser(path_or_name))
    written = os.fspath(path_or_name)
    if os.path.exists(path) and not path.is_dir():
        return path
    if written != path.name or path.suffix not in ("", ".yaml"):
        if os.path.isdir(path):
            return path
        raise no_such_file(path)
    names = shipped_names()
    if path.stem in names:
        return shipped_folder() / f"{path.stem}.yaml"
    if os.path.isdir(path):
        return path
    close = nearest(written, [*names, *(local.name for local in Path().glob("*.y*ml"))])
    guess = f"Did you mean {quoted(close)}? " if close else ""
    raise InputError(
        f"{written}: no such file or shipped scenario. {guess}Shipped: {listed(names, most=40)}."
    )
