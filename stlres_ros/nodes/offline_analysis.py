"""The node that computes one scenario's bracket, publishes it latched, and writes its report."""

from __future__ import annotations

import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from rclpy.node import Node
from std_msgs.msg import Float64, String

from stlres_ros.analysis.margin import margin_report
from stlres_ros.formats.output import json_text, write_atomically
from stlres_ros.formats.scenario.scenario import load
from stlres_ros.nodes.common.parameters import check_output, declare
from stlres_ros.nodes.common.runtime import Session, run_node
from stlres_ros.nodes.feeding.messages import LATCHED
from stlres_ros.parameters import Parameter, ParameterTable
from stlres_ros.report.text.formatting import printable
from stlres_ros.report.text.margin_summary import margin_data, verdict

NAME = "offline_analysis"

PARAMETERS = ParameterTable(
    Parameter("scenario", "fire_truck", "A scenario's file, or a shipped one's name."),
    Parameter("spec", "", "Replaces the scenario's formula."),
    Parameter("report", "", "An HTML file to write the report to."),
    Parameter("keep_alive", True, "Stay until stopped, so that late subscribers get the result."),
)


def _analyse(session: Session) -> None:
    node = Node(NAME, automatically_declare_parameters_from_overrides=True)
    session.add(node)
    values, log = declare(node, PARAMETERS), node.get_logger()
    scenario = load(values["scenario"], values["spec"] or None)
    report = check_output("report", values["report"], scenario.path)
    for note in scenario.notes:
        log.warning(printable(note))

    with suppress(KeyboardInterrupt), _interruptible(session):
        result = margin_report(scenario)
        for topic, message in {
            "~/lower": Float64(data=float(result.margin.lower)),
            "~/upper": Float64(data=float(result.margin.upper)),
            "~/result": String(data=json_text(margin_data(result))),
        }.items():
            node.create_publisher(type(message), topic, LATCHED).publish(message)
        log.info(f"{printable(scenario.name)}: {verdict(result)}")
        if report:
            from stlres_ros.report.html.margin_page import margin_page

            write_atomically(report, margin_page(result))
            log.info(f"wrote {printable(str(report.absolute()))}")
    if values["keep_alive"]:
        session.spin()


@contextmanager
def _interruptible(session: Session) -> Iterator[None]:
    """Let the first signal end a computation, which never looks at `session.stopping`."""

    def interrupt(*_: object) -> None:
        if not session.stopping:
            session.stop()
            raise KeyboardInterrupt

    previous = {n: signal.signal(n, interrupt) for n in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)


def main() -> int:
    return run_node(NAME, _analyse)


if __name__ == "__main__":
    sys.exit(main())
