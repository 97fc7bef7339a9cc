"""Each site's lead times, intensity and alert accuracy, from area sources (Cremen et al. 2022)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy.spatial import KDTree
from scipy.special import ndtr

from preshake.core.errors import InputError
from preshake.core.geometry.sphere import Floats, Ints, Points
from preshake.core.progress import Progress, no_progress
from preshake.core.seismology.crust import Crust
from preshake.core.seismology.intensity import mmi_from_motion
from preshake.core.seismology.studies import AreaSource
from preshake.core.seismology.timing import magnitude_delay_s
from preshake.core.seismology.travel import Curve, Wave
from preshake.planning import distances, grids
from preshake.planning.feasibility import akkar
from preshake.scenarios.rows import crust_at

STEP = 0.1
MAX_SOURCES = 250_000
COLUMNS = ("sources", "min_lead_s", "median_lead_s", "max_lead_s", "mean_mmi", "accuracy")
_SITES_AT_ONCE = 256
# The paper's catalogue goes down to each source's yearly earthquake; Akkar's data stop at M4.
_MIN_MAGNITUDE = 4.0
_FARTHEST_KM = 400


@dataclass(frozen=True, slots=True)
class PointSources:
    """Point sources, each with the whole of its area's law, as in the paper."""

    points: Points
    magnitude: Floats
    depth_km: Floats
    rake: Floats
    b: Floats
    smallest: Floats
    largest: Floats

    @classmethod
    def of(cls, sources: Sequence[AreaSource], return_years: float, min_magnitude: float) -> Self:
        parts, count = [], 0
        for area in sources:
            if (magnitude := area.magnitude_at(1 / return_years)) < min_magnitude:
                continue
            grid, inside = grids.cells_in(area.geometry, STEP)
            if (count := count + len(inside)) > MAX_SOURCES:
                raise InputError(
                    f"they span more than the limit of {MAX_SOURCES:,} cells of {STEP} degrees. "
                    "Study a smaller area",
                    "sources",
                )
            middle, rake = grids.centres(grid)[inside], (area.mechanism.rake or 0) % 360
            smallest = min(max(area.magnitude_at(1), _MIN_MAGNITUDE), magnitude)
            law = magnitude, area.depth_km, rake, area.b, smallest, area.max_magnitude
            parts.append(np.array(np.broadcast_arrays(middle.lat, middle.lon, *law)))
        if not parts:
            raise InputError(
                f"none reaches M{min_magnitude:g} in {return_years:g} years. Lower "
                "--min-magnitude, or raise --return-years",
                "sources",
            )
        lat, lon, *laws = np.concatenate(parts, axis=1)
        return cls(Points.of(lat, lon), *laws)


class _Pairs(NamedTuple):
    """Pairs of a site and a point source, and the distance between the two."""

    site: Ints
    source: Ints
    km: Floats

    def take(self, which: Ints) -> "_Pairs":
        return _Pairs(self.site[which], self.source[which], self.km[which])


