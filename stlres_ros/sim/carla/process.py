"""The parent's end of the client process."""

from __future__ import annotations

import logging
import os
import pickle
import queue
import signal
import subprocess
import sys
import tempfile
import threading
from contextlib import suppress
from functools import cache
from typing import IO, Any

from stlres_ros.errors import UnavailableError
from stlres_ros.sim.carla.types import NOT_RESTORED, Ledger, Server
from stlres_ros.sim.carla.versions import Versions

_log = logging.getLogger(__name__)

# One call is a few requests to the server, each with its own timeout, after the process's start.
_TIMEOUTS_PER_CALL = 3
_SLACK = 15.0


class ClientProcess:
    """A child process that runs one session (see `client`).

    The child undoes its work when our pipe closes. The pipe closes however this process ends, so no
    signal handler is needed here. If the child dies instead, a second one undoes the work from the
    last ledger that the first sent.
    """

    def __init__(self, server: Server) -> None:
        self.versions: Versions | None = None
        self._server = server
        self._ledger: Ledger | None = None
        self._is_closed = False
        self._output = tempfile.TemporaryFile()  # noqa: SIM115
        self._child = subprocess.Popen(
            [sys.executable, "-m", "stlres_ros.sim.carla.client"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._output,
            env={**os.environ, "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
            start_new_session=True,  # out of reach of Ctrl-C, and of a kill of our whole group
        )
        assert self._child.stdin and self._child.stdout
        self._requests = self._child.stdin
        self._replies: queue.SimpleQueue[Any] = queue.SimpleQueue()
        threading.Thread(target=self._read, args=(self._child.stdout,), daemon=True).start()

    def _read(self, stream: IO[bytes]) -> None:
        with stream, suppress(EOFError, OSError, pickle.UnpicklingError):
            while True:
                self._replies.put(pickle.load(stream))
        self._replies.put(None)

    def open(self, session: str, *arguments: Any) -> None:
        self.versions = versions = self.call("connect", self._server)
        if self._server.check_version:
            _compare(versions, self._server)
        self.call(session, *arguments)

    def call(self, method: str, *arguments: Any, timeouts: int = 0) -> Any:
        """The session's answer. `timeouts` is how many more than usual the call may take."""
        with suppress(OSError):  # a dead child is noticed below
            pickle.dump((method, arguments), self._requests)
            self._requests.flush()
        patience = self._patience(timeouts)
        try:
            reply = self._replies.get(timeout=patience)
        except queue.Empty:
            self._child.kill()
            raise UnavailableError(
                f"the CARLA client library hung for {patience:g} s while talking to {self._server}"
            ) from None
        if reply is None:
            raise UnavailableError(self._cause_of_death())
        error, result, self._ledger = reply
        if error is not None:
            raise error
        return result

    def _patience(self, timeouts: int = 0) -> float:
        return (_TIMEOUTS_PER_CALL + timeouts) * self._server.timeout + _SLACK

    def _cause_of_death(self) -> str:
        status = self._wait()
        if status in (0, NOT_RESTORED):
            return "the CARLA client process was stopped by a signal"
        self._output.seek(0)
        last_words = self._output.read().decode(errors="replace").strip().splitlines()[-1:]
        how = signal.strsignal(-status) if status < 0 else f"exit status {status}"
        cause = ": ".join([str(how), *(line.strip()[:200] for line in last_words)])
        return (
            f"the CARLA client library crashed ({cause}) while talking to {self._server}. "
            "Check that the client and the server are the same build"
        )

    def _wait(self) -> int:
        try:
            return self._child.wait(self._patience())
        except subprocess.TimeoutExpired:
            self._child.kill()
            return self._child.wait()

    def _finish(self) -> int:
        with suppress(OSError):
            self._requests.close()
        status = self._wait()
        self._output.close()
        return status

    def close(self) -> None:
        """Returns when the server is as it was found, or warns that it is not."""
        if self._is_closed:
            return
        self._is_closed = True
        status = self._finish()
        if status == 0 or self._ledger is None:
            return
        if status == NOT_RESTORED or not self._rescue(self._ledger):
            _log.warning(
                "Could not clean up the CARLA server at %s. If it still runs, restart it: it may "
                "be paused in synchronous mode and hold actors whose role names begin with %s",
                self._server,
                self._ledger.tag,
            )

    def _rescue(self, ledger: Ledger) -> bool:
        rescuer = ClientProcess(self._server)
        try:
            rescuer.open("rescue", ledger)
        except UnavailableError:
            return False
        finally:
            status = rescuer._finish()
        return status == 0


def _compare(versions: Versions, server: Server) -> None:
    facts = (
        f"CARLA server at {server} is version {versions.server}, but the Python client is "
        f"{versions.client}"
    )
    remedy = "the client that came with the server (PythonAPI/carla/dist)"
    if versions.are_different_releases:
        raise UnavailableError(
            f"the {facts}. Install {remedy}, or turn the version check off (--no-version-check) "
            "if both are built from the same source"
        )
    if not versions.are_same:
        warn_once(f"The {facts}. A source build may not match: if it crashes, install {remedy}")


@cache
def warn_once(message: str) -> None:
    """A suite connects and spawns anew for each case."""
    _log.warning("%s", message)
