import sys

import pytest

from stlres_ros.nodes import entry


@pytest.mark.parametrize(
    "name", ["resilience_monitor", "simulator_bridge", "offline_analysis", "carla_observer"]
)
def test_without_ros_a_node_says_so_and_exits_with_3(name, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "rclpy", None)
    assert getattr(entry, name)() == 3
    assert capsys.readouterr().err.startswith(f"{name}: ROS 2 cannot be loaded")
