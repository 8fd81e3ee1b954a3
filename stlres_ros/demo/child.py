"""`python -m stlres_ros.demo.child NODE ARGUMENTS` runs a node until standard input closes.

The pipe closes however the demo ends, even by SIGKILL, so no node is ever left running.
"""

from __future__ import annotations

import os
import signal
import sys
import threading

from stlres_ros.nodes.entry import start


def _stop_with_parent() -> None:
    while os.read(0, 1):
        pass
    os.kill(os.getpid(), signal.SIGTERM)


if __name__ == "__main__":
    threading.Thread(target=_stop_with_parent, daemon=True).start()
    sys.exit(start(sys.argv[1]))
