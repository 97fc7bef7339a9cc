"""The points at which lines and areas are assessed."""

from dataclasses import dataclass

from preshake.core.geometry.shapes import Geometry
from preshake.core.geometry.sphere import Floats, Ints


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
