"""How intensity falls with distance from one earthquake, by our equation or by Allen's.

migrations/sql/12_attenuation.sql repeats this file.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from preshake.core.geometry.sphere import Floats
from preshake.core.seismology.intensity import allen2012_near_km, on_scale
from preshake.core.seismology.magnitudes import rupture_length_km, rupture_width_km
from preshake.core.seismology.tectonics import Faulting


class Attenuation(NamedTuple):
    """The coefficients of an equation, with an earthquake's magnitude and setting worked in.

    `depth_km` is that of the part that counts as the source, and `near_km` keeps intensity finite
    above it. A rupture of `length_km` brings places along its strike nearer. `cos2` and `sin2` are
    of twice the strike; both are 0 if it is unknown.
    """

    at_50_km: float
    spreading: float
    far_spreading: float
    depth_km: float
    near_km: float
    length_km: float
    cos2: float
    sin2: float

    def at(self, distance_km: Floats, azimuth: Floats) -> Floats:
        """MMI on rock, at epicentral distances and at azimuths in degrees from north."""
        return on_scale(self.off_scale_at(distance_km, azimuth))

    def off_scale_at(self, distance_km: Floats, azimuth: Floats) -> Floats:
        """As `at`, but not held between I and XII."""
        east, north = np.sin(np.radians(azimuth)), np.cos(np.radians(azimuth))
        mmi: Floats = spread_over(self, path_squared(self, distance_km, east, north))
        mmi += far_term(self, distance_km)
        return mmi


class Coefficients(NamedTuple):
    """Degrees at 50 km from an M6.5, and then the degrees that each term adds."""

    constant: float
    magnitude: float
    ln_distance: float
    intraslab: float
    stable: float
    reverse: float
    vs30_share: float
    sigma: float


# `make bench ONLY=accuracy` fits these again, and fails if they are not what it finds.
TECTONIC = Coefficients(5.07, 1.08, -1.31, 1.23, 0.82, 0.26, 0.31, 0.89)


def ln(x: Any) -> Any:
    """The natural logarithm, of which compiled code has its own version."""
    return np.log(x)


# The three steps of the equation. Each takes numbers or arrays, so the compiled loop shares them.


def path_squared(it: Attenuation, km: Any, east: Any, north: Any) -> Any:
    """The square of the distance that counts, in the direction that `east` and `north` give.

    Nobody knows in the first seconds which way the rupture will run. A place on its strike is
    taken to be km / (km + length) as far from it as from the epicentre.
    """
    size = east * east + north * north + 1e-30
    # Over twice `size`, this is the squared cosine of the angle from the strike.
    along = size + it.cos2 * (north * north - east * east) + 2 * it.sin2 * east * north
    beyond = (km + (it.length_km + 1e-9)) ** 2
    share = 1 - along * (beyond - km * km) / (2 * size * beyond)
    return km * km * share + (it.depth_km**2 + it.near_km**2)


def spread_over(it: Attenuation, squared: Any) -> Any:
    return it.at_50_km + it.spreading / 2 * ln(squared * (1 / 50**2))


def far_term(it: Attenuation, km: Any) -> Any:
    squared = np.maximum(km * km + it.depth_km**2, 50.0**2)
    return it.far_spreading / 2 * ln(squared * (1 / 50**2))


def tectonic(
    magnitude: float, depth_km: float, faulting: Faulting, by: Coefficients = TECTONIC
) -> Attenuation:
    """Our own equation, which docs/methods.md sets out. It never falls as magnitude rises.

    The rupture is taken to reach up from the hypocentre by its whole width.
    """
    size = magnitude - 6.5
    crustal = 1 - faulting.interface - faulting.intraslab - faulting.stable
    by_setting = by.intraslab * faulting.intraslab + by.stable * faulting.stable
    return Attenuation(
        at_50_km=by.constant
        + by.magnitude * size
        + by_setting
        + by.reverse * faulting.reverse * crustal,
        spreading=by.ln_distance + 0.05 * size,
        far_spreading=0.0,
        depth_km=max(depth_km - rupture_width_km(magnitude), 0.0),
        near_km=2 + 3 * math.exp(0.8 * size) + 10 * faulting.interface,
        length_km=rupture_length_km(magnitude),
        cos2=faulting.cos2,
        sin2=faulting.sin2,
    )


def allen2012(magnitude: float, depth_km: float) -> Attenuation:
    """Allen, Wald and Worden 2012, for the distance to the hypocentre of a crustal earthquake."""
    at_50_km = 2.085 + 1.428 * magnitude - 1.402 * math.log(50)
    near_km = abs(allen2012_near_km(magnitude))
    return Attenuation(at_50_km, -1.402, 0.078, float(depth_km), near_km + 1e-9, 0.0, 0.0, 0.0)


def point_source(magnitude: float, depth_km: float, faulting: Faulting) -> Attenuation:
    """Allen's equation, which gives way to ours in a slab: it was not made for that."""
    share = max(3 * faulting.intraslab - 2, 0)
    crustal = allen2012(magnitude, depth_km)
    if not share:
        return crustal
    pairs = zip(crustal, tectonic(magnitude, depth_km, faulting), strict=True)
    return Attenuation(*((1 - share) * theirs + share * ours for theirs, ours in pairs))
