"""Places laid out for the compiled loop: in blocks of neighbours, so that far ones are skipped."""

import math
from typing import Annotated, NamedTuple

import numpy as np

from preshake.core.compiler import compiled, part
from preshake.core.geometry.sphere import EARTH_RADIUS_KM, Bools, Floats, Ints, unit_vector

# The loop's arrays for this many places stay in the processor's nearest cache.
BLOCK = 512
Table = Annotated[Floats, {"ndim": 2}]
part(unit_vector)


class Places(NamedTuple):
    """Parallel arrays. `site_term` is in degrees, and `by_vs30` says that it came from a Vs30.

    Block `b` holds the places from `starts[b]` until before `starts[b + 1]`.
    """

    lat: Floats
    lon: Floats
    xyz: Table
    site_term: Floats
    by_vs30: Bools
    has_terms: bool
    starts: Ints

    @classmethod
    def of(
        cls,
        lat: Floats,
        lon: Floats,
        site_term: Floats | None = None,
        by_vs30: Bools | None = None,
        breaks: Ints | None = None,
    ) -> "Places":
        """In the order given. A new block also begins at each of `breaks`."""
        lat, lon, count = np.ascontiguousarray(lat), np.ascontiguousarray(lon), len(lat)
        starts = np.arange(0, count + BLOCK, BLOCK)
        starts[-1] = count
        return cls(
            lat,
            lon,
            _unit_vectors(lat, lon),
            np.zeros(count) if site_term is None else site_term,
            np.zeros(count, bool) if by_vs30 is None else by_vs30,
            site_term is not None and bool(site_term.any()),
            starts if breaks is None else np.union1d(starts, breaks),
        )

    def boxes(self) -> Table:
        """A column for each block: the least x, y and z of its places, and then the greatest."""
        starts = self.starts[:-1]
        return np.vstack([it.reduceat(self.xyz, starts, axis=1) for it in (np.minimum, np.maximum)])


def neighbours_together(lat: Floats, lon: Floats) -> Ints:
    """An order in which near places mostly follow one another: that of a Z-shaped curve."""
    if len(lat) <= BLOCK:
        return np.arange(len(lat))
    keys = _along_curve(lat, lon)
    keys.sort()
    return keys & (2**32 - 1)


def blocks_within(boxes: Table, lat: float, lon: float, radius_km: float) -> Ints:
    """The blocks that may hold a place within a distance of a position."""
    chord = 2 * math.sin(min(radius_km / EARTH_RADIUS_KM, math.pi) / 2) + 1e-9
    return _within(boxes, *unit_vector(lat, lon), chord)


@compiled
def _unit_vectors(lat: Floats, lon: Floats) -> Table:
    xyz = np.empty((3, len(lat)))
    for at in range(len(lat)):
        xyz[0, at], xyz[1, at], xyz[2, at] = unit_vector(lat[at], lon[at])
    return xyz


@compiled
def _along_curve(lat: Floats, lon: Floats) -> Ints:
    """Each place's distance along the curve in the high half of a number, and its index below."""
    keys = np.arange(len(lat))
    for at in range(len(lat)):
        y, x = int((lat[at] + 90) * (32767 / 180)), int((lon[at] + 180) * (32767 / 360))
        for bit in range(15):
            keys[at] |= ((x >> bit & 1) | (y >> bit & 1) << 1) << (32 + 2 * bit)
    return keys


@compiled
def _within(boxes: Table, x: float, y: float, z: float, chord: float) -> Ints:
    near, count = np.empty(boxes.shape[1], np.intp), 0
    for block in range(boxes.shape[1]):
        dx = max(boxes[0, block] - x, x - boxes[3, block], 0.0)
        dy = max(boxes[1, block] - y, y - boxes[4, block], 0.0)
        dz = max(boxes[2, block] - z, z - boxes[5, block], 0.0)
        near[count] = block
        count += dx * dx + dy * dy + dz * dz <= chord * chord
    return near[:count]
