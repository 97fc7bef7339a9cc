"""An index from one-degree tiles to the rows in them, so that far users need not be looked at."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from preshake.core.geometry.grid import Bounds
from preshake.core.geometry.sphere import EARTH_RADIUS_KM, Floats, Ints

_ROWS, _COLUMNS = 181, 360
_MARGIN = 0.001  # Degrees, against rounding at the edge of a box.


def tile_of(lat: Floats, lon: Floats) -> Ints:
    return (lat + 90).astype(np.intp) * _COLUMNS + (lon + 180).astype(np.intp) % _COLUMNS


def box_around(lat: float, lon: float, radius_km: float) -> Bounds:
    """The box that holds a circle. It may run past 180 degrees on either side."""
    angle = radius_km / EARTH_RADIUS_KM
    south, north = lat - math.degrees(angle), lat + math.degrees(angle)
    if south <= -90 or north >= 90:
        return Bounds(-180, south, 180, north)
    half = math.degrees(math.asin(min(math.sin(angle) / math.cos(math.radians(lat)), 1)))
    return Bounds(lon - half, south, lon + half, north)


def box_of_both(one: Bounds, other: Bounds) -> Bounds:
    turns = 360 * round((one.west + one.east - other.west - other.east) / 720)
    west, east = min(one.west, other.west + turns), max(one.east, other.east + turns)
    return Bounds(west, min(one.south, other.south), east, max(one.north, other.north))


def runs(starts: Ints, counts: Ints) -> Ints:
    """`counts[i]` numbers rising from each `starts[i]`, end to end."""
    found: Ints = np.repeat(starts - (np.cumsum(counts) - counts), counts)
    found += np.arange(len(found))
    return found


@dataclass(frozen=True, slots=True)
class TileIndex:
    """Tile `t` holds `rows[starts[t]:starts[t + 1]]`. A line or an area is in several tiles."""

    starts: Ints
    rows: NDArray[np.int32]

    @classmethod
    def of(cls, tiles: Ints, rows: Ints) -> Self:
        starts = np.append(0, np.bincount(tiles, minlength=_ROWS * _COLUMNS).cumsum())
        return cls(
            starts, rows[np.argsort(tiles.astype(np.uint16), kind="stable")].astype(np.int32)
        )

    def rows_in(self, box: Bounds, most: int) -> Ints | None:
        """The rising rows in the tiles that a box touches, or None if there are over `most`."""
        bottom, top = (
            max(int(box.south + 90 - _MARGIN), 0),
            min(int(box.north + 91 + _MARGIN), _ROWS),
        )
        first, last = math.floor(box.west + 180 - _MARGIN), math.floor(box.east + 180 + _MARGIN)
        west = first % _COLUMNS
        east = west + min(last - first + 1, _COLUMNS)
        # Along each degree of latitude they are one run, or two across 180 degrees.
        edges = self.starts[bottom * _COLUMNS : top * _COLUMNS + 1]
        starts, ends = edges[west:-1:_COLUMNS], edges[min(east, _COLUMNS) :: _COLUMNS]
        if east > _COLUMNS:
            starts = np.append(starts, edges[:-1:_COLUMNS])
            ends = np.append(ends, edges[east - _COLUMNS :: _COLUMNS])
        counts = ends - starts
        if sum(counts.tolist()) > most:
            return None
        rows = np.sort(self.rows.take(runs(starts, counts))).astype(np.intp)
        return rows[np.diff(rows, prepend=-1) > 0]
