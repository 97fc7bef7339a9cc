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
_MANY = 5000


def wrap_lon(lon: float) -> float:
    """Bring a longitude into [-180, 180), leaving one that is there already untouched."""
    return lon if -180 <= lon < 180 else lon - 360 * math.floor((lon + 180) / 360)


def unit_vector(lat: float, lon: float) -> tuple[float, float, float]:
    phi, lam = math.radians(lat), math.radians(lon)
    return math.cos(phi) * math.cos(lam), math.cos(phi) * math.sin(lam), math.sin(phi)


def chord_km(chord: float) -> float:
    """The great-circle distance between two unit vectors that are `chord` apart."""
    return 2 * EARTH_RADIUS_KM * math.asin(min(chord / 2, 1))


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
        xyz = self.xyz[:, which] if isinstance(which, slice) else self.xyz.take(which, axis=1)
        return Points(self.lat[which], self.lon[which], xyz)

    def distance_km(self, lat: float, lon: float, out: Floats | None = None) -> Floats:
        """Great-circle distance from one position to each of these."""
        centre = unit_vector(lat, lon)
        km: Floats = np.empty(len(self)) if out is None else out
        # Term by term: a matrix product's last digit would depend on the other points in the array.
        weights = [-2 * each for each in centre]
        if len(self) > _MANY:  # Over long rows einsum adds in the same order, in fewer passes.
            chord2: Floats = np.einsum("i,ij->j", np.array(weights), self.xyz)
        else:
            chord2 = self.xyz[0] * weights[0] + self.xyz[1] * weights[1] + self.xyz[2] * weights[2]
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


def distance_km(lat: float, lon: float, from_lat: float, from_lon: float) -> float:
    """`Points.distance_km` for one point, step for step, without the cost of arrays."""
    (x, y, z), (a, b, c) = unit_vector(lat, lon), unit_vector(from_lat, from_lon)
    chord2, arc2 = x * (-2 * a) + y * (-2 * b) + z * (-2 * c) + 2, 0.0
    if not _NEAR_CHORD2 <= chord2 <= _FAR_CHORD2:
        return float(Points.of([lat], [lon]).distance_km(from_lat, from_lon)[0])
    for coefficient in _ARC2_SERIES:
        arc2 = (arc2 + coefficient) * chord2
    return math.sqrt(arc2)


def hypocentral_km(epicentral_km: Floats, depth_km: float, out: Floats | None = None) -> Floats:
    """Straight distance to a source at depth, on a locally flat Earth."""
    squared: Floats = np.square(epicentral_km, out=out)
    squared += depth_km * depth_km
    return np.sqrt(squared, out=squared)
