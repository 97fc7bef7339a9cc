"""Timing, and reporting against targets."""

import statistics
import subprocess
import time
from collections.abc import Callable


def median_ms(work: Callable[[], object], repeats: int) -> float:
    work()
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return statistics.median(times) * 1000


def report(what: str, result: str, target: str = "", met: bool = True) -> bool:
    verdict = f"  [target {target}: {'met' if met else 'MISSED'}]" if target else ""
    print(f"  {what:<52}{result}{verdict}", flush=True)
    return met


def tree_memory_mb(top: int) -> float:
    """The resident memory of a process and its children together."""
    listing = subprocess.check_output(["ps", "-A", "-o", "pid=,ppid=,rss="])
    rows = (map(int, each.split()) for each in listing.splitlines())
    return sum(rss for pid, parent, rss in rows if top in (pid, parent)) / 1024
