import math
import re

import numpy as np
import pytest
from matplotlib.image import imread
from support.regression_files import following, tank

from stlres_ros.regression.results import CaseResult, Check, ScenarioResult
from stlres_ros.report.plots import style
from stlres_ros.report.plots.margin_map import draw_margin_map, margin_grid
from stlres_ros.resilience.result import Bracket

pytestmark = pytest.mark.usefixtures("no_workers")


def test_every_point_has_its_own_margin_and_verdict(stlres, tmp_path):
    sweep = {"parameters.limit": {"from": 1, "to": 3, "count": 3}, "parameters.rate": [1, 0.5]}
    tank(tmp_path / "suite" / "deep" / "t.yaml", sweep=sweep)
    outcome = stlres("regress", tmp_path / "suite", "--maps", tmp_path / "maps", "--json")
    cases = outcome.json["scenarios"][0]["cases"]
    points = [tuple(case["values"].values()) for case in cases]
    assert points == [(1, 1), (1, 0.5), (2, 1), (2, 0.5), (3, 1), (3, 0.5)]
    margins = [limit / (4 * rate) for limit, rate in points]
    assert [case["margin"]["lower"] for case in cases] == pytest.approx(margins, rel=0.005)
    assert [case["status"] for case in cases] == ["failed"] + 5 * ["passed"]
    assert outcome.status == 1
    assert imread(tmp_path / "maps" / "deep%2Ft.png").std() > 0.1


def test_a_point_that_does_not_load_costs_only_itself(stlres, tmp_path):
    file = following(tmp_path / "f.yaml", sweep={"ego.size.0": [4, -1, 3]})
    outcome = stlres("regress", file, "--maps", tmp_path, "--json")
    cases = outcome.json["scenarios"][0]["cases"]
    assert (outcome.status, [c["status"] for c in cases]) == (2, ["passed", "error", "passed"])
    assert (tmp_path / "f.png").exists()


def test_the_table_shows_the_weakest_case(stlres, tmp_path):
    # The last two both start too near, and the last is 0.5 m from touching.
    file = following(tmp_path / "f.yaml", sweep={"ego.plan.start.0": [-10, -5, -4.5]})
    row = stlres("regress", file).out.splitlines()[1]
    assert re.match(r"f +\[0, 0\] +\[0\.2[45]\d*, 0\.25\d*\] +3 ", row)


def swept(sweep, lowers):
    cases = [
        CaseResult((Check("margin", "passed", ""),), margin=Bracket(lower, math.inf))
        if lower is not None
        else CaseResult((Check("load", "error", ""),))
        for lower in lowers
    ]
    return ScenarioResult("$\\bad{$", "s.yaml", tuple(cases), sweep=sweep)


def test_the_map_puts_each_margin_at_its_own_values():
    scenario = swept({"a": (9, 1), "b": (5, 6, 7)}, [0.1, 0.2, math.inf, 0.4, None, 0.6])
    with style.figure(7, 5) as picture:
        draw_margin_map(picture, scenario)
        style.encode(picture)
    axes = picture.axes[0]
    names = [axis.get_major_formatter() for axis in (axes.xaxis, axes.yaxis)]
    cells = {
        tuple(name(k) for name, k in zip(names, text.get_position(), strict=True)): text.get_text()
        for text in axes.texts
    }
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("a", "b")
    assert cells == {
        ("9", "5"): "0.1",
        ("9", "6"): "0.2",
        ("9", "7"): "inf",
        ("1", "5"): "0.4",
        ("1", "6"): "?",
        ("1", "7"): "0.6",
    }


def test_further_keys_are_shown_at_their_worst():
    grid = margin_grid(swept({"a": (1, 2), "b": (0,), "c": (1, 2)}, [3, 2, 1, 4]))
    np.testing.assert_array_equal(grid.lower, [[2], [1]])
