"""Grids over areas, and searching among points on the sphere."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Protocol

import numpy as np
import shapely
from scipy.spatial import KDTree

from preshake.core.errors import InputError
from preshake.core.geometry.grid import Bounds, Grid
from preshake.core.geometry.shapes import Geometry, point
from preshake.core.geometry.sphere import (
    EARTH_RADIUS_KM,
    KM_PER_DEGREE,
    Floats,
    Ints,
    Points,
    wrap_lon,
)
from preshake.core.seismology.stations import SAME_SITE_KM, Station

_ROUND_STEPS = (0.005, 0.01, 0.02, 0.025, 0.05, 0.1, 0.2, 0.25, 0.5, 1, 2, 5)


class _Placed(Protocol):
    @property
    def lat(self) -> float: ...
    @property
    def lon(self) -> float: ...


def points_of(items: Sequence[_Placed]) -> Points:
    return Points.of([each.lat for each in items], [each.lon for each in items])


def arc_km(chord: Floats) -> Floats:
    """Infinity stays so: it is how a search says that there is no such neighbour."""
    km = 2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(chord / 2, 1))
    return np.where(np.isinf(chord), np.inf, km)


def chord_of(km: float) -> float:
    return 2 * math.sin(min(km / EARTH_RADIUS_KM, math.pi) / 2)


def nearest(among: Points, to: Points, count: int) -> tuple[Floats, Ints]:
    """The km to each of the `count` nearest, and which they are, by place and rank."""
    chords, which = KDTree(among.xyz.T).query(to.xyz.T, list(range(1, count + 1)))
    return arc_km(chords), which


def distances_km(rows: Points, columns: Points) -> Floats:
    return arc_km(np.sqrt(np.maximum(2 - 2 * rows.xyz.T @ columns.xyz, 0)))


@dataclass(frozen=True, slots=True)
class Sites:
    """A station for each distinct site. `spare` marks those with another beside them."""

    stations: list[Station]
    points: Points
    spare: list[bool]

    @classmethod
    def working(cls, epochs: Sequence[Station], start: datetime, end: datetime) -> "Sites":
        """Those at work from one time until the other."""
        open_ = [
            each
            for each in epochs
            if each.in_service is not False and each.start <= start < each.end and end <= each.end
        ]
        points = points_of(open_)
        close = KDTree(points.xyz.T).query_ball_point(points.xyz.T, chord_of(SAME_SITE_KM))
        kept: dict[int, bool] = {}
        for at, beside in enumerate(close):
            if not any(each in kept for each in beside):
                kept[at] = len(beside) > 1
        return cls(
            [open_[at] for at in kept], points[np.array(list(kept), np.intp)], [*kept.values()]
        )

    @property
    def codes(self) -> list[str]:
        return [each.code for each in self.stations]

    @property
    def invented(self) -> bool:
        return any(each.invented for each in self.stations)


def unwrapped(geometry: Geometry) -> shapely.Geometry:
    """A shape across 180 degrees gets longitudes from 0 to 360."""
    shape = shapely.geometry.shape(geometry)
    if shape.bounds[2] - shape.bounds[0] > 180:
        return shapely.transform(shape, lambda xy: np.c_[xy[:, 0] % 360, xy[:, 1]])
    return shape


def widened(bounds: Bounds, km: float) -> Bounds:
    west, south, east, north = bounds
    high = km / KM_PER_DEGREE
    wide = high / max(math.cos(math.radians(max(abs(south), abs(north)))), 0.1)
    return Bounds(west - wide, max(south - high, -90), east + wide, min(north + high, 90))


def round_step(bounds: Bounds, cells: int) -> float:
    """The finest round step that gives about that many cells at most."""
    area = (bounds.east - bounds.west) * (bounds.north - bounds.south)
    return next((each for each in _ROUND_STEPS if area / each**2 <= cells), 10)


def grid_over(bounds: Bounds, step: float) -> Grid:
    """The cells, on multiples of the step, that cover the bounds."""
    west, south = (math.floor(each / step + 1e-9) for each in bounds[:2])
    east, north = (math.ceil(each / step - 1e-9) for each in bounds[2:])
    edges = [
        round(it * step, 9) for it in (west, max(east, west + 1), south, max(north, south + 1))
    ]
    return Grid.spanning(wrap_lon(edges[0]), wrap_lon(edges[1]), edges[2], edges[3], step)


def centres(grid: Grid) -> Points:
    """In the order of the cells' numbers."""
    lat = grid.north - (np.arange(grid.rows) + 0.5) * grid.step
    lon = (grid.west + (np.arange(grid.columns) + 0.5) * grid.step + 180) % 360 - 180
    return Points.of(np.repeat(lat, grid.columns).round(9), np.tile(lon, grid.rows).round(9))


def cells_in(geometry: Geometry, step: float) -> tuple[Grid, Ints]:
    """A grid over an area, and the cells whose centres lie in it: at least one."""
    shape = unwrapped(geometry)
    if not shape.area:
        raise InputError("the area is empty", "geometry")
    grid = grid_over(Bounds(*shape.bounds), step)
    middle, west = centres(grid), shape.bounds[0] - step
    inside = np.flatnonzero(
        shapely.contains_xy(shape, (middle.lon - west) % 360 + west, middle.lat)
    )
    if not len(inside):
        within = shape.representative_point()
        inside = np.array([middle.distance_km(within.y, within.x).argmin()])
    return grid, inside


def cell_areas_km2(grid: Grid) -> Floats:
    return (grid.step * KM_PER_DEGREE) ** 2 * np.cos(np.radians(centres(grid).lat))


def squares(grid: Grid, which: Ints | None = None) -> Iterator[Geometry]:
    for at in range(len(grid)) if which is None else which.tolist():
        row, column = divmod(at, grid.columns)
        west, south, east, north = grid.cell_bounds(grid.cell(row + 1, column + 1))
        ring = [[west, south], [east, south], [east, north], [west, north], [west, south]]
        yield {"type": "Polygon", "coordinates": [ring]}


def dots(points: Points) -> Iterator[Geometry]:
    return map(point, points.lat.tolist(), points.lon.tolist())
