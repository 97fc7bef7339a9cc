"""Uncertainties as messages give them. A bad one must not cost the warning, so it is dropped."""

import math

from preshake.core.errors import InputError
from preshake.core.geometry.sphere import KM_PER_DEGREE
from preshake.loaders import values


def sigma(text: str, limit: float) -> float | None:
    try:
        value = values.number(text, "uncertainty")
    except InputError:
        return None
    return value if value is not None and 0 <= value <= limit else None


def location_sigma_km(
    north: str, east: str, lat: float | None, *, in_degrees: bool
) -> float | None:
    """One figure for both axes: the root of their mean square."""
    north_sigma, east_sigma = (sigma(each, 180 if in_degrees else 20_000) for each in (north, east))
    if north_sigma is None or east_sigma is None or lat is None:
        return None
    if in_degrees:
        north_sigma *= KM_PER_DEGREE
        east_sigma *= KM_PER_DEGREE * math.cos(math.radians(lat))
    return min(math.hypot(north_sigma, east_sigma) / math.sqrt(2), 20_000)
