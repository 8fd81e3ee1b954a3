"""Rules of the source that no linter checks."""

import ast
from collections import defaultdict
from functools import cache
from pathlib import Path

PACKAGE = Path(__file__).parents[1] / "stlres_ros"
MODEL_KINDS = {"Scene", "System", "DrivingModel", "OdeModel"}


@cache
def nodes():
    """The classes, calls and class patterns, each with its file."""
    return [
        (file.relative_to(PACKAGE).as_posix(), node)
        for file in sorted(PACKAGE.rglob("*.py"))
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8")))
        if isinstance(node, ast.ClassDef | ast.Call | ast.MatchClass)
    ]


def classes():
    return [(file, node) for file, node in nodes() if isinstance(node, ast.ClassDef)]


def classes_tested_by(node):
    """The names in the second argument of `isinstance`, or in a `case` of a `match`."""
    if isinstance(node, ast.Call) and ast.unparse(node.func) == "isinstance":
        tested = node.args[1]
    elif isinstance(node, ast.MatchClass):
        tested = node.cls
    else:
        return set()
    return {getattr(part, "id", None) or getattr(part, "attr", None) for part in ast.walk(tested)}


def test_one_place_asks_for_the_kind_of_model():
    asking = [file for file, node in nodes() if classes_tested_by(node) & MODEL_KINDS]
    assert asking == ["analysis/models/registry.py"]


def test_no_two_classes_share_a_name():
    homes = defaultdict(list)
    for file, node in classes():
        homes[node.name].append(file)
    assert "Scenario" in homes
    assert {name: files for name, files in homes.items() if len(files) > 1} == {}


def test_every_public_class_has_a_docstring():
    public = [(file, node) for file, node in classes() if not node.name.startswith("_")]
    assert public
    assert [f"{file}: {node.name}" for file, node in public if not ast.get_docstring(node)] == []
