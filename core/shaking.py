"""The intensity and lead time that one earthquake brings to places."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from preshake.core.atlas import Match
from preshake.core.geo import Floats, Ints, Points, hypocentral_km
from preshake.core.intensity import allen2012, on_scale, whole_degrees
from preshake.core.timing import AlertClock
from preshake.core.user_table import UserTable

SOURCES = ("none", "estimate", "map")
NONE, ESTIMATE, MAP = range(3)


@dataclass(frozen=True, slots=True)
class Shaking:
    """Parallel arrays. Unknown values are NaN, and an unknown `mmi` is 0; see SOURCES for codes."""

    distance_km: Floats
    mmi_value: Floats
    mmi: NDArray[np.int8]
    source: NDArray[np.int8]
    lead_time_s: Floats

    def __getitem__(self, which: Ints | slice) -> "Shaking":
        return Shaking(
            self.distance_km[which],
            self.mmi_value[which],
            self.mmi[which],
            self.source[which],
            self.lead_time_s[which],
        )


NOWHERE = Shaking(np.empty(0), np.empty(0), np.empty(0, np.int8), np.empty(0, np.int8), np.empty(0))


@dataclass(frozen=True, slots=True)
class Earthquake:
    """An earthquake with its map found and its alert timed."""

    lat: float
    lon: float
    magnitude: float
    depth_km: float
    match: Match
    clock: AlertClock | None

    def at(self, points: Points, site_term: Floats | None = None) -> Shaking:
        distance_km = points.distance_km(self.lat, self.lon)
        stored = self.match.map
        if stored is None:
            value = np.full(len(points), np.nan)
        else:
            value = stored.sample(points.lat, points.lon)
            if site_term is not None and not stored.site_effects:
                value = on_scale(value + site_term)
        off_map = np.isnan(value)
        source = (~off_map).view(np.int8) * np.int8(MAP)
        gaps = np.flatnonzero(off_map)
        gaps = gaps[distance_km[gaps] <= self.match.source.max_distance_km]
        if len(gaps):
            estimate = allen2012(self.magnitude, hypocentral_km(distance_km[gaps], self.depth_km))
            value[gaps] = estimate if site_term is None else on_scale(estimate + site_term[gaps])
            source[gaps] = ESTIMATE
        mmi = whole_degrees(value)
        if self.clock is None:
            return Shaking(distance_km, value, mmi, source, np.full(len(points), np.nan))
        return Shaking(distance_km, value, mmi, source, self.clock.lead_time_s(distance_km))

    def at_users(self, users: UserTable) -> tuple[Shaking, dict[int, NDArray[np.int8]]]:
        """A line or an area gets its highest intensity and its shortest lead time.

        The second result is, for each such user's row, the degree at every point of its outline.
        """
        shaking = self.at(users.points, users.site_term if users.has_site_terms else None)
        samples = users.samples
        if samples is None:
            return shaking, {}
        along = self.at(samples.points, samples.site_term)
        rows, starts = samples.rows, samples.starts
        highest = np.fmax.reduceat(along.mmi_value, starts)
        at_highest = along.mmi_value == np.repeat(highest, samples.counts)
        shaking.mmi_value[rows] = highest
        shaking.mmi[rows] = np.maximum.reduceat(along.mmi, starts)
        shaking.source[rows] = np.maximum.reduceat(along.source * at_highest, starts)
        shaking.distance_km[rows] = np.minimum.reduceat(along.distance_km, starts)
        shaking.lead_time_s[rows] = np.minimum.reduceat(along.lead_time_s, starts)
        return shaking, dict(zip(rows.tolist(), np.split(along.mmi, starts[1:]), strict=True))

    def scatter_at(self, points: Points) -> Floats | None:
        """The map's own sigma, if it has any."""
        stored = self.match.map
        if stored is None or "sigma" not in stored.bands:
            return None
        return stored.sample(points.lat, points.lon, "sigma")

    def scatter_at_users(self, users: UserTable, rows: Ints) -> Floats | None:
        """A line or an area gets the largest along it. `rows` must be rising."""
        scatter, samples = self.scatter_at(users.points[rows]), users.samples
        if scatter is not None and samples is not None:
            _, here, there = np.intersect1d(rows, samples.rows, True, return_indices=True)
            if len(here) and (along := self.scatter_at(samples.points)) is not None:
                scatter[here] = np.fmax.reduceat(along, samples.starts)[there]
        return scatter
