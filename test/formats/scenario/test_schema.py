import copy
import json
from importlib import resources

import pytest
import yaml

from stlres_ros import InputError, load
from stlres_ros.formats.scenario.shipped import shipped_folder
from stlres_ros.presets import PRESETS

jsonschema = pytest.importorskip("jsonschema")

SCHEMA = json.loads((resources.files("stlres_ros") / "formats/scenario.schema.json").read_text())
VALIDATOR = jsonschema.Draft7Validator(SCHEMA)
REPLACEMENTS = [None, -1, 0, 0.5, 2, 1e12, "word", "1e-3", [], [1], [1, 2], [[1]], {}, {"a": 1}]
# Here the loader checks meaning (names, formulas, shapes, files, order), which a schema cannot.
MEANING = {"spec", "dynamics", "initial", "parameters", "matrices", "sweep", "horizon"}
MEANING |= {"disturbances", "margin", "wheelbase"}
STOPPING = """
format: 1
preset: road
ego:
  size: [4, 2]
  plan: plan.csv
  reaction_time: 1
  braking: 5
  padding: [0.5, 0.2]
  side_slip: true
ignore_followers: true
others: {braking: 4}
disturbances: {speed: 1}
spec: always[0,4] (speed <= 9)
expect:
  closed_loop:
    withstands: 1
    search_runs: 3
    runs: [{level: 1, outcome: satisfied, online_margin: {at_least: 1}}]
"""


def test_the_schema_is_a_schema():
    jsonschema.Draft7Validator.check_schema(SCHEMA)


def test_the_schema_lists_the_presets():
    assert SCHEMA["properties"]["preset"]["enum"] == list(PRESETS)


def test_every_shipped_scenario_and_case_is_valid(cases):
    paths = [
        *shipped_folder().glob("*.yaml"),
        *set(cases.glob("*.yaml")) - {cases / "expected.yaml"},
    ]
    assert len(paths) > 30
    for path in paths:
        assert not list(VALIDATOR.iter_errors(yaml.safe_load(path.read_text()))), path


def changes(value, keys=()):
    """Each way to change one value, remove one key or add one."""
    if keys:
        yield from ((keys, "set", new) for new in REPLACEMENTS)
        yield keys, "remove", None
    if isinstance(value, dict):
        yield (*keys, "unknown"), "set", 1
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value)):
            yield from changes(value[key], (*keys, key))


def changed(document, keys, action, new):
    document = parent = copy.deepcopy(document)
    for key in keys[:-1]:
        parent = parent[key]
    if action == "remove":
        del parent[keys[-1]]
    else:
        parent[keys[-1]] = new
    return document


@pytest.mark.parametrize("name", ["equations", "matrices", "driving", "stopping"])
def test_schema_and_loader_agree_on_every_small_change(samples, name):
    (samples / "stopping.yaml").write_text(STOPPING)
    original = yaml.safe_load((samples / f"{name}.yaml").read_text())
    assert VALIDATOR.is_valid(original)
    disagreements, refused = [], 0
    for keys, action, new in changes(original):
        document = changed(original, keys, action, new)
        (samples / "changed.yaml").write_text(json.dumps(document))
        try:
            loads = bool(load(samples / "changed.yaml"))
        except InputError:
            loads, refused = False, refused + 1
        if loads:
            # The loader takes a number for a description as text.
            agree = VALIDATOR.is_valid(document) or keys == ("description",)
        else:
            about_meaning = isinstance(new, str) or MEANING & set(keys)
            agree = about_meaning or not VALIDATOR.is_valid(document)
        if not agree:
            disagreements.append((keys, action, new, loads))
    assert not disagreements
    assert refused > 100
