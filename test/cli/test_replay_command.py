import math

import pytest
from support.regression_files import following, tank


def test_the_fire_trucks_story(stlres):
    def at(level):
        outcome = stlres("replay", "fire_truck", "--level", level, "--json")
        assert outcome.status == 0
        return outcome.json

    assert at(2) == {
        "robustness": pytest.approx((66.15 * 11 - 75.35 * 9) / math.hypot(9, 11) - 3, abs=1e-6),
        "satisfied": True,
        "achieved_level": 2,
        "collided": False,
        "min_clearance": pytest.approx(3.483, abs=1e-3),
    }
    assert [(at(x)["satisfied"], at(x)["collided"]) for x in (2.3, 3)] == [
        (False, False),
        (False, True),
    ]


def test_the_table(stlres, tmp_path):
    lines = stlres("replay", following(tmp_path / "f.yaml"), "--level", 2.5).out.splitlines()
    assert [" ".join(line.split()) for line in lines[1:]] == [
        "result violated",
        "robustness -1",
        "achieved level 2.5",
        "least clearance 1 m",
        "collided no",
    ]


@pytest.mark.parametrize(
    ("flags", "robustness"),
    [
        ([], 2 - 4),
        (["--negate"], 2),
        (["--profile", "witness"], 2 - 4),
        (["--profile", "sine"], 2 - 2 / math.pi),
        (["--set", "parameters.limit=5"], 5 - 4),
        (["--spec", "eventually[0,3] (x >= 1)"], 3 - 1),
    ],
)
def test_a_system_under_each_flag(stlres, tmp_path, flags, robustness):
    result = stlres("replay", tank(tmp_path / "t.yaml"), "--level", 1, *flags, "--json").json
    assert result["robustness"] == pytest.approx(robustness, abs=5e-3)
    assert "collided" not in result


def test_a_seed_repeats_its_run(stlres):
    flags = ["left_turn", "--level", 1, "--profile", "random", "--json", "--seed"]
    first, again, other = (stlres("replay", *flags, seed).json for seed in (1, 1, 2))
    assert first == again != other


@pytest.mark.parametrize("name", ["fire_truck", "left_turn", "motor_initial_box", "spiral"])
def test_a_saved_witness_violates_and_a_smaller_copy_does_not(stlres, cases, tmp_path, name):
    file, saved = cases / f"{name}.yaml", tmp_path / "witness.csv"
    margin = stlres("margin", file, "--witness", saved, "--json").json
    played = stlres("replay", file, "--witness", saved, "--json").json
    assert not played["satisfied"]
    assert played["achieved_level"] == pytest.approx(margin["upper"])
    inside = ["--level", 0.99 * margin["lower"]]
    assert stlres("replay", file, "--witness", saved, *inside, "--json").json["satisfied"]


def test_a_disturbance_that_a_user_wrote(stlres, tmp_path):
    signal = tmp_path / "gust.csv"
    signal.write_text("t,d,initial(x)\n0,0.5,0.25\n1,-1,\n")
    file = tank(tmp_path / "t.yaml", initial={"x": [0, 1]})
    outcome = stlres("replay", file, "--witness", signal, "--json")
    assert (outcome.json["robustness"], outcome.err) == (pytest.approx(2 - 0.75), "")


def test_recorded_traffic(stlres, tmp_path):
    tracks = tmp_path / "tracks.csv"
    rows = [f"{n},{t},{x + 5 * t},0,0,4,2" for n, x in (("a", 0), ("b", 10)) for t in (0, 1, 2)]
    tracks.write_text("\n".join(["id,t,x,y,yaw,length,width", *rows]))
    result = stlres("replay", tracks, "--ego", "a", "--clearance", 2, "--level", 1, "--json").json
    assert (result["min_clearance"], result["robustness"]) == pytest.approx((4, 2))
    assert "--ego" in stlres("replay", tracks, "--level", 1).err


def test_the_trace_gives_the_same_robustness(stlres, tmp_path):
    trace, spec = tmp_path / "run.csv", "always[0,10] (clearance(fire_truck) >= 3)"
    run = stlres("replay", "fire_truck", "--level", 2.3, "--trace", trace, "--json").json
    assert stlres("robustness", trace, "--spec", spec, "--json").json["robustness"] == (
        pytest.approx(run["robustness"], abs=1e-12)
    )


def test_a_blow_up_is_reported(stlres, tmp_path):
    file = tank(tmp_path / "t.yaml", dynamics={"x": "d + x^2"})
    assert "at t = 1.57" in stlres("replay", file, "--level", 1).out
    result = stlres("replay", file, "--level", 1, "--json").json
    assert (result["robustness"], result["ended"]) == ("-inf", pytest.approx(1.57, abs=0.01))


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("fire_truck", "--level"),
        ("fire_truck --level nan", "finite number"),
        ("fire_truck --level 1e300", "lower the level"),
        ("lane_keeping --level 1 --witness speed.csv", "speed, which has no weight"),
        ("fire_truck --witness absent.csv", "absent.csv"),
        ("fire_truck --witness speed.csv --trace speed.csv", "is an input"),
        ("fire_truck --level 1 --profile random --seed -1", "seed is -1"),
        ("fire_truck --level 1 --set ego.plan.sped=8", "'speed'"),
        ("fire_truck --level 1 --set ego.plan.speed", "ego.plan.speed=8"),
        ("fire_truck --level 1 --ego 5", "for recorded traffic"),
        ("fire_truck --level 1 --profile witness --spec true", "no witness to play"),
        ("fire_truk --level 1", "Did you mean 'fire_truck'"),
    ],
)
def test_bad_input(stlres, tmp_path, monkeypatch, flags, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "speed.csv").write_text("t,speed\n0,1\n")
    outcome = stlres("replay", *flags.split())
    assert (outcome.status, outcome.out) == (2, "")
    assert message in outcome.err
