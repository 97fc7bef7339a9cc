"""The steps that the compiled loop takes over one block of places.

Each is a short loop, simple enough for the processor to run on several places at once. To join two
of them can make both slower. migrations/sql/42_decide.sql repeats the arithmetic.
"""

import math
from typing import Any

import numpy as np

from preshake.core.assessment.arrays import Codes, Pixels, Quake, Wave
from preshake.core.compiler import part, step
from preshake.core.geometry.places import Table
from preshake.core.geometry.raster import pixel_column, pixel_row
from preshake.core.geometry.sphere import EARTH_RADIUS_KM, Bools, Floats
from preshake.core.seismology.attenuation import Attenuation, far_term, path_squared, spread_over
from preshake.core.seismology.travel import along_curve

# The sine and cosine of a latitude, and then of a longitude.
Sines = tuple[float, float, float, float]
# Out to here, a series in the chord gives the arc to 1 mm, far sooner than an arcsine does.
_SERIES_KM = 1200.0

for _formula in (path_squared, spread_over, far_term, pixel_row, pixel_column, along_curve):
    part(_formula)


@part
def on_scale(mmi: float) -> float:
    """NaN stays NaN."""
    raised = 1.0 if mmi < 1 else mmi
    return 12.0 if raised > 12 else raised


@part
def whole_degree(mmi: float) -> Any:
    """Round half up. NaN gives 0."""
    return np.int32(mmi + 0.5 if mmi >= 1 else 0.0)


@part
def sines_of(lat: float, lon: float) -> Sines:
    phi, lam = math.radians(lat), math.radians(lon)
    return math.sin(phi), math.cos(phi), math.sin(lam), math.cos(lam)


@part
def _chord_squared(epicentre: Sines, x: float, y: float, z: float) -> float:
    sin_lat, cos_lat, sin_lon, cos_lon = epicentre
    dx, dy, dz = x - cos_lat * cos_lon, y - cos_lat * sin_lon, z - sin_lat
    return dx * dx + dy * dy + dz * dz


@part
def pixel_number(quake: Quake, band: Pixels, lat: float, lon: float) -> Any:
    """Row by row, that of the pixel that holds a position; -1 off the map."""
    rows, columns = float(band.shape[0]), float(band.shape[1])
    row = pixel_row(lat, quake.north, quake.lat_step)
    column = pixel_column(lon, quake.west, quake.lon_step)
    inside = (row >= 0) & (row < rows) & (column < columns)
    return np.int32(row * columns + column if inside else -1.0)


@part
def pixel_value(band: Pixels, number: Any) -> Any:
    """NaN off the map, and in an empty band."""
    at = np.uint32(number)  # Compiled code checks no bounds, so this runs on into later rows.
    return np.float64(band[np.uint32(0), at]) if at < np.uint32(band.size) else np.nan


@step
def measure(epicentre: Sines, xyz: Any, reach_km: float, km: Floats) -> bool:
    """Fill in the distance to some unit vectors, and say whether any may be beyond a reach."""
    (x, y, z), beyond, sure_km = xyz, 0, min(reach_km, _SERIES_KM)
    for at in range(len(km)):
        chord2 = _chord_squared(epicentre, x[at], y[at], z[at])
        arc2 = chord2 * (1 + chord2 * (1 / 12 + chord2 * (1 / 90 + chord2 * (1 / 560))))
        km[at] = EARTH_RADIUS_KM * math.sqrt(arc2)
        beyond += km[at] > sure_km
    for at in range(len(km) if beyond else 0):
        if km[at] > _SERIES_KM:
            chord = math.sqrt(_chord_squared(epicentre, x[at], y[at], z[at]))
            km[at] = 2 * EARTH_RADIUS_KM * math.asin(min(chord / 2, 1.0))
    return beyond > 0


