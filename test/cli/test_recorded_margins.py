"""`stlres margin` on recorded traffic, against answers from elsewhere."""

from pathlib import Path

import pytest
import yaml

EXPECTED = yaml.safe_load((Path(__file__).parents[1] / "cases" / "expected.yaml").read_text())
# All drive at 10 m/s for 5 s, so a gap of g metres is cut to 0.5 m by (g - 0.5) / 5 m/s.
COLUMN = "id,t,x,y,yaw,length,width\n" + "".join(
    f"{name},{t},{x + 10 * t},0,0,4,2\n"
    for name, x in {"last": 0, "middle": 24.5, "=first": 34}.items()
    for t in range(6)
)


def check_bracket(result, resilience, within):
    # The expected values are good to about 0.05%.
    assert resilience * (1 - within) <= result["lower"] <= resilience * 1.0005
    assert resilience * 0.9995 <= result["upper"] <= resilience * (1 + within)


@pytest.mark.parametrize(
    "row", EXPECTED["commonroad"], ids=lambda row: f"{row['file']}-{row['ego']}"
)
def test_commonroad_rows(stlres, data, row):
    pytest.importorskip("commonroad")
    path = data / "commonroad" / row["file"]
    result = stlres("margin", path, "--ego", row["ego"], "--clearance", 0.5, "--json").json
    check_bracket(result, row["resilience"], 0.03)


def test_ranking_puts_the_least_safe_first(stlres, save):
    path = save("column.csv", COLUMN)
    ranking = stlres("margin", path, "--json").json["ranking"]
    assert [row["critical_vehicle"] for row in ranking[2:]] == ["middle"]
    assert {row["ego"] for row in ranking[:2]} == {"middle", "=first"}
    for row, resilience in zip(ranking, [1, 1, 4], strict=True):
        check_bracket(row, resilience, 0.005)
    assert stlres("margin", path, "--require", 2).status == 1
    assert stlres("margin", path, "--require", 2, "--ego", "last").status == 0


def test_pairs_of_pedestrians_are_ranked_last_and_still_count(stlres, save):
    cars = COLUMN.replace("width\n", "width,type\n").replace(",2\n", ",2,car\n")
    couple = "".join(f"p{y},{t},{t},{50 + y / 2},0,,,pedestrian\n" for y in (0, 1) for t in (0, 5))
    outcome = stlres("margin", save("street.csv", cars + couple), "--require", 0.5, "--json")
    ranking = outcome.json["ranking"]
    assert [(row["ego"], row["upper"]) for row in ranking[3:]] == [("p0", 0), ("p1", 0)]
    check_bracket(outcome.json, 1, 0.005)
    assert outcome.status == 1 and "other pedestrians: p0, p1" in outcome.json["notes"][-1]


def test_lorries_with_compass_headings_crash(stlres, cases):
    path = cases / "recordings" / "compass_heading.csv"
    refusal = stlres("margin", path)
    assert refusal.status == 2 and "give --yaw compass" in refusal.err
    assert stlres("margin", path, "--yaw", "compass", "--json").json["contact"]["upper"] == 0


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("tracks.parquet", b"PAR1\x15\x04", "read_parquet"),
        ("tracks.csv", b"PAR1\x15\x04", "read_parquet"),
        ("cut_in.xosc", "<OpenSCENARIO/>", "--csv_logger"),
        ("cut_in.xml", "<OpenSCENARIO/>", "--csv_logger"),
        ("town.xodr", "<OpenDRIVE/>", "OpenDRIVE map"),
        ("fcd.xml", "<fcd-export/>", "--yaw compass"),
        ("drive.mf4", b"MDF     4.10", "asammdf"),
        ("drive", b"#ROSBAG V2.0\n", "End its name in .bag"),
        ("tracks.csv.gz", b"\x1f\x8b\x08", "Unpack it"),
    ],
)
def test_a_format_that_is_not_read_is_named_with_the_way_forward(
    stlres, save, name, content, words
):
    for command in ("margin", "timeline"):
        refusal = stlres(command, save(name, content))
        assert refusal.status == 2 and words in refusal.err


def test_the_fire_truck_from_a_bag(stlres, tmp_path):
    pytest.importorskip("rosbags")
    from support.bags import fire_truck, write_bag

    flags = ("--ego", "/odom", "--clearance", 3, "--size", "truck=8.5x2.9", "--json")
    result = stlres("margin", write_bag(tmp_path / "bag", fire_truck(), "mcap"), *flags).json
    check_bracket(result, EXPECTED["fire_truck"]["resilience"], 0.005)


def test_both_commands_agree_on_a_bag_whose_stamps_jitter(stlres, data):
    pytest.importorskip("rosbags")
    bag = data / "bags" / "bag_ego_trajectory_turn-right.db3"
    spec = ("--spec", "always (speed <= 5)", "--json")
    slack, result = (stlres(command, bag, *spec).json for command in ("robustness", "margin"))
    assert slack["robustness"] == pytest.approx(5 - 4.092263)
    # Over the whole drive, its poses advance 0.02 m/s faster than its twist says.
    assert [result["lower"], result["upper"]] == pytest.approx([5 - 4.092263] * 2, abs=0.06)


def test_a_bag_of_odometry_alone_is_not_an_empty_road(stlres, data):
    pytest.importorskip("rosbags")
    bag = data / "bags" / "bag_ego_trajectory.db3"
    refusal = stlres("margin", bag)
    assert refusal.status == 2 and "records no other vehicle" in refusal.err
    # The speed along the driven path is within 0.02 m/s of the twist, which this command reads.
    spec = ("--spec", "always (speed <= 5)", "--json")
    slack = stlres("robustness", bag, *spec).json["robustness"]
    result = stlres("margin", bag, *spec).json
    assert [result["lower"], result["upper"]] == pytest.approx([slack, slack], abs=0.02)
