"""`regress` and `replay` with a planner. The ego may close on its lead by 2 m in half a second."""

import shlex
import subprocess
import sys
from contextlib import contextmanager

import pytest
from support.carla_server import environment, wait_until
from support.regression_files import following, tank

from stlres_ros import InputError, load
from stlres_ros.analysis import replayer
from stlres_ros.regression.case import Case
from stlres_ros.regression.checks import check_case
from stlres_ros.resilience.held_signal import HeldSignal
from stlres_ros.sim.embedded import EmbeddedSimulator
from stlres_ros.sim.registry import SimulatorSettings

pytestmark = pytest.mark.usefixtures("no_workers")

SEARCH = "closed loop: least failing disturbance"


def road(path, lead="lead", **expect):
    """At the ego's speed v, the formula fails from a level of 9 - v."""
    other = {"size": [4, 2], "plan": {"start": [0, 0], "heading_deg": 0, "speed": 5}}
    spec = "always[0,0.5] (clearance(others) >= 4)"
    return following(path, others={lead: other}, spec=spec, expect={"random_runs": 0, **expect})


def planner(name):
    return ["--planner", f"support.planners:{name}"]


def only_case(outcome):
    (scenario,) = outcome.json["scenarios"]
    (case,) = scenario["cases"]
    return case, {check["name"]: check for check in case["checks"]}


def test_a_bolder_planner_fails_its_limits_and_its_baseline_with_a_witness(stlres, tmp_path):
    loop = {"withstands": 3.5, "search_runs": 8, "online_margin": {"at_least": 3.5}}
    file, saved = road(tmp_path / "road.yaml", closed_loop=loop), tmp_path / "old.json"
    careful = stlres("regress", file, *planner("keep_5"), "--output", saved, "--json")
    assert (careful.status, careful.json["planner"]) == (0, "support.planners:keep_5")
    found = only_case(careful)[0]["closed_loop"]
    assert 4 <= found["upper"] <= 4.041 and "lower" not in found
    assert 3.9 <= found["online_margin"] <= 4

    files = ["--witnesses", tmp_path / "w", "--report", tmp_path / "r.html"]
    bold = stlres("regress", file, *planner("keep_6"), "--baseline", saved, *files, "--json")
    case, checks = only_case(bold)
    assert bold.status == 1
    assert {name for name, check in checks.items() if check["status"] == "passed"} == {
        "margin",
        "baseline: margin",
        "baseline: contact",
    }
    assert {f"baseline: {SEARCH}", "baseline: closed loop: undisturbed: online margin"} < set(
        checks
    )
    assert 3 <= case["closed_loop"]["upper"] <= 3.031
    assert case["closed_loop"]["witness"]["d"] == {"speed": [case["closed_loop"]["upper"]]}
    again = stlres(*shlex.split(checks[SEARCH]["command"])[1:], "--json").json
    assert (again["satisfied"], again["achieved_level"]) == (False, pytest.approx(3, rel=0.011))
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert "nothing is certified" in page and "data-replay" in page


def test_a_planner_that_goes_wrong_fails_its_own_case_with_the_cause(stlres, tmp_path):
    causes = {
        "raises": "raised ZeroDivisionError: division by zero (in planners.py, line",
        "hangs": "gave no answer in 2 s",
        "crashes": "crashed (signal 9)",
        "exits": "raised SystemExit",
        "nothing": "returned None; return four arrays",
        "nan": "plan is unusable: a position is NaN",
    }
    for name in (*causes, "works"):
        road(tmp_path / f"{name}.yaml", name, closed_loop={"withstands": 0, "search_runs": 0})
    tank(tmp_path / "tank.yaml")
    flags = [*planner("by_the_name_of_the_lead"), "--planner-timeout", 2, "--json"]
    outcome = stlres("regress", tmp_path, *flags)
    last = {each["name"]: each["cases"][0]["checks"][-1] for each in outcome.json["scenarios"]}
    assert outcome.status == 1
    assert last.pop("works")["status"] == last.pop("tank")["status"] == "passed"
    for name, check in last.items():
        assert (check["status"], check["fault"]) == ("failed", "planner")
        assert causes[name] in check["detail"] and "--planner-timeout 2" in check["command"]


def test_runs_repeat_exactly_even_for_a_planner_with_state(stlres, tmp_path):
    run = {"level": 1, "profile": "random", "outcome": "satisfied"}
    loop = {"withstands": 0, "search_runs": 0, "runs": [run, run]}
    outcome = stlres(
        "regress", road(tmp_path / "r.yaml", closed_loop=loop), *planner("tiring"), "--json"
    )
    first, second = only_case(outcome)[0]["checks"][2:4]
    assert first["detail"] == second["detail"]
    again = stlres(*shlex.split(second["command"])[1:], "--json").json
    assert again["min_online_margin"] == first["min_online_margin"] == second["min_online_margin"]


def test_the_planner_is_told_the_true_state_and_the_others_paths(stlres, tmp_path):
    outcome = stlres("replay", road(tmp_path / "r.yaml"), "--level", 1, *planner("reporting"))
    assert outcome.status == 2
    told = "0.05 (-9.7, 0.0, 0.0, 6.0) lead [4.0, 2.0] [0.05 0.5  0.55] [0.25 2.5  2.75]"
    assert told in outcome.err


