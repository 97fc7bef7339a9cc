"""What planning is given: forecasts, seismic sources, places and exceedance times."""

import math
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

from preshake.core.checks import MAGNITUDE, Range, check_position, check_text
from preshake.core.errors import InputError
from preshake.core.geometry.shapes import Geometry
from preshake.core.seismology.intensity import VS30
from preshake.core.seismology.tectonics import Source

SOURCE_DEPTH_KM = Range(0, 700)
POPULATION = Range(0, 1e10)


def _check_area(geometry: Geometry) -> None:
    if "Polygon" not in geometry["type"]:
        raise InputError(f"must be a polygon, not a {geometry['type']}", "geometry")


@dataclass(frozen=True, slots=True)
class Forecast:
    """An earthquake expected somewhere in an area, during a period."""

    geometry: Geometry
    magnitude: float
    start_time: datetime
    end_time: datetime
    depth_km: float | None
    mechanism: Source
    invented: bool = False

    def __post_init__(self) -> None:
        _check_area(self.geometry)
        Range(4, 9.5).check(self.magnitude, "magnitude")
        SOURCE_DEPTH_KM.check_optional(self.depth_km, "depth_km")
        if self.start_time >= self.end_time:
            raise InputError("must be after start_time", "end_time")


@dataclass(frozen=True, slots=True)
class AreaSource:
    """An area with 10 ** (a - b M) earthquakes a year above M, less the rate at `max_magnitude`."""

    geometry: Geometry
    a: float
    b: float
    max_magnitude: float
    depth_km: float
    mechanism: Source
    invented: bool = False

    def __post_init__(self) -> None:
        _check_area(self.geometry)
        Range(-5, 12).check(self.a, "a")
        Range(0.3, 3).check(self.b, "b")
        MAGNITUDE.check(self.max_magnitude, "max_magnitude")
        SOURCE_DEPTH_KM.check(self.depth_km, "depth_km")

    def rate_above(self, magnitude: float) -> float:
        rates = (10 ** (self.a - self.b * each) for each in (magnitude, self.max_magnitude))
        return max(float(next(rates) - next(rates)), 0)

    def magnitude_at(self, rate: float) -> float:
        """The magnitude that is exceeded so many times a year."""
        return (self.a - math.log10(rate + 10 ** (self.a - self.b * self.max_magnitude))) / self.b


@dataclass(frozen=True, slots=True)
class Place:
    id: str
    lat: float
    lon: float
    vs30: float | None = None
    population: float | None = None
    invented: bool = False

    def __post_init__(self) -> None:
        check_text(self.id, "id", 200)
        check_position(self.lat, self.lon)
        VS30.check_optional(self.vs30, "vs30")
        POPULATION.check_optional(self.population, "population")


class Exceedance(NamedTuple):
    """When, after an event's origin, a site's acceleration first passed a threshold."""

    event: str
    site: str
    threshold_g: float
    time_s: float
