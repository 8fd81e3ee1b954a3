"""The client process: answers its parent's calls, and cleans up when they end for any reason.

Requests (name, arguments) come pickled on standard input. The first is to connect, the second names
the session to open, and the rest its methods. Each reply is (error or None, result, ledger).
"""

from __future__ import annotations

import os
import pickle
import signal
import sys
import traceback
from contextlib import suppress
from typing import IO, Any

from stlres_ros.errors import UnavailableError
from stlres_ros.sim.carla.types import NOT_RESTORED, Server
from stlres_ros.sim.carla.versions import Versions

_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)


class _Responder:
    """The child process's loop, which answers the parent's requests from one session."""

    def __init__(self) -> None:
        self.session: Any = None
        self._client: Any = None

    def serve(self, requests: IO[bytes], replies: IO[bytes]) -> None:
        while True:
            error, result = self._attempt(*pickle.load(requests))
            pickle.dump((error, result, getattr(self.session, "ledger", None)), replies)
            replies.flush()

    def _attempt(self, name: str, arguments: tuple[Any, ...]) -> tuple[Exception | None, Any]:
        try:
            if self.session is not None:
                return None, getattr(self.session, name)(*arguments)
            if self._client is None:
                self._server: Server = arguments[0]
                self._client, versions = _connect(self._server)
                return None, versions
            self.session = _session_type(name)(self._client, self._server, *arguments)
        except UnavailableError as error:
            return error, None
        except RuntimeError as error:  # how the library reports every failure
            return UnavailableError(_explain(error, self._server)), None
        except Exception:
            return RuntimeError(f"in the CARLA client process:\n{traceback.format_exc()}"), None
        return None, None


def _connect(server: Server) -> tuple[Any, Versions]:
    try:
        from carla import Client  # noqa: F401  (any folder named carla would satisfy `import carla`)
    except ImportError as error:
        raise UnavailableError(
            f"the CARLA Python client cannot be imported ({error}). Install the one of your "
            "server's version, for example with: pip install carla==0.9.16"
        ) from None
    from stlres_ros.sim.carla.client.connection import connect

    return connect(server)


def _session_type(name: str) -> Any:
    from stlres_ros.sim.carla.client.active import ActiveSession
    from stlres_ros.sim.carla.client.restore import Rescue

    if name == "passive":  # it alone needs numpy, which is slow to import
        from stlres_ros.sim.carla.client.passive import PassiveSession

        return PassiveSession
    return {"active": ActiveSession, "rescue": Rescue}[name]


def _explain(error: RuntimeError, server: Server) -> str:
    from stlres_ros.sim.carla.client.connection import is_timeout

    if is_timeout(error):
        return (
            f"the CARLA server at {server} stopped answering. Restart it if it has crashed, "
            f"or raise the timeout ({server.timeout:g} s) if it is only slow"
        )
    return f"the CARLA server at {server} failed ({error}). See its log, and restart it"


def _stop(*_: object) -> None:
    _ignore_signals()
    raise KeyboardInterrupt


def _ignore_signals() -> None:
    for number in _STOP_SIGNALS:
        signal.signal(number, signal.SIG_IGN)


def main() -> None:
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # the library prints its warnings on standard output
    responder = _Responder()
    with suppress(EOFError, OSError, pickle.UnpicklingError, KeyboardInterrupt):
        for number in _STOP_SIGNALS:
            signal.signal(number, _stop)
        responder.serve(sys.stdin.buffer, replies)
    _ignore_signals()
    status = 0
    try:
        if responder.session is not None:
            responder.session.close()
    except RuntimeError:
        status = NOT_RESTORED
    os._exit(status)  # the library's threads can abort an orderly exit of the interpreter


if __name__ == "__main__":
    main()
