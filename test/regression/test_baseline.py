import json
import re
import shlex

import pytest
from support.regression_files import following, tank

pytestmark = pytest.mark.usefixtures("no_workers")

LAX = {"random_runs": 0}


def baseline_checks(outcome):
    return {
        (scenario["name"], *case["values"].values(), check["name"]): check["status"]
        for scenario in outcome.json["scenarios"]
        for case in scenario["cases"]
        for check in case["checks"]
        if check["name"].startswith("baseline")
    }


def test_only_a_margin_that_shrank_fails(stlres, tmp_path):
    old, new, saved = tmp_path / "old", tmp_path / "new", tmp_path / "old.json"
    for name in ("same", "safer", "worse", "gone"):
        tank(old / f"{name}.yaml", expect=LAX)
    tank(old / "unlimited.yaml", spec="always[0,4] (t <= 5)", expect=LAX)
    following(old / "road.yaml", expect=LAX)
    assert stlres("regress", old, "--output", saved).status == 0

    for name, limit in {"same": 2, "safer": 3, "worse": 1.98, "added": 1, "unlimited": 2}.items():
        tank(new / f"{name}.yaml", limit, expect=LAX)
    # Nearer, but asked to keep less room: only the contact margin shrinks.
    lead = {"size": [4, 2], "plan": {"start": [-1, 0], "heading_deg": 0, "speed": 5}}
    spec = "always[0,2] (clearance(lead) >= 0.5)"
    following(new / "road.yaml", others={"lead": lead}, spec=spec, expect=LAX)
    outcome = stlres("regress", new, "--baseline", saved, "--json")

    assert outcome.status == 1
    assert baseline_checks(outcome) == {
        ("added", "baseline: margin"): "skipped",
        ("road", "baseline: margin"): "passed",
        ("road", "baseline: contact"): "failed",
        ("safer", "baseline: margin"): "passed",
        ("same", "baseline: margin"): "passed",
        ("unlimited", "baseline: margin"): "failed",
        ("worse", "baseline: margin"): "failed",
    }
    assert "In the baseline but not run: gone." in outcome.json["notes"]
    lenient = stlres("regress", new / "worse.yaml", "--baseline", saved, "--tolerance", 0.02)
    assert lenient.status == 0
    edited = stlres("regress", new / "same.yaml", "--baseline", saved, "--set", "initial.x=1")
    assert edited.status == 1 and "shrank from 0." in edited.out


def test_a_sweep_is_compared_point_by_point_and_its_command_repeats_one(stlres, tmp_path):
    file, saved = tmp_path / "suite" / "deep" / "t.yaml", tmp_path / "old.json"
    tank(file, sweep={"parameters.limit": [1, 2]}, expect=LAX)
    stlres("regress", tmp_path / "suite", "--output", saved)
    tank(file, rate=2, sweep={"parameters.limit": [4, 2]}, expect=LAX)
    outcome = stlres("regress", tmp_path / "suite", "--baseline", saved)
    (command,) = re.findall("repeat: stlres (.*)", outcome.out)
    again = stlres(*shlex.split(command), "--json")
    assert (outcome.status, again.status) == (1, 1)
    assert baseline_checks(again) == {("t", 2, "baseline: margin"): "failed"}


def stored(name="t", lower=0.5, version=1):
    case = {"values": {}, "margin": {"lower": lower}, "contact": None}
    return json.dumps(
        {"format": version, "scenarios": [{"name": name, "path": "", "cases": [case]}]}
    )


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_baseline_that_powershell_saved(stlres, tmp_path, encoding):
    (tmp_path / "old.json").write_text(stored(lower=0.6), encoding=encoding)
    outcome = stlres("regress", tank(tmp_path / "t.yaml"), "--baseline", tmp_path / "old.json")
    assert outcome.status == 1 and "shrank from 0.6" in outcome.out


@pytest.mark.parametrize(
    ("content", "flags", "message"),
    [
        (None, [], "cannot be read"),
        ("", [], "not a file of regression results"),
        ("[1]", [], "not a file of regression results"),
        (stored(lower=float("nan")), [], "not a file of regression results"),
        (stored(version=2), [], "another format"),
        (stored(name="other"), [], "none of these scenarios"),
        (stored(), ["--output", "old.json"], "is an input"),
    ],
)
def test_an_unusable_baseline_is_refused(stlres, tmp_path, monkeypatch, content, flags, message):
    monkeypatch.chdir(tmp_path)
    if content is not None:
        (tmp_path / "old.json").write_text(content)
    outcome = stlres("regress", tank(tmp_path / "t.yaml"), "--baseline", "old.json", *flags)
    assert (outcome.status, outcome.out) == (2, "")
    assert "old.json" in outcome.err and message in outcome.err
