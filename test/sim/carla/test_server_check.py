"""Each assumption about the server, broken by itself."""

import json
from contextlib import suppress

import pytest
from support.carla_server import HOST, StandIn, client_version, needs_carla

from stlres_ros.bridge.record import Record, RunRecord
from stlres_ros.demo.diagnosis import Diagnosis
from stlres_ros.errors import UnavailableError
from stlres_ros.sim.carla.server_check import ASSUMPTIONS, check_server
from stlres_ros.sim.registry import SimulatorSettings

pytestmark = needs_carla


def findings(server, **settings):
    found = {}
    settings = SimulatorSettings("carla", host=HOST, port=server.port, town="current", **settings)
    with suppress(UnavailableError):
        for finding in check_server(settings):
            found[finding.assumption] = finding.holds
    server.assert_left_as_found()
    return found


def test_a_sound_server_passes_all_that_the_control_needs():
    with StandIn() as server:
        assert findings(server) == dict.fromkeys(ASSUMPTIONS, True)
        needed = ["versions", "boxes", "frames"]
        assert findings(server, control="teleport") == dict.fromkeys(needed, True)


@pytest.mark.parametrize(
    ("fault", "broken"),
    [
        ({"version": "0.9.13"}, "versions"),
        ({"version": "6b1a5db4"}, "versions"),
        ({"box_scale": 0.0}, "boxes"),
        ({"box_scale": 0.5}, "boxes"),
        ({"clock_rate": 2.0}, "frames"),
        ({"yaw_rate_unit": -1.0}, "frames"),
        ({"yaw_rate_unit": 1 / 57.3}, "frames"),
        ({"top_speed": 0.0}, "velocity"),
        ({"silent_sensor": True}, "collision sensor"),
    ],
    ids=str,
)
def test_the_first_that_breaks_is_the_cause(fault, broken):
    with StandIn(**fault) as server:
        assert next(name for name, holds in findings(server).items() if not holds) == broken


def test_a_demo_that_cannot_go_on_names_the_cause_and_writes_a_report(stlres, tmp_path):
    with StandIn(top_speed=4.0) as server:
        outcome = stlres(
            "demo", "--no-ros", *server.flags, "--town", "current", "--output", tmp_path
        )
        server.assert_left_as_found()
    assert outcome.status == 3 and "off its course" in outcome.err
    assert "broke:\n  velocity (a commanded velocity is achieved): at 9 m/s" in outcome.out
    (file,) = tmp_path.iterdir()
    assert str(file) in outcome.out
    report = json.loads(file.read_text())
    assert [f["assumption"] for f in report["findings"] if not f["holds"]] == ["velocity"]
    assert f"server {client_version()}, map Town10HD_Opt" in report["findings"][0]["evidence"]
    assert report["not_checked"] == ["collision sensor"] and "course" in report["failures"][0]
    assert report["settings"]["control"] == "velocity" and report["python"]


def test_the_storys_own_runs_are_evidence_too():
    runs = [RunRecord("constant", *levels, True, 1, False, 4, []) for levels in [(0, 0), (2, 2.15)]]
    diagnosis = Diagnosis(SimulatorSettings())
    diagnosis.watch(Record("", "", "carla", None, {}, None, runs[:1]))
    assert not diagnosis.broken
    diagnosis.watch(Record("", "", "carla", None, {}, None, runs))
    assert "velocity" in diagnosis.text() and "2.150 m/s and not 2.000" in diagnosis.text()
    assert json.loads(diagnosis.report([]))["runs"]["just inside the bound"]["level"] == 2
