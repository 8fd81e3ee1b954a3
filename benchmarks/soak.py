"""The monitor's memory over 100,000 updates, with replanning, passing traffic and bad input.

With --node, the same updates go over DDS to a real node, and the memory is that process's.
"""

import argparse
import math
import os
import sys
import time
from collections import Counter
from contextlib import ExitStack
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "test"))

from support.monitor_scene import GAP, SPEED, cars, ego_at, straight_plan

from stlres_ros.monitor.engine import MonitorEngine
from stlres_ros.monitor.settings import MonitorSettings

PERIOD, REPORTS, FLAT = 0.05, 10, 1.02


def resident_megabytes(pid):
    pages = int(Path(f"/proc/{pid}/statm").read_text().split()[1])
    return pages * os.sysconf("SC_PAGE_SIZE") / 1e6


def inputs_at(step, updates):
    """New plans at 10 Hz for the first half, and one plan for all the second, so both can leak."""
    now = step * PERIOD
    x, plan = SPEED * now, None
    if step <= updates // 2 and step % 2 == 0:
        plan = straight_plan(now, x, duration=updates * PERIOD + 30, count=2)
    predictions = cars(now, {f"car{step // 20}": GAP + 10 * math.sin(now)}, x)
    return now, plan, predictions, ego_at(math.nan if step % 997 == 996 else x)


def in_this_process():
    monitor = MonitorEngine(MonitorSettings())

    def update(now, plan, predictions, state):
        if plan:
            monitor.set_plan(plan)
        monitor.set_predictions(now, predictions)
        monitor.set_state(now, state)
        return monitor.update(now).reason

    return update, os.getpid()


def over_dds(cleanup):
    from support.monitor_stack import Stack, scene_messages
    from support.ros import ros_domain

    stack = Stack(cleanup.enter_context(ros_domain()))

    def update(now, plan, predictions, state):
        stack.time, inputs = now, scene_messages(now, plan, predictions, state)
        if not plan:
            del inputs["plan"]
        return stack.answer(**inputs).reason

    return update, stack.process.popen.pid


def soak(update, pid, updates):
    reasons, memory, since = Counter(), [], time.perf_counter()
    stretch = updates // REPORTS
    print(f"{'updates':>9}{'resident MB':>13}{'ms/update':>11}")
    for step in range(updates):
        reasons[update(*inputs_at(step, updates)).value] += 1
        if (step + 1) % stretch == 0:
            memory.append(resident_megabytes(pid))
            each, since = (time.perf_counter() - since) / stretch, time.perf_counter()
            print(f"{step + 1:9,}{memory[-1]:13.1f}{each * 1e3:11.2f}", flush=True)
    print("verdicts:", ", ".join(f"{count:,} {reason}" for reason, count in reasons.items()))
    print(f"last / first memory: {memory[-1] / memory[0]:.3f} (target: flat, at most {FLAT})")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--updates", type=int, default=100_000)
    parser.add_argument("--node", action="store_true")
    arguments = parser.parse_args()
    if not Path("/proc/self/statm").exists():
        print("not run: memory is read from Linux's /proc")
        return
    with ExitStack() as cleanup:
        target = over_dds(cleanup) if arguments.node else in_this_process()
        soak(*target, max(arguments.updates, REPORTS))


if __name__ == "__main__":
    main()
