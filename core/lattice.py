"""Which pixel each user is in, worked out once for all the maps whose pixels line up."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from preshake.core.geometry.raster import Frame
from preshake.core.geometry.sphere import EDGE_TOLERANCE, Floats, Ints, Points


class Lattice(NamedTuple):
    """Pixel sizes in degrees, and the share of a pixel by which their edges miss 0 N 0 E."""

    lon_step: float
    lat_step: float
    lon_phase: float
    lat_phase: float

    @classmethod
    def of(cls, frame: Frame) -> "Lattice | None":
        """None for a map that reaches 180 degrees, where its pixels need not meet the others.

        None too for pixels so small that rounding could move a point across an edge.
        """
        if frame.wraps or min(frame.lon_step, frame.lat_step) < 0.001:
            return None
        east, south = frame.west / frame.lon_step, -frame.north / frame.lat_step
        return cls(
            frame.lon_step, frame.lat_step, round(east % 1, 11) % 1, round(south % 1, 11) % 1
        )


@dataclass(frozen=True, slots=True)
class Pixels:
    """The centres of the pixels that hold any point, and which of them holds each."""

    lat: Floats
    lon: Floats
    of_point: Ints

    @classmethod
    def holding(cls, points: Points, lattice: Lattice) -> Self:
        lon_step, lat_step, lon_phase, lat_phase = lattice
        rows = np.floor(-points.lat / lat_step + (EDGE_TOLERANCE - lat_phase))
        columns = np.floor(points.lon / lon_step + (EDGE_TOLERANCE - lon_phase))
        codes = rows.astype(np.int64) * 2**30 + (columns.astype(np.int64) + 2**29)
        held, of_point = np.unique(codes, return_inverse=True)
        row, column = np.divmod(held, 2**30)
        lat, lon = (
            -(row + lat_phase + 0.5) * lat_step,
            (column - 2**29 + lon_phase + 0.5) * lon_step,
        )
        return cls(lat, lon, of_point)
