"""`stlres margin`, on problems with closed forms."""

import math

import pytest

from stlres_ros.cli.margin import METHODS
from stlres_ros.paper.methods.envelopes import METHODS as PAPER_METHODS

KEYS = {
    "lower",
    "upper",
    "nominal_robustness",
    "critical_time",
    "critical_predicate",
    "seconds",
    "witness",
}

# Under d = 2 eps from x = 0.5, the level is 0.5 e^-t + 2 eps (1 - e^-t), which is 1 at t = 3 for:
TANK_RESILIENCE = (1 - 0.5 * math.exp(-3)) / (2 * (1 - math.exp(-3)))
TANK = """\
format: 1
dynamics: {x: -x + d}
disturbances: {d: 2}
initial: {x: [0, 0.5]}
spec: always[0,3] (x <= 1)
"""

# Three 4 m cars in a lane for 5 s, with 16 m and then 6 m between bumpers.
CONVOY = "id,t,x,y,yaw,length,width\n" + "".join(
    f"{name},{t},{start + 10 * t},0,0,4,2\n"
    for name, start in [("rear", 0), ("middle", 20), ("front", 30)]
    for t in range(6)
)


@pytest.fixture
def tank(tmp_path):
    (tmp_path / "tank.yaml").write_text(TANK)
    return tmp_path / "tank.yaml"


@pytest.fixture
def convoy(tmp_path):
    (tmp_path / "convoy.csv").write_text(CONVOY)
    return tmp_path / "convoy.csv"


def assert_brackets(found, truth):
    assert 0.99 * truth <= found["lower"] <= truth * (1 + 1e-9)
    assert truth * (1 - 1e-9) <= found["upper"] <= 1.01 * truth


def test_the_json_of_a_system(stlres, tank):
    result = stlres("margin", tank, "--json")
    found = result.json
    assert (result.status, result.err) == (0, "")
    assert set(found) >= KEYS
    assert not {"contact", "estimate"} & set(found)
    assert_brackets(found, TANK_RESILIENCE)
    assert found["critical_predicate"] == "x <= 1"
    assert found["critical_time"] == pytest.approx(3, abs=0.02)
    witness = found["witness"]
    assert witness["initial"] == {"x": 0.5}
    assert len(witness["t"]) == len(witness["d"]["d"])
    assert max(witness["d"]["d"]) == pytest.approx(2 * found["upper"])


