"""Cases on a Dask cluster. With CARLA, each worker plays on a server of its own."""

from __future__ import annotations

import os
import queue
import socket
import threading
import time
from collections.abc import Generator, Iterator
from dataclasses import replace
from itertools import chain, islice
from typing import Any

from stlres_ros.errors import InputError, UnavailableError
from stlres_ros.regression.case import Case
from stlres_ros.regression.case_process import CaseProcess
from stlres_ros.regression.checks import lost_case
from stlres_ros.regression.results import CaseResult
from stlres_ros.sim.registry import SimulatorSettings

PATIENCE = 60.0
"""How long, in seconds, the cluster may have no worker before the remaining cases are given up."""

_LOOPBACK = ("localhost", "127.0.0.1", "::1")
# A worker may have many threads, but its server takes one run at a time.
_SERVER_IN_USE = threading.Lock()
# A thread cannot be stopped at a timeout, so on a worker each case goes to one of these.
_IDLE_PROCESSES: queue.SimpleQueue[CaseProcess] = queue.SimpleQueue()


def run_on_dask(
    cases: Iterator[Case], settings: SimulatorSettings, address: str
) -> Generator[tuple[Case, CaseResult], None, None]:
    """Results as they come. Dask itself gives a dead worker's cases to the others."""
    with _connect(address, settings.timeout) as client:
        if settings.name == "carla":
            _refuse_shared_servers(client, settings)
        yield from _Dispatcher(client, settings).run(cases)


def _connect(address: str, timeout: float) -> Any:
    # Given no address, Dask would start a cluster of its own.
    if not address.rpartition(":")[2].isdecimal() or ":" not in address:
        raise InputError(f"--scheduler {address!r} has no port: write tcp://HOST:PORT")
    try:
        from distributed import Client
    except ImportError:
        raise UnavailableError(
            "--scheduler needs Dask: pip install 'stlres_ros[cluster]'"
        ) from None
    try:
        return Client(address, timeout=timeout, set_as_default=False)
    except ValueError as error:
        raise InputError(f"--scheduler {address}: {error}; write tcp://HOST:PORT") from None
    except (OSError, RuntimeError) as error:
        raise UnavailableError(
            f"no Dask scheduler answers at {address} ({error}): start one with `dask scheduler`, "
            "or use --jobs"
        ) from None


class _Dispatcher:
    """The scheduler that hands cases to Dask's workers and collects their results."""

    def __init__(self, client: Any, settings: SimulatorSettings) -> None:
        self._client = client
        self._settings = settings
        self._running: dict[Any, tuple[Case, frozenset[str]]] = {}
        self._finished: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def run(self, cases: Iterator[Case]) -> Iterator[tuple[Case, CaseResult]]:
        last_seen = time.monotonic()
        while self._client.status == "running" and time.monotonic() - last_seen < PATIENCE:
            for case in islice(cases, max(self._capacity() - len(self._running), 0)):
                yield from self._submit(case, frozenset())
            if not self._running:
                break
            try:
                yield from self._collect(self._finished.get(timeout=0.5))
            except queue.Empty:
                if not self._workers():
                    continue
            last_seen = time.monotonic()
        reason = "the Dask cluster has no workers, or its scheduler is gone"
        for case in chain([case for case, _ in self._running.values()], cases):
            yield case, lost_case(case, self._settings, reason, "unavailable")

    def _submit(self, case: Case, refused_by: frozenset[str]) -> Iterator[tuple[Case, CaseResult]]:
        """Gives a result only if the case cannot be sent."""
        # Preferred, not required: a case bound to workers that then leave would wait for ever.
        others = sorted(self._workers() - refused_by) if refused_by else []
        placement = {"workers": others, "allow_other_workers": True} if others else {}
        try:
            future = self._client.submit(_check_here, case, self._settings, pure=False, **placement)
            future.add_done_callback(self._finished.put)
        except Exception as error:
            yield case, self._lost(case, error)
        else:
            self._running[future] = (case, refused_by)

    def _collect(self, future: Any) -> Iterator[tuple[Case, CaseResult]]:
        from distributed import KilledWorker

        case, refused_by = self._running.pop(future)
        try:
            worker, result = future.result()
        except KilledWorker:
            yield case, lost_case(case, self._settings, "every worker that took it died", "crash")
        except Exception as error:
            yield case, self._lost(case, error)
        else:
            tried = refused_by | {worker}
            if result.unavailable and worker not in refused_by and self._workers() - tried:
                yield from self._submit(case, tried)
            else:
                yield case, result

    def _lost(self, case: Case, error: Exception) -> CaseResult:
        reason = f"the Dask cluster gave no result ({type(error).__name__}: {error})"
        return lost_case(case, self._settings, reason, "unavailable")

    def _capacity(self) -> int:
        """No case waits on a worker: Dask would blame it, too, for that worker's death."""
        threads = self._threads()
        return max(len(threads) if self._settings.name == "carla" else sum(threads.values()), 1)

    def _workers(self) -> set[str]:
        return set(self._threads())

    def _threads(self) -> dict[str, int]:
        try:
            return dict(self._client.nthreads())
        except (OSError, RuntimeError, AttributeError):
            # What a client raises at the stages of losing its scheduler.
            return {}


def _refuse_shared_servers(client: Any, settings: SimulatorSettings) -> None:
    try:
        servers = client.run(_server_here, settings)
    except ImportError as error:
        raise UnavailableError(f"install stlres_ros on every Dask worker ({error})") from None
    owners: dict[str, str] = {}
    for worker, server in sorted(servers.items()):
        if owners.setdefault(server, worker) != worker:
            raise InputError(
                f"the Dask workers {owners[server]} and {worker} would share the CARLA server "
                f"{server}: start each with its own CARLA_HOST or CARLA_PORT"
            )


# The rest runs on the workers.


def _check_here(case: Case, settings: SimulatorSettings) -> tuple[str, CaseResult]:
    from distributed import get_worker

    if settings.name != "carla":
        return get_worker().address, _check_apart(case, settings)
    with _SERVER_IN_USE:
        return get_worker().address, _check_apart(case, _settings_here(settings))


def _check_apart(case: Case, settings: SimulatorSettings) -> CaseResult:
    try:
        process = _IDLE_PROCESSES.get_nowait()
    except queue.Empty:
        process = CaseProcess()
    try:
        process.start()
        return process.check(case, settings)
    finally:
        _IDLE_PROCESSES.put(process)


def _settings_here(settings: SimulatorSettings) -> SimulatorSettings:
    port = os.environ.get("CARLA_PORT", str(settings.port))
    if not port.isdecimal():
        raise InputError(f"CARLA_PORT is {port!r} on a Dask worker: give a port number")
    return replace(settings, host=os.environ.get("CARLA_HOST", settings.host), port=int(port))


def _server_here(settings: SimulatorSettings) -> str:
    settings = _settings_here(settings)
    return (
        f"{socket.gethostname() if settings.host in _LOOPBACK else settings.host}:{settings.port}"
    )
