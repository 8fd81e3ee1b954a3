"""The sets that a report draws, worked out from the formulas' meaning."""

import numpy as np
import pytest

from stlres_ros import load, margin, parse
from stlres_ros.analysis.plot_data import collect_plot_data
from stlres_ros.analysis.regions import condition_text, regions, slack


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("always (x <= 1)", [("x <= 1", 0, 9, True)]),
        ("always[1,2] always[0,3] (x <= 1)", [("x <= 1", 1, 5, True)]),
        ("eventually[0,7] always[0,5] (x >= 0)", [("x >= 0", 0, 12, False)]),
        ("eventually[2,2] (x >= 0)", [("x >= 0", 2, 2, True)]),
        ("not eventually[0,1] (x >= 2)", [("x < 2", 0, 1, True)]),
        (
            "(always[0,1] x >= 0) or (always[0,2] y >= 0)",
            [("x >= 0", 0, 1, False), ("y >= 0", 0, 2, False)],
        ),
        (
            "(x >= 0) until[1,3] (y >= 0)",
            [("x >= 0", 0, 3, False), ("y >= 0", 1, 3, False), ("x >= 0", 0, 1, True)],
        ),
    ],
)
def test_when_each_condition_applies_and_whether_it_must_hold(text, expected):
    found = regions(parse(text), 9)
    assert [(condition_text(r.condition), r.start, r.end, r.required) for r in found] == expected


def test_only_the_clauses_on_a_signal_are_drawn_beside_it():
    (region,) = regions(parse("always[0,1] (x <= 1 and x + y <= 5 and x >= -t)"), None)
    seen = region.seen_in(["x"])
    values = {"x": np.array([-2.0, 0.25, 3.0]), "t": np.array(1.0)}
    assert slack(seen.condition, values).tolist() == [-1, 0.75, -2]
    assert region.seen_in(["y"]) is None


def test_the_progress_panel_shows_the_gap_along_the_path():
    scenario = load("fire_truck")
    data = collect_plot_data(scenario, margin(scenario))
    # The truck is across the ego's lane, 70 m along it, at 70/11 s.
    progress, times = np.array([60.0, 80.0]), np.array([70 / 11])
    grid = data.signals_at("progress", times, progress, data.regions[0].condition)
    assert grid["clearance(fire_truck)"].ravel() == pytest.approx([10 - 4.8 / 2 - 2.9 / 2] * 2)
    assert [run.satisfied for run in data.runs] == [True, False]
