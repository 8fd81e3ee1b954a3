"""Results and records that version 0.1.0 wrote still open, with the same values."""

import json
import math
from pathlib import Path

import pytest

from stlres_ros.bridge.record import Record

pytestmark = pytest.mark.usefixtures("in_samples")
REGRESS = ["regress", "crossing.yaml", "swept.yaml", "--baseline", "results.json", "--json"]


def baseline_checks(results):
    return [
        (check["status"], check["detail"].split(" to ")[0])
        for scenario in results["scenarios"]
        for case in scenario["cases"]
        for check in case["checks"]
        if check["name"].startswith("baseline")
    ]


def as_far_as(stored, present):
    """`present` without the keys that were added since `stored`."""
    if isinstance(stored, dict):
        return {key: as_far_as(value, present[key]) for key, value in stored.items()}
    if isinstance(stored, list):
        return [as_far_as(*pair) for pair in zip(stored, present, strict=True)]
    return present


def test_every_stored_margin_serves_as_a_baseline(stlres):
    outcome = stlres(*REGRESS)
    assert outcome.status == 0, outcome.err
    lowers = ["1.20742", "2.71295", "1.15651", "2.03729"]
    assert baseline_checks(outcome.json) == [("passed", f"went from {x}") for x in lowers]


def test_a_margin_below_the_stored_one_fails(stlres):
    scenario = Path("swept.yaml")
    scenario.write_text(scenario.read_text().replace("x <= 1", "x <= 0.95"))
    outcome = stlres(*REGRESS)
    assert outcome.status == 1
    shrunk = [("failed", "shrank from 1.15651"), ("failed", "shrank from 2.03729")]
    assert baseline_checks(outcome.json)[2:] == shrunk


@pytest.mark.parametrize("name", ["record.json", "record_no_monitor.json"])
def test_a_record_opens_whole(name):
    text = Path(name).read_text()
    stored = json.loads(text)
    present = json.loads(Record.from_json(text).as_json())
    del stored["format"]
    assert as_far_as(stored, present) == stored


def test_a_record_keeps_its_meaning():
    record = Record.from_json(Path("record.json").read_text())
    assert (record.scenario, record.simulator) == ("crossing", "embedded")
    assert (record.ego.length, record.others["truck"].width) == (4.8, 2.9)
    assert (record.bracket.lower, record.bracket.upper) == pytest.approx((1.207416, 1.20814))
    safe, crash = record.runs
    assert (safe.satisfied, safe.collided) == (True, False)
    assert safe.min_clearance == pytest.approx(4.314061)
    assert (crash.level, crash.satisfied, crash.collided) == (5, False, True)
    first, *_, last = crash.samples
    assert (first.margin, first.contact_margin) == pytest.approx((1.200762, 2.712308))
    assert (last.t, last.ego.x, last.ego.speed, last.others["truck"].y) == (4, 20, 12, 22)
    assert (last.margin, last.status) == (math.inf, "OK")


def test_a_record_made_without_a_monitor_has_no_verdicts():
    record = Record.from_json(Path("record_no_monitor.json").read_text())
    (run,) = record.runs
    assert record.bracket is None
    assert run.robustness == pytest.approx(0.4444805)
    assert [(sample.margin, sample.status) for sample in run.samples] == [(None, None)] * 9
