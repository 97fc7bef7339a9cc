"""All 3,264 maps of the example, from nothing."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.measure import report, tree_memory_mb
from preshake.cli import example
from preshake.store.database import Database


def run(url: str) -> bool:
    with Database.open(url, upgrade=True) as database:
        example.install(database, ["ipe"])
    met = True
    for model in ("ndsha", "broadband", "stochastic"):
        command = [str(Path(sys.executable).with_name("preshake")), "build", "xsh", "--recompute"]
        with tempfile.TemporaryDirectory(prefix="preshake-bench-") as home:
            env = os.environ | {"PRESHAKE_DATABASE_URL": url, "PRESHAKE_HOME": home}
            started, peak_mb = time.perf_counter(), 0.0
            with subprocess.Popen(
                [*command, "--model", model],
                env=env,
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE,
            ) as process:
                while process.poll() is None:
                    peak_mb = max(peak_mb, tree_memory_mb(process.pid))
                    time.sleep(0.2)
                assert b"3,264 added" in process.communicate()[0]
            seconds = time.perf_counter() - started
        within = seconds < 300 and peak_mb < 2048
        met &= report(model, f"{seconds:.0f} s, {peak_mb:.0f} MB", "300 s, 2 GB", within)
    return met