@step
def estimate(
    epicentre: Sines,
    equation: Attenuation,
    wave: Wave,
    xyz: Any,
    km: Floats,
    mmi: Floats,
    lead_time_s: Floats,
) -> None:
    """Fill in the equation's value, and the lead time at one speed.

    The square root for the time comes almost free beside the logarithm, in another part of the
    processor.
    """
    (sin_lat, cos_lat, sin_lon, cos_lon), (x, y, z) = epicentre, xyz
    for at in range(len(km)):
        east = y[at] * cos_lon - x[at] * sin_lon
        north = z[at] * cos_lat - (x[at] * cos_lon + y[at] * sin_lon) * sin_lat
        mmi[at] = path_squared(equation, km[at], east, north)
    for at in range(len(km)):
        path_km = math.sqrt(km[at] * km[at] + wave.depth_km * wave.depth_km)
        lead_time_s[at] = path_km * wave.slowness - wave.alert_time_s
        spread = spread_over(equation, mmi[at])
        mmi[at] = spread if equation.far_spreading else on_scale(spread)
    for at in range(len(km) if equation.far_spreading else 0):
        mmi[at] = on_scale(mmi[at] + far_term(equation, km[at]))


@step
def add_residuals(
    frames: Table, values: Any, lat: Floats, lon: Floats, index: Any, shares: Any, total: Floats
) -> None:
    """Add each raster's value, taken between the centres of the four pixels around a place."""
    down, along = shares[0], shares[1]
    for layer in range(len(frames)):
        rows, columns = frames[layer, 1], frames[layer, 2]
        north, middle = frames[layer, 3], frames[layer, 4]
        per_lat, per_lon = 1 / frames[layer, 5], 1 / frames[layer, 6]
        for at in range(len(lat)):
            east = lon[at] - middle
            x = (east - 360 * np.floor(east * (1 / 360) + 0.5)) * per_lon + (columns - 1) / 2
            y = (north - lat[at]) * per_lat - 0.5
            x, y = min(max(x, 0.0), columns - 1 - 1e-9), min(max(y, 0.0), rows - 1 - 1e-9)
            index[at] = np.int32(np.floor(y) * columns + np.floor(x))
            down[at], along[at] = y - np.floor(y), x - np.floor(x)
        raster, one, width = values[int(frames[layer, 0]) :], np.uint64(1), np.uint64(columns)
        for at in range(len(lat)):
            first = np.uint64(np.uint32(index[at]))
            a, b = raster[first], raster[first + one]
            c, d = raster[first + width], raster[first + width + one]
            upper, lower = a + along[at] * (b - a), c + along[at] * (d - c)
            total[at] += upper + down[at] * (lower - upper)


@step
def use_pixels(
    quake: Quake, band: Pixels, lat: Floats, lon: Floats, index: Any, value: Floats, ground: Floats
) -> None:
    """Put each place's pixel, where it has one, in place of the estimate."""
    for at in range(len(value)):
        index[at] = pixel_number(quake, band, lat[at], lon[at])
    for at in range(len(value)):
        pixel = pixel_value(band, index[at])
        ground[at] = 0.0
        if not math.isnan(pixel):
            value[at], ground[at] = pixel, quake.site_effects


@step
def add_ground(
    term: Floats, by_vs30: Bools, vs30_share: float, ground: Floats, value: Floats
) -> None:
    """Add as much of each site term as the map does not hold already."""
    for at in range(len(value)):
        share = vs30_share if by_vs30[at] else 1.0
        value[at] = on_scale(value[at] + term[at] * share * (1 - ground[at]))


@step
def blank_far(
    quake: Quake, band: Pixels, lat: Floats, lon: Floats, km: Floats, value: Floats
) -> None:
    """A place that is off the map, and beyond the equation's reach, has no intensity."""
    for at in range(len(value)):
        if km[at] > quake.max_distance_km and math.isnan(
            pixel_value(band, pixel_number(quake, band, lat[at], lon[at]))
        ):
            value[at] = np.nan


@step
def time_by_curve(s_curve: Floats, alert_time_s: float, km: Floats, lead_time_s: Floats) -> None:
    for at in range(len(km)):
        lead_time_s[at] = along_curve(s_curve, km[at]) - alert_time_s


@step
def apply_thresholds(value: Floats, alert_mmi: Codes, warns: bool, decision: Codes) -> None:
    for at in range(len(value)):
        decision[at] = whole_degree(value[at])
    for at in range(len(value)):
        decision[at] = (decision[at] > 0) + ((decision[at] >= alert_mmi[at]) & warns)
