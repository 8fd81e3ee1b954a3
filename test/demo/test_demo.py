"""`stlres demo`, on real ROS 2 and without it."""

import signal
import subprocess
import sys
from dataclasses import replace
from itertools import pairwise

import pytest
from PIL import Image
from support.carla_server import HOST, environment, unserved_port, wait_until
from support.fire_truck import least_clearance, true_margin

from stlres_ros.bridge.record import Record
from stlres_ros.demo import over_ros, story
from stlres_ros.demo.story import failures
from stlres_ros.sim.registry import SimulatorSettings

needs_ros = pytest.mark.skipif(not over_ros.has_ros(), reason="needs ROS 2, or the `ros` extra")
pytestmark = pytest.mark.slow

DEMO = [sys.executable, "-m", "stlres_ros", "demo"]
# None in sys.modules is how Python marks a module that cannot be imported.
WITHOUT_ROS = (
    "import sys; sys.modules['rclpy'] = None; import stlres_ros.cli.main as m; exit(m.main())"
)
# The animation is looked at in one run only.
FEW_FRAMES = (
    "import stlres_ros.demo.pictures as p, stlres_ros.cli.main as m; p._FRAME_SECONDS = 1.0; "
    "exit(m.main())"
)


def story_of(run):
    assert run.status == 0, run.out + run.err
    assert run.out.endswith("The story holds.\n")
    return run.out, Record.from_json((run.folder / "stlres_demo/fire_truck.json").read_text())


@pytest.fixture(scope="module")
def without_ros(run_once):
    run = run_once("demo_without_ros", "-c", WITHOUT_ROS, "demo")
    return run.folder, *story_of(run)


def check_against_closed_forms(record):
    calm, inside, beyond, crash, obeyed = record.runs
    assert record.bracket.lower <= true_margin() <= record.bracket.upper
    assert inside.level < true_margin() < beyond.level
    for run in (calm, inside, beyond):
        assert run.min_clearance == pytest.approx(least_clearance(run.level), abs=0.05)
    assert (crash.level, crash.collided) == (3, True)
    assert (obeyed.level, obeyed.achieved_level) == (3, pytest.approx(3))
    assert 3 <= obeyed.min_clearance < 3.5
    # With 3 m/s on top, the plan's 7 m/s must come down by what the margin lacks.
    limits = [sample.speed_limit for sample in obeyed.samples]
    assert min(limits) == pytest.approx(7 + true_margin() - 3, abs=0.25)
    assert all(later >= earlier - 0.1 for earlier, later in pairwise(limits[2:]))
    for run in record.runs[:4]:
        for sample in run.samples[:101:10]:
            truth = true_margin(sample.t, run.level)
            assert 0.98 * truth - 0.01 <= sample.margin <= truth + 1e-9


def test_without_ros_it_says_so_and_the_story_holds(without_ros):
    _, output, record = without_ros
    assert "ROS 2 is not installed, so the same loop runs in one process" in output
    check_against_closed_forms(record)
    outcomes = [line.split("  ")[-1].strip() for line in output.splitlines()]
    expected = ["3 m kept", "3 m kept", "3 m lost", "collision", "3 m kept"]
    assert [outcome for outcome in outcomes if outcome in expected] == expected


def test_it_writes_a_moving_picture_and_a_plot(without_ros):
    folder = without_ros[0] / "stlres_demo"
    with Image.open(folder / "fire_truck.gif") as gif, Image.open(folder / "fire_truck.png") as png:
        assert gif.n_frames == 101
        assert png.width > 600


@needs_ros
def test_over_ros_the_story_holds_with_the_same_margins(without_ros, run_once):
    output, record = story_of(run_once("demo_over_ros", "-c", FEW_FRAMES, "demo"))
    assert "on ROS 2" in output
    check_against_closed_forms(record)
    for run, local in zip(record.runs, without_ros[2].runs, strict=True):
        margins = [[sample.margin for sample in r.samples] for r in (run, local)]
        assert margins[0] == pytest.approx(margins[1], rel=1e-2, abs=1e-3)


