"""The tables of terms still describe the code. `make audit` does the removals, which is slow."""

import re

from audit.remove_terms import ROOT, terms


def test_each_term_is_in_its_file_once_and_names_a_test_that_exists():
    stale = []
    for term in terms():
        path, _, name = term["test"].partition("::")
        source = (ROOT / "stlres_ros" / term["file"]).read_text()
        defined = re.search(rf"def {name.partition('[')[0]}\(", (ROOT / "test" / path).read_text())
        if source.count(term["code"]) != 1 or term["code"] == term["without"] or not defined:
            stale.append(f"{term['file']}: {term['name']}")
    assert terms() and not stale
