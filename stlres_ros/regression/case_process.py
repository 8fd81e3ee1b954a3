"""A process that checks cases one at a time, so that one that hangs or crashes costs no other."""

from __future__ import annotations

from stlres_ros.child_process import ChildEndedError, ChildProcess, serve
from stlres_ros.regression.case import Case
from stlres_ros.regression.checks import check_case, lost_case
from stlres_ros.regression.results import CaseResult
from stlres_ros.sim.registry import SimulatorSettings


class CaseProcess:
    """The parent's end. Call `start` before each `check`: a lost case ends the process."""

    def __init__(self) -> None:
        self._child: ChildProcess | None = None

    def start(self) -> None:
        if self._child is None or not self._child.is_alive:
            self.stop()
            self._child = ChildProcess(__name__)

    def check(self, case: Case, settings: SimulatorSettings) -> CaseResult:
        assert self._child is not None
        try:
            result: CaseResult = self._child.ask((case, settings), case.timeout)
        except TimeoutError:
            reason = f"timed out after {case.timeout:g} s; if it is only slow, raise --case-timeout"
            return lost_case(case, settings, reason, "timeout")
        except ChildEndedError as ended:
            return lost_case(case, settings, f"its process died ({ended})", "crash")
        return result

    def stop(self) -> None:
        """The processes of CARLA's client and of a planner end when this one does."""
        if self._child is not None:
            self._child.stop()


if __name__ == "__main__":
    serve(lambda request: check_case(*request))
