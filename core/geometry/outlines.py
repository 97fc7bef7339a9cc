"""The points at which lines and areas are assessed."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from preshake.core.geometry.shapes import Geometry
from preshake.core.geometry.sphere import Floats, Ints, Points
from preshake.core.lookup import find
from preshake.core.tiles import runs


@dataclass(frozen=True, slots=True)
class Outline:
    """Closely spaced points that stand for a line or an area.

    `part` numbers the lines and rings from 1, and is 0 for points inside an area. `along_km` is
    the distance from the start of the first line or ring.
    """

    geometry: Geometry
    lat: Floats
    lon: Floats
    part: Ints
    along_km: Floats


@dataclass(frozen=True, slots=True)
class Samples:
    """All outlines end to end: that of user `rows[i]` begins at `starts[i]`. `rows` is rising."""

    rows: Ints
    starts: Ints
    counts: Ints
    points: Points
    site_term: Floats

    @classmethod
    def of(cls, outlines: Mapping[int, Outline], site_term: Floats) -> Self:
        rows = np.array(sorted(outlines), np.intp)
        listed = [outlines[row] for row in rows.tolist()]
        counts = np.array([len(each.lat) for each in listed], np.intp)
        points = Points.of(
            np.concatenate([each.lat for each in listed]),
            np.concatenate([each.lon for each in listed]),
        )
        starts = np.cumsum(counts) - counts
        return cls(rows, starts, counts, points, np.repeat(site_term[rows], counts))

    def among(self, rows: Ints) -> "Samples | None":
        """The samples of a selection of users, numbered as the selection is."""
        chosen, at = find(rows, self.rows)
        if not len(chosen):
            return None
        counts = self.counts[at]
        kept = runs(self.starts[at], counts)
        starts = np.cumsum(counts) - counts
        return Samples(chosen, starts, counts, self.points[kept], self.site_term[kept])
