import json
import shutil

import pytest
from support.carla_server import HOST, StandIn, needs_carla
from support.regression_files import following, tank

pytest.importorskip("launch_ros", reason="needs launch_ros, which comes with a ROS 2 installation")

from support.ros import ros_domain


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("ros2"), reason="needs the ros2 command")
@pytest.mark.parametrize(("limit", "status", "verdict"), [(2, 0, "1 of 1"), (1, 1, "1 failed")])
def test_ros2_launch_writes_the_results_and_fails_with_the_suite(tmp_path, limit, status, verdict):
    suite, results = tmp_path / "my suite", tmp_path / "out"
    tank(suite / "t.yaml", sweep={"parameters.limit": [limit, 3]})
    arguments = [f"scenarios:={suite}", f"results:={results}", "jobs:=2"]
    with ros_domain() as domain:
        launch = domain.run(["ros2", "launch", "stlres_ros", "regression.launch.py", *arguments])
        assert launch.wait(120) == status, launch.output
        assert verdict in launch.output
    assert json.loads((results / "results.json").read_text())["passed"] == (status == 0)
    assert all((results / name).exists() for name in ("junit.xml", "report.html", "maps/t.png"))


@needs_carla
@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("ros2"), reason="needs the ros2 command")
def test_the_planners_and_carlas_arguments_become_flags(tmp_path, save):
    planner = save("slow.py", "import time\n\ndef plan(*_):\n    time.sleep(99)\n")
    own = {"scenarios": following(tmp_path / "scene.yaml"), "results": tmp_path}
    own |= {"planner": f"{planner}:plan", "planner_timeout": 0.5, "obey_speed_limit": "true"}
    own |= {"simulator": "carla", "host": HOST, "town": "generated"}
    own |= {"control": "teleport", "check_version": "false"}
    with StandIn(version="0.9.13") as server, ros_domain() as domain:
        arguments = [f"{name}:={value}" for name, value in {**own, "port": server.port}.items()]
        launch = domain.run(["ros2", "launch", "stlres_ros", "regression.launch.py", *arguments])
        assert launch.wait(120) == 1, launch.output
        assert "gave no answer in 0.5 s" in launch.output
        for flag in ("--obey-speed-limit", "--control teleport", "--no-version-check"):
            assert flag in launch.output
    assert (tmp_path / "junit.xml").exists()
