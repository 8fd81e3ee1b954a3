"""A Python process that answers requests, for work that may hang or crash.

`multiprocessing` will not do: Dask's workers are daemons, which it allows no children.
"""

from __future__ import annotations

import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import IO, Any

_LAST_WORDS = 5.0  # s for which a child that has closed its pipe may take to exit
# Unlike -m, this lets no file in the working folder pass for a library.
_RUN_MODULE = (
    "import sys; sys.path[:] = filter(None, sys.path); import runpy; "
    "runpy.run_module(sys.argv.pop(), run_name='__main__')"
)


class ChildEndedError(Exception):
    """The child gave no answer, and is gone. The message says how it ended."""


class ChildProcess:
    """Runs `module`, which calls `serve`. The child ends with this process, however that ends."""

    def __init__(self, module: str) -> None:
        self._child = subprocess.Popen(
            [sys.executable, "-c", _RUN_MODULE, module],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={**os.environ, "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
            start_new_session=True,  # Ctrl-C is ours to answer, and its own children go with it.
        )
        assert self._child.stdin and self._child.stdout
        self._is_stopped = False
        self._requests: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
        self._answers: queue.SimpleQueue[list[Any]] = queue.SimpleQueue()
        # A pipe to a frozen child would block, so threads do all the writing and reading.
        for job, pipe in ((self._write, self._child.stdin), (self._read, self._child.stdout)):
            threading.Thread(target=job, args=(pipe,), daemon=True).start()

    @property
    def is_alive(self) -> bool:
        return self._child.poll() is None

    def ask(self, request: object, timeout: float) -> Any:
        """Raises ChildEndedError, or TimeoutError after `timeout` (s). Either stops the child."""
        self._requests.put(pickle.dumps(request))
        try:
            answer = self._answers.get(timeout=min(timeout, threading.TIMEOUT_MAX))
        except queue.Empty:
            self.stop()
            raise TimeoutError from None
        if answer:
            return answer[0]
        with suppress(subprocess.TimeoutExpired):
            self._child.wait(_LAST_WORDS)
        self.stop()
        code = self._child.returncode
        raise ChildEndedError(f"signal {-code}" if code < 0 else f"exit status {code}")

    def stop(self) -> None:
        # What a dead child started may live on. Only once, since its id is then free for reuse.
        if not self._is_stopped:
            self._is_stopped = True
            with suppress(OSError):
                _kill_group(self._child.pid)
        self._child.wait()
        self._requests.put(None)
        self._answers.put([])

    def _write(self, pipe: IO[bytes]) -> None:
        with suppress(OSError), pipe:
            while (request := self._requests.get()) is not None:
                pipe.write(request)
                pipe.flush()

    def _read(self, pipe: IO[bytes]) -> None:
        with pipe, suppress(EOFError, OSError, pickle.UnpicklingError):
            while True:
                self._answers.put([pickle.load(pipe)])
        self._answers.put([])


def serve(answer: Callable[[Any], object]) -> None:
    """The child's side. What it prints goes to standard error, and it has no standard input."""
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    if hasattr(os, "register_at_fork"):
        # A fork that held the pipe open would hide this process's death from the parent.
        nowhere = os.open(os.devnull, os.O_WRONLY)
        os.register_at_fork(after_in_child=partial(os.dup2, nowhere, answers.fileno(), False))
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    waiting: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def listen() -> None:
        try:
            with suppress(EOFError):
                while True:
                    waiting.put(pickle.load(requests))
        finally:
            # The parent has gone. Work that is under way must not go on, or hang, without it.
            _kill_group(os.getpid())

    threading.Thread(target=listen, daemon=True).start()
    with suppress(BrokenPipeError):
        while True:
            pickle.dump(answer(waiting.get()), answers)
            answers.flush()


def _kill_group(leader: int) -> None:
    if hasattr(os, "killpg"):
        os.killpg(leader, signal.SIGKILL)
    else:
        os.kill(leader, signal.SIGTERM)
