import csv
import io
import re
from pathlib import Path

import numpy as np
import pytest
import yaml
from matplotlib.image import imread

from stlres_ros.paper.studies.catalogue import STUDIES
from stlres_ros.paper.studies.comparison import shipped
from stlres_ros.paper.studies.random_runs import random_disturbances, random_runs

MANUAL = Path(__file__).parents[2] / "docs" / "paper.md"


@pytest.mark.slow
def test_everything_is_rebuilt_as_the_manual_says(rebuilt_paper, cases):
    outcome, folder = rebuilt_paper, rebuilt_paper.folder
    assert (outcome.status, outcome.err) == (0, "")
    expected = yaml.safe_load((cases / "expected.yaml").read_text())
    expected["rooms_outside"] = {"resilience": 2 / (1 - np.exp(-0.04))}
    assert len(outcome.json["studies"]) == len(STUDIES)
    for row in outcome.json["studies"]:
        name = row["scenario"]
        truth = expected[name]["resilience"]
        assert row["lower"] <= truth * 1.001 + 1e-12 and truth * 0.999 <= row["upper"]
        line = re.search(rf"(?m)^\| `{name}` \|(.*)\|$", MANUAL.read_text(encoding="utf-8"))
        printed, *estimates, bracket = line[1].split("|")
        assert float(printed.strip() or 0) == row["printed"].get("jordan", 0)
        for cell, found in zip(estimates, row["estimates"].values(), strict=True):
            assert float(cell) == pytest.approx(found["estimate"], rel=0.01, abs=0), name
        low, high = map(float, bracket.split(" to "))
        assert low <= row["lower"] <= row["upper"] <= high, name
    assert sorted(folder / file for file in outcome.json["files"]) == sorted(folder.iterdir())
    assert all(imread(picture).std() > 0.05 for picture in folder.glob("*.png"))


def test_one_study_marks_the_estimate_that_its_witness_refutes(stlres, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("motor_safety.yaml").write_text("not the shipped scenario")
    outcome = stlres("paper", "--study", "motor_safety")
    assert outcome.status == 0
    assert re.search(r"motor_safety +- +0\.059\d*\* ", outcome.out)
    (row,) = csv.DictReader(io.StringIO(Path("stlres_paper/table.csv").read_text()))
    assert float(row["lower"]) <= 0.054015 * 1.001 < float(row["jordan"])
    assert Path("stlres_paper/motor_safety.png").exists()


def test_bad_arguments_are_refused_before_the_work(stlres, tmp_path):
    (tmp_path / "file").touch()
    outcome = stlres("paper", "--output", tmp_path / "file")
    assert outcome.status == 2
    assert "Choose another folder" in outcome.err
    outcome = stlres("paper", "--study", "motor")
    assert outcome.status == 2
    assert "motor_safety" in outcome.err


def test_random_disturbances_fill_their_bounds_and_no_more():
    signals = random_disturbances(np.arange(20.0), np.array([2.0, 0.0]), 300)
    values = np.array([signal.values for signal in signals])
    assert (values.min(axis=(0, 1)) == [-2, 0]).all() and (values.max(axis=(0, 1)) == [2, 0]).all()
    switches = [len(signal.merged().t) for signal in signals]
    assert min(switches) == 1 and max(switches) > 15


@pytest.mark.parametrize(("name", "resilience"), [("rooms", 0.51007), ("fire_truck", 2.0888)])
def test_random_runs_fail_only_above_the_resilience(name, resilience):
    assert random_runs(shipped(name), 0.999 * resilience, 100).satisfied == 100
    assert random_runs(shipped(name), 2 * resilience, 100).satisfied < 100
