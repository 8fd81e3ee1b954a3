import pytest

from stlres_ros.regression import local_workers
from stlres_ros.regression.checks import check_case


@pytest.fixture
def no_workers(monkeypatch):
    """Checks cases in the test's own process, which saves a second of imports for each command."""

    def run_here(cases, simulators):
        return ((case, check_case(case, simulators[0])) for case in cases)

    monkeypatch.setattr(local_workers, "run_locally", run_here)
