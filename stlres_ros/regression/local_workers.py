"""Cases on processes of this machine. A worker that dies or hangs costs only its own case.

The standard pools do not give this: one death breaks them for every task.
"""

from __future__ import annotations

from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from dataclasses import dataclass, field

from stlres_ros.regression.case import Case
from stlres_ros.regression.case_process import CaseProcess
from stlres_ros.regression.results import CaseResult
from stlres_ros.sim.registry import SimulatorSettings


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
    processes = [CaseProcess() for _ in simulators]
    busy: dict[int, tuple[_Job, Future[CaseResult]]] = {}
    returned: list[_Job] = []
    with ThreadPoolExecutor(len(simulators)) as waiters:
        try:
            while True:
                for k, (process, settings) in enumerate(zip(processes, simulators, strict=True)):
                    if k not in busy and (job := _next_job(settings, returned, cases)):
                        process.start()
                        busy[k] = job, waiters.submit(process.check, job.case, settings)
                if not busy:
                    return
                wait([future for _, future in busy.values()], return_when=FIRST_COMPLETED)
                for k in [k for k, (_, future) in busy.items() if future.done()]:
                    job, future = busy.pop(k)
                    job.refused_by.add(simulators[k])
                    if future.result().unavailable and job.refused_by != set(simulators):
                        returned.append(job)
                    else:
                        yield job.case, future.result()
        finally:
            for process in processes:
                process.stop()


def _next_job(
    settings: SimulatorSettings, returned: list[_Job], cases: Iterator[Case]
) -> _Job | None:
    for job in returned:
        if settings not in job.refused_by:
            returned.remove(job)
            return job
    case = next(cases, None)
    return None if case is None else _Job(case)
