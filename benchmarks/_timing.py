"""Timing for the benchmarks."""

import time


def best(work, repeats=9):
    """The shortest CPU time (s) of several runs, and the result."""
    seconds = []
    for _ in range(repeats):
        start = time.process_time()
        result = work()
        seconds.append(time.process_time() - start)
    return min(seconds), result