@dataclass(frozen=True, slots=True)
class LeadTimeModel:
    """What decides the lead times. `samples` is how many earthquakes measure a site's accuracy."""

    sources: PointSources
    stations: Points
    crusts: Sequence[Crust]
    threshold_g: float = 0.05
    samples: int = 2000
    seed: int = 0

    def at(
        self, sites: Points, vs30: Floats, progress: Progress = no_progress
    ) -> dict[str, Floats]:
        """Find the COLUMNS for each site.

        A site that no source shakes enough has 0 sources, and NaN for the rest.
        """
        sources, found = self.sources, np.full((len(COLUMNS), len(sites)), np.nan)
        found[0] = 0
        tree, reach = KDTree(sources.points.xyz.T), distances.chord_of(self._reach_km(vs30))
        third_station_km = distances.nearest(self.stations, sources.points, 3)[0][:, 2]
        random, done = np.random.default_rng(self.seed), 0
        crust_numbers = crust_at(self.crusts, sites.lat, sites.lon)
        for number in np.unique(crust_numbers):
            travel = _TravelTimes(self.crusts[number], sources.depth_km)
            detected_s = travel.time_s("vp", np.arange(len(sources.points)), third_station_km)
            alert_s = detected_s + magnitude_delay_s(sources.magnitude)
            on_crust = np.flatnonzero(crust_numbers == number)
            for rows in np.split(on_crust, range(_SITES_AT_ONCE, len(on_crust), _SITES_AT_ONCE)):
                progress(done := done + len(rows), len(sites))
                near = KDTree(sites.xyz.T[rows]).sparse_distance_matrix(
                    tree, reach, output_type="ndarray"
                )
                pairs = _Pairs(rows[near["i"]], near["j"], distances.arc_km(near["v"]))
                ln_pga_g = akkar.ln_pga_g(*self._motion_inputs(pairs, vs30))
                pairs = pairs.take(np.flatnonzero(ln_pga_g > math.log(self.threshold_g)))
                lead_s = travel.time_s("vs", pairs.source, pairs.km) - alert_s[pairs.source]
                shaken, columns = self._by_site(pairs, lead_s, vs30, random)
                found[:, shaken] = columns
        return dict(zip(COLUMNS, found, strict=True))

    def _motion_inputs(self, pairs: _Pairs, vs30: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        magnitude, rake = self.sources.magnitude[pairs.source], self.sources.rake[pairs.source]
        return magnitude, pairs.km, rake, vs30[pairs.site]

    def _by_site(
        self, pairs: _Pairs, lead_s: Floats, vs30: Floats, random: np.random.Generator
    ) -> tuple[Ints, Floats]:
        """Sum up each site's pairs. Return the sites that have any, and their COLUMNS."""
        order = np.lexsort((pairs.source, lead_s, pairs.site))
        pairs, lead_s = pairs.take(order), lead_s[order]
        sites, first, count = np.unique(pairs.site, return_index=True, return_counts=True)
        median_s = (lead_s[first + (count - 1) // 2] + lead_s[first + count // 2]) / 2
        pgv_cm_s = np.exp(akkar.ln_pgv_cm_s(*self._motion_inputs(pairs, vs30)))
        mean_mmi = np.add.reduceat(mmi_from_motion(pgv_cm_s, "pgv", "worden2012"), first) / count
        drawn = first[:, None] + random.integers(count[:, None], size=(len(count), self.samples))
        accuracy = self._accuracy(pairs.source[drawn], pairs.km[drawn], vs30[sites, None], random)
        shortest_s, longest_s = lead_s[first], lead_s[first + count - 1]
        return sites, np.array([count, shortest_s, median_s, longest_s, mean_mmi, accuracy])

    def _reach_km(self, vs30: Floats) -> float:
        """Find a distance beyond which no source can pass the threshold."""
        km = np.arange(_FARTHEST_KM + 1.0)
        magnitudes = np.unique(self.sources.magnitude)[:, None, None]
        grounds = np.linspace(vs30.min(), vs30.max(), 8)[:, None]
        strongest = akkar.ln_pga_g(magnitudes, km, np.array(90.0), grounds).max(axis=(0, 1))
        return 1.05 * float(km[strongest > math.log(self.threshold_g)].max(initial=0)) + 1

    def _accuracy(
        self, source: Ints, km: Floats, vs30: Floats, random: np.random.Generator
    ) -> Floats:
        """Find correct / (correct + false + missed) alerts, for earthquakes drawn at random.

        Magnitudes are drawn evenly and weighted by their rarity, or few would be large enough.
        The scatter needs no drawing: its chance of passing the threshold is known.
        """
        sources, limit = self.sources, math.log(self.threshold_g)
        span, b = (sources.largest - sources.smallest)[source], sources.b[source]
        above = span * (np.arange(self.samples) + random.random(source.shape)) / self.samples
        weight = span * b * 10 ** (-b * above) / (1 - 10 ** (-b * span))
        median = akkar.ln_pga_g(sources.smallest[source] + above, km, sources.rake[source], vs30)
        alerted, shaken = median > limit, ndtr((median - limit) / akkar.SIGMA_LN_PGA)
        correct = (weight * shaken * alerted).sum(axis=1)
        counted = (weight * np.maximum(shaken, alerted)).sum(axis=1)
        share: Floats = correct / np.maximum(counted, 1e-300)
        return share


class _TravelTimes:
    """Travel times from the point sources, through one crust."""

    def __init__(self, crust: Crust, depth_km: Floats) -> None:
        self._layers = crust.layers
        self._depths_km, self._which = np.unique(depth_km, return_inverse=True)
        self._curves: dict[tuple[Wave, int], Curve] = {}

    def time_s(self, wave: Wave, source: Ints, km: Floats) -> Floats:
        seconds, which = np.empty(len(source)), self._which[source]
        for depth in np.unique(which).tolist():
            if (wave, depth) not in self._curves:
                self._curves[wave, depth] = Curve.of(self._layers, wave, self._depths_km[depth])
            seconds[which == depth] = self._curves[wave, depth].time_s(km[which == depth])
        return seconds
