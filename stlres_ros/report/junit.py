"""Regression results as JUnit XML: a suite for each scenario, a test for each check."""

from __future__ import annotations

from collections.abc import Sequence
from xml.etree import ElementTree

from stlres_ros.regression.results import CaseResult, Check, SuiteResult
from stlres_ros.report.text.formatting import printable

_TAGS = {"failed": "failure", "error": "error", "skipped": "skipped"}


def junit_xml(suite: SuiteResult) -> str:
    # XML has no way to write most control characters, so all users' text is made printable.
    root = ElementTree.Element("testsuites", _totals(suite.checks), name="stlres regress")
    del root.attrib["skipped"]  # The schema of Jenkins xUnit has it on a suite only.
    root.set("time", f"{suite.seconds:.3f}")
    for scenario in suite.scenarios:
        name = printable(scenario.name)
        group = ElementTree.SubElement(
            root, "testsuite", _totals(scenario.checks), name=name, file=printable(scenario.path)
        )
        group.extend([_test(name, case, check) for case in scenario.cases for check in case.checks])
    ElementTree.indent(root)
    return f'<?xml version="1.0" encoding="utf-8"?>\n{ElementTree.tostring(root, "unicode")}\n'


def _totals(checks: Sequence[Check]) -> dict[str, str]:
    statuses = [check.status for check in checks]
    return {
        "tests": str(len(checks)),
        "failures": str(statuses.count("failed")),
        "errors": str(statuses.count("error")),
        "skipped": str(statuses.count("skipped")),
        "time": f"{sum(check.seconds for check in checks):.3f}",
    }


def _test(scenario: str, case: CaseResult, check: Check) -> ElementTree.Element:
    name = f"{check.name} [{case.label}]" if case.label else check.name
    test = ElementTree.Element(
        "testcase", classname=scenario, name=printable(name), time=f"{check.seconds:.3f}"
    )
    detail = printable(check.detail)
    if check.status == "passed":
        ElementTree.SubElement(test, "system-out").text = detail
    else:
        verdict = ElementTree.SubElement(test, _TAGS[check.status], message=detail)
        if check.command:
            verdict.text = f"{detail}\nRepeat with: {printable(check.command)}"
    return test
