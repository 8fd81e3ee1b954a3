import math

import pytest

from stlres_ros import InputError, load
from stlres_ros.analysis.margin import paper_estimate


def test_the_intersection_matches_its_closed_form(cases):
    found = paper_estimate(load(cases / "fire_truck.yaml"), "jordan")
    assert 2.0888 * 0.997 <= found.value <= 2.0888
    assert "singular" in found.notes[0]


@pytest.mark.parametrize(
    ("spec", "value"),
    [
        ("always[0,10] progress <= 80", 1),
        ("always[0,0.5] 2*speed >= 10", 2),
        ("always[0,10] lateral <= 1", math.inf),
        ("always[0,10] progress <= 60", 0),
    ],
)
def test_other_driving_signals(cases, spec, value):
    found = paper_estimate(load(cases / "fire_truck.yaml", spec), "gronwall")
    assert value * 0.997 <= found.value <= value


@pytest.mark.parametrize("name", ["left_turn", "fire_truck_acceleration"])
def test_driving_that_the_paper_does_not_cover(cases, name):
    with pytest.raises(InputError, match="straight plan and a speed disturbance"):
        paper_estimate(load(cases / f"{name}.yaml"), "jordan")
