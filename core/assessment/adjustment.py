"""From stored maps, each made for one source, to the earthquake that happened.

An adjusted intensity is the map's, plus the change that an equation predicts between the map's
source and the real one. The loop adds these up the other way round: the equation at the real
source, plus the map's *residual*, which is the map less the equation at the map's source. The
residual varies slowly, so it can be interpolated between pixels even above a shallow source.

migrations/sql/41_adjust.sql repeats this file.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from preshake.core.assessment.arrays import Residuals
from preshake.core.assessment.atlas import MappedRegion, MapSource, Match
from preshake.core.assessment.loop import draw
from preshake.core.geometry.raster import Frame, IntensityMap
from preshake.core.geometry.sphere import Floats
from preshake.core.seismology.attenuation import Attenuation
from preshake.core.seismology.intensity import on_scale
from preshake.core.seismology.region import Scenario

# The equation for a source at a latitude, longitude, magnitude and depth.
Equation = Callable[[float, float, float, float], Attenuation]

NO_RESIDUALS = Residuals(np.empty((0, 7)), np.empty(0), np.empty(0))
# A map serves for depths this near its own. The correction has its full size at twice as far.
SAME_DEPTH_KM = 5.0
# The correction for depth changes too much across a larger pixel than this, in degrees.
_LARGEST_PIXEL = 0.25
# A map that agrees with its equation, to the last digit of its pixels, has nothing to add to it.
# Its pixels are compared once, since a map in memory never changes.
_LAST_DIGIT = 5e-7
_AGREEING = WeakKeyDictionary[IntensityMap, MapSource]()


class _Layer(NamedTuple):
    frame: Frame
    degrees: Floats
    ground: Floats | None


def at_depth(
    stored: IntensityMap, source: MapSource, depth_km: float, equation: Equation
) -> IntensityMap:
    """The map as it would be for the same source at another depth."""
    lat, lon, magnitude, own_km, _ = source
    share = min(abs(depth_km - own_km) / SAME_DEPTH_KM - 1, 1)
    stored = _split(stored)
    wanted, had = (
        _drawn(equation(lat, lon, magnitude, each), source, stored)[0]
        for each in (depth_km, depth_km + share * (own_km - depth_km))
    )
    return replace(stored, mmi=on_scale(stored.mmi + wanted - had).astype(np.float32))


def residuals(match: Match, equation: Equation) -> Residuals:
    """What the stored maps say beyond the equation, around an earthquake."""
    layers = []
    for stored, source, weight in _weighted_maps(match):
        if _AGREEING.get(stored) == source:
            continue
        drawn, apart = _drawn(source.equation or equation(*source[:4]), source, stored)
        if source.equation and apart < _LAST_DIGIT and not stored.site_effects:
            _AGREEING[stored] = source
            continue
        degrees = stored.mmi - drawn
        blank = np.isnan(degrees)
        degrees[blank] = 0
        ground = weight * ~blank if stored.site_effects else None
        layers.append(_Layer(stored.frame, weight * degrees, ground))
    return _packed(layers) if layers else NO_RESIDUALS


def _weighted_maps(match: Match) -> list[tuple[IntensityMap, MapSource, float]]:
    """The maps to use. They count for less and less as the epicentre leaves the grid.

    A map that was drawn from an equation differs from its neighbours by that equation alone, so it
    needs none of them. Any other is blended with those of the cells and the class next to it, so
    that no step is left at their edges.
    """
    mapped, own = match.nearest, match.nearest_map
    if not (mapped and own):
        return []
    if own.source.equation:
        return [(*own, match.nearness)]
    around = [it for it in _around(mapped, match) if it[0].label in mapped.maps]
    total = sum(weight for _, weight in around)
    return [
        (mapped.maps[it.label], mapped.source_of(it), match.nearness * weight / total)
        for it, weight in around
    ]


def _around(mapped: MappedRegion, match: Match) -> Iterator[tuple[Scenario, float]]:
    classes = mapped.region.classes
    made_at = [mapped.magnitude_of(each) for each in classes]
    lower, onward = divmod(float(np.interp(match.magnitude, made_at, range(len(classes)))), 1)
    for cell, weight in mapped.region.grid.around(match.lat, match.lon):
        yield Scenario(cell, classes[int(lower)]), weight * (1 - onward)
        if onward:
            yield Scenario(cell, classes[int(lower) + 1]), weight * onward


def _drawn(equation: Attenuation, source: MapSource, stored: IntensityMap) -> tuple[Floats, float]:
    it = stored.frame
    frame = np.array([it.north, it.west, it.lat_step, it.lon_step], np.float64)
    return draw(equation, source.lat, source.lon, frame, stored.mmi)


def _packed(layers: list[_Layer]) -> Residuals:
    """Layers whose pixels line up, as those of a built set do, are summed into one raster."""
    groups: list[list[tuple[int, int, _Layer]]] = []
    for layer in layers:
        for group in groups:
            if (shift := _shift(layer.frame, group[0][2].frame)) is not None:
                group.append((*shift, layer))
                break
        else:
            groups.append([(0, 0, layer)])

    frames, rasters, start = [], [], 0
    channels = 1 + any(each.ground is not None for each in layers)
    for group in groups:
        first = group[0][2].frame
        top, left = min(it[0] for it in group) - 1, min(it[1] for it in group) - 1
        rows = max(down + it.frame.rows for down, _, it in group) + 1 - top
        columns = max(along + it.frame.columns for _, along, it in group) + 1 - left
        summed = np.zeros((channels, rows, columns))
        for down, along, (frame, degrees, ground) in group:
            window = summed[:, down - top :, along - left :][:, : frame.rows, : frame.columns]
            window[0] += degrees
            if ground is not None:
                window[1] += ground
        north = first.north - top * first.lat_step
        middle = first.west + (left + columns / 2) * first.lon_step
        frames.append((start, rows, columns, north, middle, first.lat_step, first.lon_step))
        rasters.append(summed.reshape(channels, -1))
        start += rows * columns
    whole = np.concatenate(rasters, axis=1)
    return Residuals(np.array(frames), whole[0], whole[1] if channels > 1 else NO_RESIDUALS.ground)


def _shift(frame: Frame, first: Frame) -> tuple[int, int] | None:
    """Whole pixels south and east from the first frame; None unless they line up and overlap."""
    down = (first.north - frame.north) / first.lat_step
    along = ((frame.west - first.west + 180) % 360 - 180) / first.lon_step
    lined_up = (
        (frame.lat_step, frame.lon_step) == (first.lat_step, first.lon_step)
        and max(abs(down - round(down)), abs(along - round(along))) < 1e-8
        and abs(down) <= first.rows
        and abs(along) <= first.columns
        and (frame.columns + first.columns) * first.lon_step < 180
    )
    return (round(down), round(along)) if lined_up else None


def _split(stored: IntensityMap) -> IntensityMap:
    """The same map, with each pixel cut into as many as keep them within _LARGEST_PIXEL."""
    frame = stored.frame
    down, along = (math.ceil(each / _LARGEST_PIXEL) for each in (frame.lat_step, frame.lon_step))
    if down == along == 1:
        return stored
    mmi, *others = (
        each.repeat(down, 0).repeat(along, 1) for each in (stored.mmi, *stored.bands.values())
    )
    finer = frame.split(down, along)
    return IntensityMap(
        finer, mmi, stored.site_effects, dict(zip(stored.bands, others, strict=True))
    )
