"""--report with no browser, so that the oldest and the newest matplotlib draw every figure too."""

import pytest


@pytest.mark.parametrize(
    ("arguments", "pictures"),
    [
        (["margin", "motor_safety", "--spec", "always[0,1] (x1 + x2 <= 9)"], 3),
        (["timeline", "fire_truck", "--rate", 1], 3),
        (["regress", "fire_truck_sweep", "--set", "ego.plan.speed=7"], 3),
    ],
)
def test_the_page_holds_its_pictures_and_leaves_the_json_alone(
    stlres, tmp_path, arguments, pictures
):
    file = tmp_path / "report.html"
    result = stlres(*arguments, "--json", "--report", file)
    assert (result.status, result.json["format"]) == (0, 1)
    assert file.read_text(encoding="utf-8").count('src="data:image/png') == pictures
