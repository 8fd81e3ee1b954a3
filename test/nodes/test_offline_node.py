"""offline_analysis as a process."""

import json
import signal

from support.ros import ros_domain

# isort: split
from rclpy.qos import DurabilityPolicy, QoSProfile
from std_msgs.msg import Float64, String

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def test_a_late_subscriber_gets_the_bracket_and_the_report_is_written(cases, tmp_path):
    report, scenario = tmp_path / "new" / "report.html", cases / "double_integrator.yaml"
    with ros_domain() as domain:
        node = domain.start("offline_analysis", {"scenario": str(scenario), "report": str(report)})
        client = domain.client()
        client.wait_until(lambda: report.exists() or not node.running, "the report")
        assert node.running, node.output
        lower = client.collect(Float64, "/offline_analysis/lower", LATCHED)
        upper = client.collect(Float64, "/offline_analysis/upper", LATCHED)
        result = client.collect(String, "/offline_analysis/result", LATCHED)
        client.wait_until(lambda: lower and upper and result, "the latched result")
        assert node.stop(signal.SIGINT) == 0
        assert "Traceback" not in node.output
    assert 0.248 <= lower[0].data <= 0.25 <= upper[0].data <= 0.252
    data = json.loads(result[0].data)
    assert (data["lower"], data["upper"]) == (lower[0].data, upper[0].data)
    assert "double_integrator" in report.read_text()


def test_it_can_end_by_itself():
    parameters = {"spec": "always[0,1] (speed <= 1)", "keep_alive": False}
    with ros_domain() as domain:
        node = domain.start("offline_analysis", parameters)
        assert node.wait() == 0
        assert "violated even with no disturbance" in node.output


def test_bad_input_is_status_2_and_overwrites_nothing(cases, tmp_path):
    own, text = tmp_path / "own.yaml", (cases / "gate.yaml").read_text()
    own.write_text(text)
    with ros_domain() as domain:
        for parameters, message in [
            ({"scenario": "room"}, "Did you mean 'rooms'?"),
            ({"scenario": str(own), "report": str(own)}, "is the scenario itself"),
        ]:
            node = domain.start("offline_analysis", parameters)
            assert node.wait() == 2
            assert message in node.output
    assert own.read_text() == text