def test_the_online_margin_of_the_files_plan_is_held_to_limits(stlres, tmp_path):
    runs = [
        {
            "level": level,
            "profile": "constant",
            "outcome": outcome,
            "online_margin": {"at_least": 1},
        }
        for level, outcome in ((1, "satisfied"), (5, "violated"))
    ]
    file = road(tmp_path / "r.yaml", online_margin={"at_least": 3.9, "at_most": 4}, runs=runs)
    outcome = stlres("regress", file, "--json")
    calm, first, second = only_case(outcome)[0]["checks"][-3:]
    assert [check["status"] for check in (calm, first, second)] == ["passed", "passed", "failed"]
    assert "expected an online margin of at least 1" in second["detail"]
    assert stlres(*shlex.split(second["command"])[1:], "--json").json["min_online_margin"] == 0


def test_obeying_the_limit_closes_the_loop_and_the_table_certifies_nothing_of_it(stlres, tmp_path):
    file = road(tmp_path / "r.yaml", closed_loop={"search_runs": 8})
    outcome = stlres("regress", file, "--obey-speed-limit")
    assert outcome.status == 0
    assert " or less" in outcome.out and "upper bound from a search" in " ".join(
        outcome.out.split()
    )


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("plan", "expected the form my_package.planner:plan"),
        ("absent:plan", "was not found: put 'absent' in"),
        ("mine:absent", "mine.py has no function 'absent'"),
        ("deep/broken.py:plan", "No module named 'absent' (in broken.py, line 1)"),
    ],
)
def test_a_planner_that_cannot_be_imported_is_bad_input(
    stlres, tmp_path, monkeypatch, name, message
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text("")
    (tmp_path / "deep").mkdir()
    (tmp_path / "deep" / "broken.py").write_text("import absent")
    outcome = stlres("regress", road(tmp_path / "r.yaml"), "--planner", name)
    assert (outcome.status, outcome.out) == (2, "") and message in outcome.err


def test_only_driving_has_a_loop_and_no_file_names_a_planner(stlres, tmp_path):
    outcome = stlres("replay", tank(tmp_path / "t.yaml"), "--level", 0, *planner("keep_5"))
    assert outcome.status == 2 and "only a driving scene" in outcome.err
    with pytest.raises(InputError, match="closed_loop: is only for a driving"):
        load(tank(tmp_path / "t.yaml", expect={"closed_loop": {"withstands": 1}}))
    with pytest.raises(InputError, match="planner"):
        load(road(tmp_path / "r.yaml", closed_loop={"planner": "os:system"}))


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_a_planner_that_hangs_ends_with_a_command_that_is_killed(tmp_path):
    psutil = pytest.importorskip("psutil")
    note = tmp_path / "pid"
    command = [sys.executable, "-m", "stlres_ros", "regress", road(tmp_path / "r.yaml")]
    command += [*planner("hanging_in_sight"), "--planner-timeout", "1000"]
    with subprocess.Popen(command, env=environment() | {"PLANNER_PID": str(note)}) as run:
        try:
            hanging = psutil.Process(int(wait_until(lambda: note.exists() and note.read_text())))
        finally:
            run.kill()
    wait_until(lambda: not hanging.is_running() or hanging.status() == psutil.STATUS_ZOMBIE)


@pytest.fixture
def overshoot(monkeypatch):
    """Replays then run on a simulator whose ego is faster than asked, by so much."""

    class Overshooting:
        def __init__(self, extra):
            self._extra, self._inner = extra, EmbeddedSimulator()

        def __getattr__(self, name):
            return getattr(self._inner, name)

        def step(self, disturbance):
            values = disturbance.values + [self._extra, 0, 0]  # noqa: RUF005
            return self._inner.step(HeldSignal(disturbance.t, values))

    def use(extra):
        opened = contextmanager(lambda settings: (yield Overshooting(extra)))
        monkeypatch.setattr(replayer, "open_simulator", opened)

    return use


@pytest.mark.parametrize(("extra", "status"), [(0.5, "passed"), (4.5, "failed")])
def test_a_run_above_the_bound_never_counts_as_inside(tmp_path, overshoot, extra, status):
    overshoot(extra)
    file = road(tmp_path / "r.yaml")
    check = check_case(Case(str(file), {}, load(file)), SimulatorSettings()).checks[1]
    assert (check.name, check.status) == ("inside: witness", status)
    if status == "passed":
        assert "satisfied at level 3.3 (the simulator reached 3.8)" in check.detail
    else:
        assert "does not keep within the bound of 4" in check.detail


def test_replay_says_when_the_simulator_went_higher(stlres, tmp_path, overshoot):
    overshoot(0.5)
    outcome = stlres("replay", road(tmp_path / "r.yaml"), "--level", 3.9)
    assert "reached level 4.4, not 3.9" in outcome.err


def test_each_extreme_is_played_at_the_level_to_withstand_however_few_the_runs(stlres, tmp_path):
    """The file's plan is nearly too fast. The planner's 5 m/s are too slow from a level of 1.5."""
    expect = {"random_runs": 0, "closed_loop": {"withstands": 2, "search_runs": 3}}
    spec = "always[0.1,0.2] (speed <= 7.1 and speed >= 3.5)"
    ego = {"size": [4, 2], "plan": {"start": [-20, 0], "heading_deg": 0, "speed": 7}}
    file = following(tmp_path / "slow.yaml", ego=ego, spec=spec, expect=expect)
    outcome = stlres("regress", file, "--planner", "support.planners:keep_5", "--json")
    assert outcome.status == 1
    (case,) = outcome.json["scenarios"][0]["cases"]
    assert 1.5 <= case["closed_loop"]["upper"] <= 2
