"""Timing, and reporting against targets."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path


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


def run_command(url: str, *arguments: object) -> tuple[str, float, float]:
    """Run preshake in a new home. Returns what it printed, the seconds, and its peak MB."""
    command = [str(Path(sys.executable).with_name("preshake")), *map(str, arguments)]
    with tempfile.TemporaryDirectory(prefix="preshake-bench-") as home:
        env = os.environ | {"PRESHAKE_DATABASE_URL": url, "PRESHAKE_HOME": home}
        started, peak_mb, log = time.perf_counter(), 0.0, Path(home, "log")
        with log.open("w") as out, subprocess.Popen(command, env=env, stdout=out, stderr=out) as it:
            while it.poll() is None:
                peak_mb = max(peak_mb, tree_memory_mb(it.pid))
                time.sleep(0.2)
        assert it.returncode == 0, log.read_text()
        return log.read_text(), time.perf_counter() - started, peak_mb
