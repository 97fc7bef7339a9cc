"""Loading a folder of 3,264 maps, beside a tenth of them: time, and the command's peak memory."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.measure import report
from benchmarks.postgis import example_with_users
from preshake.core.assessment.atlas import MappedRegion
from preshake.core.geometry.raster import IntensityMap
from preshake.exports.formats import export_map
from preshake.store.map_sets import find_map_set
from preshake.store.maps import StoredMap, each_map
from preshake.store.regions import read_region

PRESHAKE = str(Path(sys.executable).with_name("preshake"))
# A child's peak starts from its parent's size, so a small parent of its own measures it.
_PEAK_MEMORY = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, capture_output=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def run(url: str) -> bool:
    met = True
    with tempfile.TemporaryDirectory() as scratch:
        _write_files(url, Path(scratch))
        for kind in ("tif", "xyz"):
            files = sorted(map(str, Path(scratch, kind).iterdir()))
            _, few_mb = _load(url, f"few-{kind}", files[::10])
            seconds, mb = _load(url, kind, [f"{scratch}/{kind}"])
            result = f"{seconds:.1f} s, {mb:.0f} MB, {mb / few_mb:.2f} times the memory of a tenth"
            met &= report(f"{len(files):,} .{kind} files", result, "30 s", seconds < 30)
    return met


def _write_files(url: str, folder: Path) -> None:
    for kind in ("tif", "xyz"):
        (folder / kind).mkdir()
    with example_with_users(url, 0) as database, database.transaction() as connection:
        region, map_set = read_region(connection, "xsh"), find_map_set(connection, "xsh", None)
        for label, each in each_map(connection, map_set):
            scenario = region.scenario(label)
            source = MappedRegion(region).source_of(scenario)
            stored = StoredMap(region, map_set, scenario, each, {}, source)
            (folder / "tif" / f"{label}.tif").write_bytes(export_map(stored, "geotiff"))
            (folder / "xyz" / f"{label}.xyz").write_text(_xyz(each))


def _xyz(intensity: IntensityMap) -> str:
    lon, lat = np.meshgrid(intensity.frame.node_lons, intensity.frame.node_lats)
    rows = np.dstack([lon, lat, intensity.mmi])[~np.isnan(intensity.mmi)]
    return ("%.2f %.2f %.3f\n" * len(rows)) % tuple(rows.ravel().tolist())


def _load(url: str, name: str, paths: list[str]) -> tuple[float, float]:
    command = [sys.executable, "-c", _PEAK_MEMORY, PRESHAKE, "load", "maps", "xsh", "--set", name]
    started = time.perf_counter()
    peak = subprocess.check_output(
        [*command, *paths], env=os.environ | {"PRESHAKE_DATABASE_URL": url}
    )
    return time.perf_counter() - started, int(peak) / (2**20 if sys.platform == "darwin" else 1024)
