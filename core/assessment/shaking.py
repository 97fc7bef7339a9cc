"""The intensity and lead time that one earthquake brings to places."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from preshake.core.assessment.atlas import Match
from preshake.core.assessment.query import Site
from preshake.core.geometry.grid import Bounds
from preshake.core.geometry.sphere import Floats, Ints, Points, distance_km, hypocentral_km
from preshake.core.lattice import Lattice, Pixels
from preshake.core.seismology.intensity import allen2012, on_scale, site_term, whole_degrees
from preshake.core.seismology.timing import AlertClock
from preshake.core.tiles import box_around, box_of_both
from preshake.core.users.table import UserTable

SOURCES = ("none", "estimate", "map")
NONE, ESTIMATE, MAP = range(3)
# Points are taken this many at a time, so that their arrays stay in the cache between passes.
_PIECE = 50_000
_FEW = 10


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

    @property
    def reach(self) -> Bounds:
        """A box outside which no place has an intensity."""
        around = box_around(self.lat, self.lon, self.match.source.max_distance_km)
        return box_of_both(around, self.match.map.frame.bounds) if self.match.map else around

    def at(
        self, points: Points, site_term: Floats | None = None, pixels: Pixels | None = None
    ) -> Shaking:
        """`pixels` saves finding each point's pixel, and must be on the map's lattice."""
        count, stored = len(points), self.match.map
        found = Shaking(
            distance_km=np.empty(count),
            mmi_value=np.empty(count),
            mmi=np.empty(count, np.int8),
            source=np.empty(count, np.int8),
            lead_time_s=np.empty(count),
        )
        by_pixel = stored.sample(pixels.lat, pixels.lon) if stored and pixels else None
        plain = by_pixel is not None and site_term is None and not np.isnan(by_pixel).any()
        for start in range(0, count, _PIECE):
            piece = slice(start, start + _PIECE)
            out, here = (found[piece], points[piece]) if count > _PIECE else (found, points)
            here.distance_km(self.lat, self.lon, out.distance_km)
            if self.clock is None:
                out.lead_time_s.fill(np.nan)
            else:
                self.clock.lead_time_s(out.distance_km, out.lead_time_s)
            if pixels and by_pixel is not None:
                by_pixel.take(pixels.of_point[piece], out=out.mmi_value, mode="wrap")
                if plain:
                    np.add(out.mmi_value, 0.5, out=out.mmi, casting="unsafe")
                    out.source.fill(MAP)
                    continue
            else:
                out.mmi_value[:] = stored.sample(here.lat, here.lon) if stored else np.nan
            self._complete(out, None if site_term is None else site_term[piece])
        return found

    def _complete(self, out: Shaking, site_term: Floats | None) -> None:
        """Given the map's values, add the ground, fill the gaps from the equation, and round."""
        value, stored = out.mmi_value, self.match.map
        if site_term is not None and stored and not stored.site_effects:
            value += site_term
            on_scale(value)
        off_map = np.isnan(value)
        np.multiply((~off_map).view(np.int8), MAP, out=out.source)
        if np.count_nonzero(off_map):
            gaps = np.flatnonzero(off_map & (out.distance_km <= self.match.source.max_distance_km))
            km = hypocentral_km(out.distance_km[gaps], self.depth_km)
            estimate = allen2012(self.magnitude, km)
            value[gaps] = estimate if site_term is None else on_scale(estimate + site_term[gaps])
            out.source[gaps] = ESTIMATE
        out.mmi[:] = whole_degrees(value)

    def at_sites(self, sites: Sequence[Site]) -> Shaking:
        """A few plain sites that are on the map, the usual question, take a shorter way."""
        terms = [site_term(each.vs30, each.site_increment) for each in sites]
        if len(sites) <= _FEW and self.match.map and self.clock and not any(terms):
            values = [self.match.map.value_at(each.lat, each.lon) for each in sites]
            if not math.isnan(sum(values)):
                km = np.array([distance_km(it.lat, it.lon, self.lat, self.lon) for it in sites])
                return Shaking(
                    distance_km=km,
                    mmi_value=np.array(values),
                    mmi=np.array([int(each + 0.5) for each in values], np.int8),
                    source=np.array([MAP] * len(sites), np.int8),
                    lead_time_s=self.clock.lead_time_s(km),
                )
        points = Points.of([each.lat for each in sites], [each.lon for each in sites])
        return self.at(points, np.array(terms) if any(terms) else None)

    def at_users(self, users: UserTable) -> tuple[Shaking, dict[int, NDArray[np.int8]]]:
        """A line or an area gets its highest intensity and its shortest lead time.

        The second result is, for each such user's row, the degree at every point of its outline.
        """
        terms = users.site_term if users.has_site_terms else None
        shaking = self.at(users.points, terms, self._pixels(users))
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
        """A line or an area gets the largest along it."""
        stored, pixels = self.match.map, self._pixels(users)
        if stored is None or "sigma" not in stored.bands:
            return None
        if pixels and len(pixels.lat) < len(rows):
            scatter = stored.sample(pixels.lat, pixels.lon, "sigma").take(
                pixels.of_point.take(rows)
            )
        else:
            scatter = stored.sample(users.points.lat[rows], users.points.lon[rows], "sigma")
        if samples := users.samples and users.samples.among(rows):
            along = self.scatter_at(samples.points)
            assert along is not None
            scatter[samples.rows] = np.fmax.reduceat(along, samples.starts)
        return scatter

    def _pixels(self, users: UserTable) -> Pixels | None:
        lattice = users.pixels and self.match.map and Lattice.of(self.match.map.frame)
        pixels = users.pixels.get(lattice) if lattice else None
        return pixels if pixels and 2 * len(pixels.lat) < len(users) else None
