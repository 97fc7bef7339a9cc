"""Runs in OpenQuake's environment: for each line read, prints the ms that an answer takes it."""

import statistics
import sys
import timeit
from pathlib import Path
from typing import Any

import numpy as np
from openquake.hazardlib.contexts import simple_cmaker
from openquake.hazardlib.geo.geodetic import distance
from openquake.hazardlib.gsim.allen_2012_ipe import AllenEtAl2012Rhypo

folder = Path(sys.argv[1])
lat, lon, magnitude, depth_km, alert_time_s = map(float, sys.argv[2:])
lats, lons, alert_mmi = np.load(folder / "users.npy")
maker = simple_cmaker([AllenEtAl2012Rhypo()], ["MMI"])
context, surface = maker.new_ctx(len(lats)), np.zeros(len(lats))


def answer() -> list[Any]:
    km = distance(lon, lat, depth_km, lons, lats, surface)
    context.mag, context.rhypo = magnitude, km
    mmi = maker.get_mean_stds([context], split_by_mag=False)[0, 0, 0]
    return [mmi, km / 3.4 - alert_time_s, mmi + 0.5 >= alert_mmi]


np.save(folder / "answer.npy", answer())
for _ in sys.stdin:
    print(1000 * statistics.median(timeit.repeat(answer, number=1, repeat=15)), flush=True)
