"""`stlres regress`: its verdicts, its files, and the commands that it prints."""

import json
import os
import re
import shlex
import subprocess
import sys
from dataclasses import replace
from xml.etree import ElementTree

import pytest
from support.regression_files import following, tank

from stlres_ros.analysis import margin as analysis
from stlres_ros.formats.scenario.scenario import load
from stlres_ros.regression.case import Case
from stlres_ros.regression.checks import check_case
from stlres_ros.sim.registry import SimulatorSettings

pytestmark = pytest.mark.usefixtures("no_workers")

AWKWARD = "it's <a> & $(b) é"


def checked(path):
    result = check_case(Case(str(path), {}, load(path)), SimulatorSettings())
    return {check.name: check for check in result.checks}


def failures(path):
    return {name: c.detail for name, c in checked(path).items() if c.status in ("failed", "error")}


def repeats(text):
    """The arguments of each command that is offered."""
    commands = [shlex.split(line) for line in re.findall(r"^  repeat: (.*)$", text, re.MULTILINE)]
    assert all(command[0] == "stlres" for command in commands)
    return [command[1:] for command in commands]


def test_what_is_checked_with_no_expect_block(tmp_path):
    checks = checked(following(tmp_path / "f.yaml", expect={}))
    seeds = [f"inside: random, seed {seed}" for seed in range(5)]
    assert list(checks) == ["margin", "inside: witness", *seeds, "beyond: witness"]
    assert {check.status for check in checks.values()} == {"passed"}


@pytest.mark.parametrize(
    ("expect", "failing"),
    [
        ({"margin": {"at_least": 1.98, "at_most": 2.02}, "contact": {"at_least": 2.97}}, None),
        ({"margin": {"at_least": 2.01}}, "margin"),
        ({"margin": {"at_most": 1.99}}, "margin"),
        ({"contact": {"at_least": 3.01}}, "contact margin"),
        ({"contact": {"at_most": 2.99}}, "contact margin"),
    ],
)
def test_limits(tmp_path, expect, failing):
    file = following(tmp_path / "f.yaml", expect={**expect, "random_runs": 0})
    assert list(failures(file)) == ([failing] if failing else [])


def test_each_outcome_of_a_run(tmp_path):
    outcomes = ("satisfied", "violated", "near_miss", "collided")
    runs = [
        {"level": x, "outcome": o, "profile": "constant"} for x in (1, 2.5, 4) for o in outcomes
    ]
    checks = checked(following(tmp_path / "f.yaml", expect={"runs": runs, "random_runs": 0}))
    passed = [check.status == "passed" for name, check in checks.items() if name.startswith("run")]
    assert passed == [*(1, 0, 0, 0), *(0, 1, 1, 0), *(0, 1, 0, 1)]


def test_a_violated_nominal_fails_unless_it_is_expected(tmp_path):
    assert "above 0" in failures(tank(tmp_path / "t.yaml", limit=-1, expect={}))["margin"]
    assert not failures(tank(tmp_path / "t.yaml", limit=-1, expect={"margin": {"at_most": 0}}))


def test_an_infinite_margin_passes_with_nothing_beyond_it(tmp_path):
    checks = checked(following(tmp_path / "f.yaml", others={}, spec="always[0,2] lateral <= 1"))
    assert [check.status for check in checks.values()] == ["passed"] * 3 + ["skipped"]


@pytest.mark.parametrize("make", [tank, following])
@pytest.mark.parametrize(("factor", "caught"), [(1.1, "inside: witness"), (0.9, "beyond: witness")])
def test_the_replays_catch_a_wrong_bracket(tmp_path, monkeypatch, make, factor, caught):
    file = make(tmp_path / "s.yaml", expect={"random_runs": 0})
    true = analysis.margin(load(file))
    witness = replace(true.witness, d={name: factor * d for name, d in true.witness.d.items()})
    wrong = replace(true, lower=factor * true.lower, upper=factor * true.upper, witness=witness)
    monkeypatch.setattr(analysis, "margin", lambda scenario: wrong)
    assert list(failures(file)) == [caught]


