"""Cases on processes of this machine. A worker that dies costs only the case that it held.

The standard pools do not give this: one death breaks them for every task.
"""

from __future__ import annotations

import multiprocessing
import os
import signal
import threading
from collections.abc import Generator, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from multiprocessing.connection import Connection, wait
from typing import Any

from stlres_ros.regression.checks import Case, check_case, lost_case
from stlres_ros.regression.results import CaseResult
from stlres_ros.sim.registry import SimulatorSettings

# Forking would copy the progress bar's thread and BLAS's locks.
_CONTEXT = multiprocessing.get_context("spawn")


@dataclass(eq=False)
class _Job:
    """A case to check, and the simulators that were not available for it."""

    case: Case
    refused_by: set[SimulatorSettings] = field(default_factory=set)


def run_locally(
    cases: Iterator[Case], simulators: Sequence[SimulatorSettings]
) -> Generator[tuple[Case, CaseResult], None, None]:
    """Results as they come, from one worker for each of `simulators`.

    A case that finds its server unavailable is offered to the other servers.
    """
    workers = [_Worker(settings) for settings in simulators]
    returned: list[_Job] = []
    try:
        while True:
            for worker in workers:
                if worker.job is None and (job := _next_job(worker.settings, returned, cases)):
                    worker.begin(job)
            busy = {worker.pipe: worker for worker in workers if worker.job is not None}
            if not busy:
                return
            for pipe in wait(list(busy)):
                job, result = busy[pipe].finish()
                job.refused_by.add(busy[pipe].settings)
                if result.unavailable and job.refused_by != set(simulators):
                    returned.append(job)
                else:
                    yield job.case, result
    finally:
        for worker in workers:
            worker.stop()


def _next_job(
    settings: SimulatorSettings, returned: list[_Job], cases: Iterator[Case]
) -> _Job | None:
    for job in returned:
        if settings not in job.refused_by:
            returned.remove(job)
            return job
    case = next(cases, None)
    return None if case is None else _Job(case)


class _Worker:
    """A process that starts with its first job, and again after a death."""

    def __init__(self, settings: SimulatorSettings) -> None:
        self.settings = settings
        self.job: _Job | None = None
        self.pipe: Any = None
        self._process: Any = None

    def begin(self, job: _Job) -> None:
        if self._process is None or not self._process.is_alive():
            self.stop()
            self.pipe, far_end = _CONTEXT.Pipe()
            process = _CONTEXT.Process(target=_serve, args=(far_end, self.settings), daemon=True)
            process.start()
            self._process = process
            far_end.close()
        self.job = job
        # A death at this moment shows as the end of the pipe, in `finish`.
        with suppress(OSError):
            self.pipe.send(job.case)

    def finish(self) -> tuple[_Job, CaseResult]:
        job, self.job = self.job, None
        assert job is not None
        try:
            return job, self.pipe.recv()
        except (EOFError, OSError):
            self._process.join(timeout=5)
            code = self._process.exitcode or 0
            self.stop()
            cause = f"signal {-code}" if code < 0 else f"exit status {code}"
            return job, lost_case(job.case, self.settings, f"its process died ({cause})", "crash")

    def stop(self) -> None:
        if self._process is None:
            return
        self.pipe.close()
        # CARLA's client has a process of its own, which cleans up when this one goes.
        self._process.kill()
        self._process.join()
        self._process = None


def _serve(pipe: Connection, settings: SimulatorSettings) -> None:
    # Ctrl-C reaches the whole process group, and the parent answers it.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    with suppress(EOFError, OSError):
        while True:
            pipe.send(check_case(pipe.recv(), settings))


def _end_with_parent() -> None:
    """A cancelled job must not go on driving a CARLA server to the end of its case."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
