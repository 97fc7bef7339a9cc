"""Positions and great-circle distances on a sphere."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
Bools = NDArray[np.bool_]

EARTH_RADIUS_KM = 6371.0088
KM_PER_DEGREE = math.radians(EARTH_RADIUS_KM)

# Added before rounding down to a cell, pixel or class, so that a decimal such as 99.8 stays on
# its boundary whichever way its binary form errs. It is 0.02 mm of a 0.2 degree cell.
EDGE_TOLERANCE = 1e-9

# The arc's square as a series in the chord's square, several times quicker than an arcsine. It is
# good to 1 mm out to 1,200 km. Within 200 m the dot product loses the chord, so that is redone.
_ARC2_SERIES = tuple(EARTH_RADIUS_KM**2 / each for each in (560, 90, 12, 1))
_NEAR_CHORD2, _FAR_CHORD2 = 1e-9, 0.036


def wrap_lon(lon: float) -> float:
    """Bring a longitude into [-180, 180), leaving one that is there already untouched."""
    return lon if -180 <= lon < 180 else lon - 360 * math.floor((lon + 180) / 360)


@dataclass(frozen=True, slots=True)
class Points:
    """Positions in degrees, with the unit vectors that make their distances cheap."""

    lat: Floats
    lon: Floats
    xyz: Floats

    @classmethod
    def of(cls, lat: ArrayLike, lon: ArrayLike) -> Self:
        lat, lon = np.asarray(lat, np.float64), np.asarray(lon, np.float64)
        phi, lam = np.radians(lat), np.radians(lon)
        ring = np.cos(phi)
        return cls(lat, lon, np.array([ring * np.cos(lam), ring * np.sin(lam), np.sin(phi)]))

    def __len__(self) -> int:
        return len(self.lat)

    def __getitem__(self, which: Ints | slice) -> "Points":
        return Points(self.lat[which], self.lon[which], self.xyz[:, which])

    def distance_km(self, lat: float, lon: float) -> Floats:
        """Great-circle distance from one position to each of these."""
        phi, lam = math.radians(lat), math.radians(lon)
        ring = math.cos(phi)
        centre = np.array([ring * math.cos(lam), ring * math.sin(lam), math.sin(phi)])
        # Term by term: a matrix product's last digit would depend on the other points in the array.
        chord2: Floats = self.xyz[0] * (-2 * centre[0])
        km: Floats = np.empty_like(chord2)
        for axis in (1, 2):
            chord2 += np.multiply(self.xyz[axis], -2 * centre[axis], out=km)
        chord2 += 2
        if chord2.min(initial=1) < _NEAR_CHORD2:
            near = np.flatnonzero(chord2 < _NEAR_CHORD2)
            chord2[near] = np.square(self.xyz[:, near].T - centre).sum(axis=1)
        np.multiply(chord2, _ARC2_SERIES[0], out=km)
        for coefficient in _ARC2_SERIES[1:]:
            km += coefficient
            km *= chord2
        np.sqrt(km, out=km)
        if chord2.max(initial=0) > _FAR_CHORD2:
            far = np.flatnonzero(chord2 > _FAR_CHORD2)
            km[far] = 2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.minimum(chord2[far] / 4, 1)))
        return km

    def polar_from(self, lat: float, lon: float) -> tuple[Floats, Floats]:
        """The km to each of these from one position, and the azimuth in degrees from north."""
        (x, y, z), phi, lam = self.xyz, math.radians(lat), math.radians(lon)
        east = y * math.cos(lam) - x * math.sin(lam)
        north = z * math.cos(phi) - (x * math.cos(lam) + y * math.sin(lam)) * math.sin(phi)
        # Rounded, so that the position itself gets one azimuth and not the noise's.
        azimuth = np.degrees(np.arctan2(east.round(12) + 0.0, north.round(12) + 0.0))
        return self.distance_km(lat, lon), azimuth


def hypocentral_km(epicentral_km: Floats, depth_km: float) -> Floats:
    """Straight distance to a source at depth, on a locally flat Earth."""
    squared: Floats = np.square(epicentral_km)
    squared += depth_km * depth_km
    return np.sqrt(squared, out=squared)