def test_a_mixed_suite_keeps_every_result(stlres, tmp_path):
    junitparser = pytest.importorskip("junitparser")
    suite, out = tmp_path / "suite", tmp_path / "out"
    tank(suite / "good.yaml")
    tank(suite / f"{AWKWARD}.yaml", limit=1)
    following(suite / "road" / "good.yml")
    (suite / "broken.yaml").write_text("format: 1\nspec: [\n")
    (suite / ".hidden.yaml").write_text("not a scenario")
    files = ["--junit", out / "j.xml", "--output", out / "r.json", "--report", out / "r.html"]
    outcome = stlres("regress", suite, suite / "good.yaml", *files)

    assert (outcome.status, outcome.err) == (1, "")
    assert re.search(
        r"^good +\[0\.[45]\d*, 0\.5\d*\] +- +1 +4/4 +passed$", outcome.out, re.MULTILINE
    )
    assert "2 of 4 scenarios passed, 1 failed, 1 could not be checked." in outcome.out
    assert f"{suite / 'broken.yaml'}:" in outcome.out and "Traceback" not in outcome.out

    stored = json.loads((out / "r.json").read_text())
    statuses = {"broken": "error", "good": "passed", AWKWARD: "failed", "road/good": "passed"}
    assert {scenario["name"]: scenario["status"] for scenario in stored["scenarios"]} == statuses
    assert (stored["format"], stored["passed"]) == (1, False)
    (road,) = stored["scenarios"][3]["cases"]
    assert road["margin"] == pytest.approx({"lower": 2, "upper": 2}, rel=0.005)
    assert road["contact"] == pytest.approx({"lower": 3, "upper": 3}, rel=0.005)

    xml = junitparser.JUnitXml.fromfile(str(out / "j.xml"))
    assert (xml.tests, xml.failures, xml.errors) == (13, 1, 1)
    root = ElementTree.parse(out / "j.xml").getroot()
    assert set(root.attrib) == {"name", "time", "tests", "failures", "errors"}
    assert all("skipped" in group.attrib for group in root)
    faults = {
        (group.name, test.name): test.result for group in xml for test in group if test.result
    }
    assert list(faults) == [("broken", "load"), (AWKWARD, "margin")]
    assert "Repeat with: stlres regress" in faults[AWKWARD, "margin"][0].text
    assert "<a> &" not in (out / "r.html").read_text(encoding="utf-8")

    assert [stlres(*arguments).status for arguments in repeats(outcome.out)] == [2, 1]


@pytest.mark.skipif(sys.platform == "win32", reason="needs a POSIX shell")
def test_a_shell_repeats_the_very_run_that_failed(stlres, tmp_path):
    run = {"level": 0.1 + 0.2, "profile": "random", "seed": 4, "outcome": "violated"}
    file = tank(
        tmp_path / f"{AWKWARD}.yaml",
        initial={"x": [-0.1, 0.1]},
        sweep={"parameters.rate": [0.7]},
        expect={"runs": [run], "random_runs": 0},
    )
    outcome = stlres("regress", file, "--json")
    check = outcome.json["scenarios"][0]["cases"][0]["checks"][-1]
    assert (outcome.status, check["status"]) == (1, "failed")
    script = f'stlres() {{ "$0" -m stlres_ros "$@"; }}; {check["command"]} --json'
    done = subprocess.run(["sh", "-c", script, sys.executable], capture_output=True, check=True)
    again = json.loads(done.stdout)
    assert again["satisfied"] and f"robustness {again['robustness']:.4g}" in check["detail"]
    assert again["achieved_level"] == 0.1 + 0.2


def test_a_vehicle_that_never_appears_is_pointed_out(stlres, tmp_path):
    (tmp_path / "late.csv").write_text("t,x,y,yaw\n100,0,0,0\n101,5,0,0\n")
    file = following(tmp_path / "f.yaml", others={"lead": {"size": [4, 2], "plan": "late.csv"}})
    assert "f: lead exists only from 100 s" in stlres("regress", file).out


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_a_terminal_gets_a_progress_bar_and_the_json_stays_clean(tmp_path):
    file = tank(tmp_path / "t.yaml", sweep={"parameters.limit": [2, 3, 4]})
    screen, terminal = os.openpty()
    command = [sys.executable, "-m", "stlres_ros", "regress", file, "--json"]
    environment = {**os.environ, "TERM": "xterm"}
    shown = b""
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=terminal, env=environment) as run:
        os.close(terminal)
        with open(screen, "rb", buffering=0) as stream:
            while b"3/3 cases" not in shown and (more := stream.read(4096)):
                shown += more
            assert json.load(run.stdout)["passed"]
    assert b"0/3 cases" in shown and b"3/3 cases" in shown


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("absent.yaml", "absent.yaml"),
        ("empty", "holds no .yaml"),
        ("t.yaml --jobs 0", "from 1 to 1024"),
        ("t.yaml --tolerance 5", "0.05 for 5%"),
        ("t.yaml --junit t.yaml", "is an input"),
        ("t.yaml --junit a.xml --output a.xml", "another output"),
        ("t.yaml --maps t.yaml", "cannot write in"),
        ("t.yaml --server 2000", "localhost:2000"),
    ],
)
def test_bad_input_is_refused_before_any_work(stlres, tmp_path, monkeypatch, flags, message):
    monkeypatch.chdir(tmp_path)
    tank(tmp_path / "t.yaml")
    (tmp_path / "empty").mkdir()
    outcome = stlres("regress", *flags.split())
    assert (outcome.status, outcome.out) == (2, "")
    assert message in outcome.err
    assert sorted(os.listdir()) == ["empty", "t.yaml"]