def test_the_json_of_a_shipped_driving_scenario_from_any_folder(stlres, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    found = stlres("margin", "fire_truck", "--json").json
    assert set(found) >= KEYS
    assert [found["lower"], found["upper"]] == pytest.approx([2.0888] * 2, rel=0.005)
    assert found["contact"] == pytest.approx({"lower": 2.6583, "upper": 2.6583}, rel=0.005)
    assert found["critical_vehicle"] == "fire_truck"
    assert max(found["witness"]["d"]["speed"]) == pytest.approx(found["upper"])


def test_printed_bounds_are_rounded_outwards(stlres, tank):
    found, text = stlres("margin", tank, "--json").json, stlres("margin", tank).out
    lower, upper = (
        float(line.split()[-1]) for line in text.splitlines() if line.split()[2:3] == ["bound"]
    )
    assert 0.9999 * found["lower"] <= lower <= found["lower"]
    assert found["upper"] <= upper <= 1.0001 * found["upper"]
    assert text.startswith(f"The formula holds under every disturbance below {lower} times the")


def test_a_violated_nominal_is_zero_and_meets_no_requirement(stlres, tank):
    arguments = ["margin", tank, "--spec", "always[0,3] (x >= 2)"]
    result = stlres(*arguments, "--json")
    assert (result.status, result.json["lower"], result.json["upper"]) == (0, 0, 0)
    assert result.json["nominal_robustness"] < 0
    assert not any(result.json["witness"]["d"]["d"])
    required = stlres(*arguments, "--require", 0)
    assert required.status == 1
    assert "violated even with no disturbance" in required.out


def test_no_limit_is_the_string_inf_and_no_witness(stlres, tank, tmp_path):
    file = tmp_path / "witness.csv"
    result = stlres("margin", tank, "--spec", "x <= 1", "--json", "--witness", file)
    assert [result.json[key] for key in ("lower", "upper", "witness")] == ["inf", "inf", None]
    assert "no witness" in result.err
    assert not file.exists()


@pytest.mark.parametrize(
    ("required", "status", "words"), [(0.5, 0, "is met"), (0.52, 1, "is NOT met")]
)
def test_a_requirement_sets_the_status(stlres, tank, required, status, words):
    result = stlres("margin", tank, "--require", required)
    assert result.status == status
    assert words in result.out
    as_json = stlres("margin", tank, "--require", required, "--json")
    assert (as_json.status, as_json.json["met"]) == (status, status == 0)


def test_a_requirement_inside_the_bracket_is_not_certified(stlres):
    found = stlres("margin", "fire_truck", "--json").json
    result = stlres("margin", "fire_truck", "--require", (found["lower"] + found["upper"]) / 2)
    assert result.status == 1
    assert "NOT certified" in result.out


@pytest.mark.parametrize("driving", [False, True])
def test_the_saved_witness_violates_the_formula_in_a_replay(stlres, tank, tmp_path, driving):
    scenario, file = "fire_truck" if driving else tank, tmp_path / "new" / "witness.csv"
    found = stlres("margin", scenario, "--witness", file, "--json").json
    replayed = stlres("replay", scenario, "--witness", file, "--json").json
    assert replayed["satisfied"] is False
    assert replayed["achieved_level"] == pytest.approx(found["upper"])


def test_the_methods_are_the_papers():
    assert ("certified", *PAPER_METHODS) == METHODS


def test_a_papers_method_adds_an_estimate_to_the_bracket(stlres):
    found = stlres("margin", "motor_safety", "--method", "gronwall", "--json").json
    assert found["method"] == "gronwall"
    assert found["lower"] == pytest.approx(0.054015, rel=0.005)
    # Gronwall's envelope grows where the motor decays.
    assert 0 <= found["estimate"] < found["lower"]
    assert "not a certificate" in stlres("margin", "motor_safety", "--method", "gronwall").out


def test_an_estimate_above_a_witness_is_flagged_and_meets_no_requirement(stlres, cases):
    result = stlres("margin", cases / "switching.yaml", "--method", "jordan", "--require", 0.2)
    assert result.status == 1
    assert "the estimate is not a lower bound here" in result.out


def test_one_vehicle_of_a_recording(stlres, convoy):
    found = stlres("margin", convoy, "--ego", "rear", "--clearance", 1, "--json").json
    assert_brackets(found, (16 - 1) / 5)
    assert_brackets(found["contact"], 16 / 5)
    assert found["critical_vehicle"] == "middle"


def test_a_recording_with_no_ego_is_ranked(stlres, convoy):
    found = stlres("margin", convoy, "--clearance", 1, "--json").json
    assert [row["ego"] for row in found["ranking"]][2:] == ["rear"]
    for row, truth in zip(found["ranking"], [1, 1, 3], strict=True):
        assert_brackets(row, truth)
    assert set(found) >= KEYS
    assert (found["ego"], found["lower"]) == tuple(found["ranking"][0][k] for k in ("ego", "lower"))


@pytest.mark.parametrize(("required", "status", "count"), [(0.9, 0, 3), (2, 1, 1)])
def test_a_requirement_is_for_every_ranked_vehicle(stlres, convoy, required, status, count):
    result = stlres("margin", convoy, "--clearance", 1, "--require", required)
    assert result.status == status
    assert f"certified for {count} of 3 vehicles" in result.out


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["fire_truk"], ["fire_truk", "Did you mean 'fire_truck'"]),
        (["missing/a.yaml"], ["missing/a.yaml"]),
        (["tank.yaml", "--spec", "always[0,3] (x <= )"], ["tank.yaml", "--spec", "column"]),
        (["tank.yaml", "--spec", "always[0,3] (y <= 1)"], ["tank.yaml", "unknown signal 'y'"]),
        (["tank.yaml", "--spec", "always (x <= 1)"], ["tank.yaml", "horizon"]),
        (["tank.yaml", "--ego", "1"], ["tank.yaml", "--ego"]),
        (["tank.yaml", "--require", "nan"], ["--require", "finite"]),
        (["tank.yaml", "--require", "-1"], ["--require", "0 or more"]),
        (["tank.yaml", "--method", "best"], ["--method", "jordan"]),
        (["tank.yaml", "--report", "tank.yaml"], ["tank.yaml", "is an input"]),
        (["tank.yaml", "--report", "out", "--witness", "out"], ["out", "another output"]),
        (["tank.yaml", "--report", "."], ["--report", "is a folder"]),
        (["tank.yaml", "--report", "tank.yaml/a.html"], ["a.html", "cannot write"]),
        (["convoy.csv", "--ego", "reer"], ["convoy.csv", "'rear'"]),
        (["convoy.csv", "--method", "jordan"], ["convoy.csv", "--ego"]),
        (["convoy.csv", "--witness", "convoy.csv"], ["convoy.csv", "is an input"]),
    ],
)
def test_bad_input_is_explained_and_changes_nothing(
    stlres, tank, convoy, monkeypatch, arguments, words
):
    monkeypatch.chdir(tank.parent)
    result = stlres("margin", *arguments, "--json")
    assert (result.status, result.out) == (2, "")
    assert all(word in result.err for word in words), result.err
    assert {file.name: file.read_text() for file in tank.parent.iterdir()} == {
        "tank.yaml": TANK,
        "convoy.csv": CONVOY,
    }


def test_python_gives_the_commands_answer(stlres, tank):
    from stlres_ros import load, margin

    result = margin(load(tank))
    found = stlres("margin", tank, "--json").json
    assert (result.lower, result.upper) == (found["lower"], found["upper"])
    assert result.witness.d["d"].tolist() == found["witness"]["d"]["d"]