def _with_samples(run, when, **changes):
    return replace(run, samples=[replace(s, **changes) if when(s.t) else s for s in run.samples])


@pytest.mark.parametrize(
    ("index", "spoil", "claim"),
    [
        (0, lambda run: _with_samples(run, lambda t: t == 0, margin=2.5), "the first margin"),
        (1, lambda run: replace(run, satisfied=False), "the 3 m are kept"),
        (1, lambda run: _with_samples(run, lambda t: t == 4, margin=1.9), "the margin stays"),
        (1, lambda run: replace(run, achieved_level=2.145), "the achieved level, 2.145, is inside"),
        (2, lambda run: replace(run, satisfied=True), "the 3 m are lost"),
        (2, lambda run: replace(run, collided=True), "there is no collision"),
        (3, lambda run: replace(run, collided=False), "the vehicles collide"),
        (3, lambda run: _with_samples(run, lambda t: t == 5, status="WARN"), "the status is ERROR"),
        (4, lambda run: replace(run, satisfied=False), "the 3 m are kept"),
    ],
)
def test_each_claim_can_fail(without_ros, index, spoil, claim):
    record = without_ros[2]
    runs = [spoil(run) if k == index else run for k, run in enumerate(record.runs)]
    (failure,) = failures(replace(record, runs=runs))
    assert f"expected that {claim}" in failure


def test_a_story_that_fails_is_status_1(stlres, tmp_path, monkeypatch, few_frames):
    # With so little clearance asked for, just beyond the bound is already a collision.
    scenario = tmp_path / "longer.yaml"
    scenario.write_text(story.scenario_file().read_text().replace(">= 3", ">= 0.1"))
    monkeypatch.setattr(story, "scenario_file", lambda: scenario)
    monkeypatch.setattr(
        "stlres_ros.cli.demo.simulator_settings", lambda _: SimulatorSettings(step=0.25)
    )
    result = stlres("demo", "--no-ros", "--output", tmp_path)
    assert result.status == 1
    assert "just beyond the bound: expected that there is no collision" in result.out


@needs_ros
def test_no_carla_server_is_status_3_and_writes_nothing(stlres, tmp_path):
    with unserved_port() as port:
        carla = ["--simulator", "carla", "--host", HOST, "--port", port, "--timeout", 0.5]
        result = stlres("demo", "--output", tmp_path, *carla)
    assert result.status == 3
    assert "carla" in result.err.lower()
    assert not list(tmp_path.iterdir())


def test_an_output_that_cannot_be_written_is_refused_first(stlres, tmp_path):
    (tmp_path / "file").touch()
    result = stlres("demo", "--output", tmp_path / "file")
    assert (result.status, result.out) == (2, "")


def test_the_nodes_stay_on_loopback_whatever_the_shell_says(monkeypatch, tmp_path):
    monkeypatch.setenv("ROS_AUTOMATIC_DISCOVERY_RANGE", "SUBNET")
    monkeypatch.setenv("ROS_DISCOVERY_SERVER", "127.0.0.1")
    monkeypatch.setenv("ROS_DOMAIN_ID", "0")
    given = over_ros.node_environment(220, tmp_path)
    assert (given["ROS_AUTOMATIC_DISCOVERY_RANGE"], given["ROS_DOMAIN_ID"]) == ("LOCALHOST", "220")
    assert "ROS_DISCOVERY_SERVER" not in given


@needs_ros
@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
def test_no_node_outlives_the_demo(tmp_path, number):
    psutil = pytest.importorskip("psutil")
    env = environment() | {"TMPDIR": str(tmp_path)}
    pipes = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(DEMO, cwd=tmp_path, env=env, **pipes) as process:
        assert "played 1 of 5" in process.stderr.readline()
        nodes = psutil.Process(process.pid).children()
        process.send_signal(number)
        assert "Traceback" not in process.stderr.read()
    assert len(nodes) == 2
    wait_until(lambda: not any(n.is_running() and n.status() != "zombie" for n in nodes))
    if number != signal.SIGKILL:
        assert process.returncode == 130
        assert not list(tmp_path.iterdir())
