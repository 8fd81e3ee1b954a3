"""Local processes, a Dask cluster on loopback, and a stand-in CARLA server for each worker."""

import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from functools import partial

import pytest
from support.carla_server import HOST, StandIn, environment, needs_carla, unserved_port
from support.regression_files import Endless, following, run_with_a_fatal_case, tank

from stlres_ros.formats.scenario.scenario import load
from stlres_ros.regression import dask_workers
from stlres_ros.regression.case import Case
from stlres_ros.regression.local_workers import run_locally
from stlres_ros.sim.registry import SimulatorSettings

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")


@contextmanager
def cluster(*environments):
    """A Dask cluster on loopback, with a worker process for each environment."""
    distributed = pytest.importorskip("distributed")
    local = {"host": HOST, "dashboard_address": f"{HOST}:0", "dashboard": False}
    scheduler = {
        "cls": distributed.Scheduler,
        "options": {**local, "port": 0, "allowed_failures": 1},
    }
    workers = {
        k: {"cls": distributed.Nanny, "options": {**local, "nthreads": 1, "env": variables}}
        for k, variables in enumerate(environments)
    }
    import dask

    # By default a cluster gives up on a killed worker that takes 15 s to start again.
    patient = dask.config.set({"distributed.deploy.lost-worker-timeout": "10m"})
    with patient, distributed.SpecCluster(workers, scheduler, silence_logs=60) as running:
        if workers:
            running.wait_for_workers(len(workers), timeout=120)
        yield running


@pytest.fixture(scope="module")
def scheduler():
    with cluster({}, {}) as running:
        yield running.scheduler_address


def without_times(data):
    if isinstance(data, dict):
        return {key: without_times(value) for key, value in data.items() if key != "seconds"}
    return [without_times(item) for item in data] if isinstance(data, list) else data


def assert_only_b_is_lost(results, reason, fault="crash"):
    (check,) = results.pop("b").checks
    assert (check.status, check.fault) == ("error", fault) and reason in check.detail
    assert check.command.endswith("b.yaml")
    assert [result.status for result in results.values()] == ["passed"] * 6


def test_a_dead_process_costs_one_case(tmp_path):
    workers = partial(run_locally, simulators=[SimulatorSettings()])
    assert_only_b_is_lost(run_with_a_fatal_case(tmp_path, workers), "died (signal 9)")


@pytest.mark.slow
def test_processes_and_dask_give_the_same_results(stlres, tmp_path, scheduler):
    tank(tmp_path / "swept.yaml", sweep={"parameters.limit": [1, 2, 3]})
    tank(tmp_path / "curved.yaml", dynamics={"x": "d - sin(x)"}, limit=0.5, expect={})
    following(tmp_path / "road.yaml")
    (tmp_path / "broken.yaml").write_text("format: 1")
    local = stlres("regress", tmp_path, "--json", "--jobs", 2)
    dask = stlres("regress", tmp_path, "--json", "--scheduler", scheduler)
    assert [s["status"] for s in local.json["scenarios"]] == ["error", "passed", "passed", "failed"]
    assert without_times(local.json) == without_times(dask.json)
    assert local.status == dask.status == 1


@pytest.mark.slow
def test_a_dead_dask_worker_costs_one_case(tmp_path, scheduler):
    workers = partial(dask_workers.run_on_dask, settings=SimulatorSettings(), address=scheduler)
    assert_only_b_is_lost(run_with_a_fatal_case(tmp_path, workers), "died")


