"""What the package exports, and whether its two manifests declare what it imports."""

import ast
import re
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

import stlres_ros

ROOT = Path(__file__).parents[1]
# The name to import, then the names on PyPI and in rosdep.
REQUIRED = {
    "matplotlib": ("matplotlib", "python3-matplotlib"),
    "numpy": ("numpy", "python3-numpy"),
    "PIL": ("pillow", "python3-pil"),
    "rich": ("rich", "python3-rich"),
    "scipy": ("scipy", "python3-scipy"),
    "shapely": ("shapely", "python3-shapely"),
    "transforms3d": ("transforms3d", "python3-transforms3d"),
    "yaml": ("pyyaml", "python3-yaml"),
}
BROUGHT_BY_EXTRAS = {"carla", "commonroad", "dask", "distributed", "rosbags", "apsw", "lxml"}
BROUGHT_BY_SCENARIO_RUNNER = {"srunner", "py_trees"}


def imported():
    for file in [*ROOT.glob("stlres_ros/**/*.py"), *ROOT.glob("launch/*.py")]:
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from (alias.name.partition(".")[0] for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and not node.level:
                yield node.module.partition(".")[0]


def test_every_library_that_is_imported_is_declared():
    declared = {e.text for e in ElementTree.parse(ROOT / "package.xml").iter("exec_depend")}
    libraries = set(imported()) - sys.stdlib_module_names - {"stlres_ros"}
    assert libraries - BROUGHT_BY_EXTRAS - BROUGHT_BY_SCENARIO_RUNNER - declared == set(REQUIRED)
    assert {key for key in declared if "python3-" in key} == {key for _, key in REQUIRED.values()}
    listed = re.search(r"install_requires=\[(.*?)\]", (ROOT / "setup.py").read_text(), re.DOTALL)
    assert set(re.findall(r'"([\w-]+)', listed[1])) == {name for name, _ in REQUIRED.values()}


def test_the_public_names():
    assert stlres_ros.__all__ == [
        "InputError",
        "Monitor",
        "from_dict",
        "load",
        "margin",
        "parse",
        "robustness",
    ]
    assert all(callable(getattr(stlres_ros, name)) for name in stlres_ros.__all__)
    with pytest.raises(AttributeError, match="no attribute 'margins'"):
        _ = stlres_ros.margins