@pytest.mark.parametrize("on_dask", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_a_case_that_never_ends_costs_one_case(tmp_path, request, on_dask):
    workers = partial(run_locally, simulators=[SimulatorSettings()])
    if on_dask:
        address = request.getfixturevalue("scheduler")
        workers = partial(dask_workers.run_on_dask, settings=SimulatorSettings(), address=address)
    results = run_with_a_fatal_case(tmp_path, workers, scenario=Endless(), timeout=1.0)
    assert_only_b_is_lost(results, "timed out after 1 s", "timeout")


def test_a_timeout_fails_the_command(stlres, tmp_path):
    outcome = stlres("regress", tank(tmp_path / "t.yaml"), "--case-timeout", 0.001)
    assert outcome.status == 1 and "raise --case-timeout" in outcome.out


@pytest.mark.slow
def test_a_planner_in_the_working_folder_is_found_on_dask(stlres, tmp_path, scheduler, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text("def plan(time, state, objects): raise KeyError('mine')")
    flags = ["--planner", "mine:plan", "--scheduler", scheduler]
    outcome = stlres("regress", following(tmp_path / "road.yaml"), *flags)
    assert outcome.status == 1 and "raised KeyError: 'mine' (in mine.py, line 1)" in outcome.out


def test_a_cluster_with_no_workers_is_given_up(stlres, tmp_path, monkeypatch):
    monkeypatch.setattr(dask_workers, "PATIENCE", 0.2)
    file = tank(tmp_path / "t.yaml", sweep={"parameters.limit": [2, 3]})
    with cluster() as empty:
        outcome = stlres("regress", file, "--scheduler", empty.scheduler_address)
    assert outcome.status == 3 and outcome.out.count("has no workers") == 2


@pytest.mark.parametrize("noticed", [False, True])
def test_losing_the_scheduler_still_gives_each_case_a_result(tmp_path, monkeypatch, noticed):
    monkeypatch.setattr(dask_workers, "PATIENCE", 2.0)
    case = Case("f.yaml", {}, load(following(tmp_path / "f.yaml")))
    with cluster() as empty:

        def cases():
            empty.close()
            # A slow file gives the client time to close itself before the case is sent.
            time.sleep(1.5 if noticed else 0)
            yield from (case, case)

        settings = SimulatorSettings(timeout=1.0)
        results = list(dask_workers.run_on_dask(cases(), settings, empty.scheduler_address))
    assert [result.unavailable for _, result in results] == [True, True]


@pytest.mark.parametrize(
    ("flags", "status", "message"),
    [
        ("--scheduler tcp://{address} --timeout 0.3", 3, "no Dask scheduler answers"),
        ("--scheduler tpc://{address}", 2, "write tcp://HOST:PORT"),
        ("--scheduler 127.0.0.1", 2, "has no port"),
        ("--scheduler tcp://{address} --jobs 2", 2, "leave out --jobs"),
        ("--server {address}", 2, "add --simulator carla"),
        ("--simulator carla --server {address} --server {address} --jobs 2", 2, "of its own"),
    ],
)
def test_workers_that_cannot_be_had(stlres, tmp_path, flags, status, message):
    pytest.importorskip("distributed")
    with unserved_port() as port:
        words = flags.format(address=f"{HOST}:{port}").split()
        outcome = stlres("regress", tank(tmp_path / "t.yaml"), *words)
    assert (outcome.status, outcome.out) == (status, "")
    assert message in outcome.err


def roads(folder, count):
    for k in range(count):
        following(folder / f"{k}.yaml", expect={"margin": {"at_least": 1}, "random_runs": 0})
    return ["regress", folder, "--simulator", "carla", "--town", "generated"]


def assert_each_was_used(*servers):
    for server in servers:
        server.assert_left_as_found()
        assert server.state()["calls"]["tick_cue"] > 40


@needs_carla
@pytest.mark.slow
def test_each_process_has_a_server_and_a_dead_one_loses_nothing(stlres, tmp_path):
    with StandIn() as first, StandIn() as second, unserved_port() as dead:
        servers = [f"--server={HOST}:{port}" for port in (first.port, dead, second.port)]
        outcome = stlres(*roads(tmp_path, 3), *servers)
        assert outcome.status == 0, outcome.out
        assert_each_was_used(first, second)


@needs_carla
@pytest.mark.slow
def test_each_dask_worker_has_a_server(stlres, tmp_path):
    with StandIn() as first, StandIn() as second, unserved_port() as unused:
        own = [{"CARLA_HOST": HOST, "CARLA_PORT": str(server.port)} for server in (first, second)]
        with cluster(*own) as running:
            flags = ["--scheduler", running.scheduler_address, "--host", HOST, "--port", unused]
            outcome = stlres(*roads(tmp_path, 2), *flags)
        assert outcome.status == 0, outcome.out
        assert_each_was_used(first, second)


@pytest.mark.slow
def test_dask_workers_may_not_share_a_server(stlres, tmp_path):
    with unserved_port() as port:
        shared = {"CARLA_HOST": HOST, "CARLA_PORT": str(port)}
        with cluster(shared, shared) as running:
            flags = ["--scheduler", running.scheduler_address, "--host", HOST, "--port", port]
            outcome = stlres(*roads(tmp_path, 1), *flags)
    assert outcome.status == 2 and "would share the CARLA server" in outcome.err


@needs_carla
def test_without_a_server_the_margins_and_the_systems_are_still_checked(stlres, tmp_path):
    tank(tmp_path / "tank.yaml")
    with unserved_port() as port:
        flags = ["--host", HOST, "--port", port, "--timeout", 0.5, "--json"]
        outcome = stlres(*roads(tmp_path, 1), *flags)
    road, system = outcome.json["scenarios"]
    margin, simulator = road["cases"][0]["checks"]
    assert (outcome.status, system["status"], margin["status"]) == (3, "passed", "passed")
    assert simulator["fault"] == "unavailable" and f"--port {port}" in simulator["command"]


@needs_carla
@pytest.mark.slow
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_cancelled_run_leaves_nothing_behind(tmp_path, number):
    file = following(tmp_path / "long.yaml", expect={"random_runs": 1000})
    with StandIn(pause_at=("tick_cue", 30)) as server:
        command = [sys.executable, "-m", "stlres_ros", "regress", file, *server.flags]
        with subprocess.Popen(command, env=environment(), stderr=subprocess.PIPE, text=True) as run:
            server.wait_for_pause()
            run.send_signal(number)
            server.resume()
            # The pipe closes only when the worker, which inherited it, has gone too.
            assert "Traceback" not in run.communicate(timeout=60)[1]
        server.assert_left_as_found()
