"""A forecast's hazard: the envelope of its earthquake in every cell of its area."""

from dataclasses import dataclass, replace

import numpy as np

from preshake.core.assessment.atlas import Atlas, MappedRegion
from preshake.core.assessment.earthquake import locate
from preshake.core.assessment.query import Query
from preshake.core.errors import InputError
from preshake.core.geometry.grid import Bounds, Grid
from preshake.core.geometry.places import Places
from preshake.core.geometry.sphere import Floats, Points
from preshake.core.seismology.intensity import whole_degrees
from preshake.core.seismology.magnitudes import MagnitudeClass
from preshake.core.seismology.network import Network
from preshake.core.seismology.region import Region, Scenario
from preshake.core.seismology.studies import Forecast
from preshake.planning import places
from preshake.scenarios.library import peak_tables
from preshake.scenarios.models import DEFAULT_MODEL, model_named
from preshake.scenarios.rows import Recipe, mapped_with
from preshake.scenarios.workers import workers

STRONG = 6
_STEP = 0.2
_MAX_SOURCES = 2500


@dataclass(frozen=True, slots=True)
class Hazard:
    grid: Grid
    mmi_value: Floats
    depth_km: float
    made_from: str

    @property
    def strong_km2(self) -> float:
        return float(
            places.cell_areas_km2(self.grid)[whole_degrees(self.mmi_value) >= STRONG].sum()
        )


def envelope(forecast: Forecast, atlas: Atlas, model: str | None) -> Hazard:
    """From the active maps if they cover it and it asks for nothing else, or else a model."""
    grid, inside = places.cells_in(forecast.geometry, _STEP)
    if len(inside) > _MAX_SOURCES:
        raise InputError(f"spans {len(inside):,} cells; the limit is {_MAX_SOURCES:,}", "geometry")
    sources = places.centres(grid)[inside]
    queries = [
        Query(lat, lon, forecast.magnitude, forecast.depth_km, elapsed_s=0)
        for lat, lon in zip(sources.lat.tolist(), sources.lon.tolist(), strict=True)
    ]
    matches = [atlas.match(each.lat, each.lon, each.magnitude) for each in queries]
    given = forecast.mechanism
    own = {
        name: it for name in ("strike", "dip", "rake") if (it := getattr(given, name)) is not None
    }
    depth_km = matches[0].class_depth_km if forecast.depth_km is None else forecast.depth_km
    if model or own or forecast.depth_km is not None or not all(each.map for each in matches):
        model = model or DEFAULT_MODEL
        only = MagnitudeClass(
            1, "forecast", forecast.magnitude, forecast.magnitude + 1e-6, depth_km
        )
        crusts = atlas[matches[0].region].region.crusts if matches[0].region else ()
        middle = matches[len(matches) // 2]
        there = middle.tectonics(depth_km).source
        source = replace(there, max_distance_km=middle.source.max_distance_km, **own)
        region = Region("forecast", grid, source, classes=(only,), crusts=crusts)
        atlas, made_from = Atlas([_computed(region, model, sources)]), f"model {model}"
    else:
        made_from = "map set " + ", ".join(sorted({str(each.map_set) for each in matches}))

    reach_km = max(each.source.max_distance_km for each in matches)
    wide = places.grid_over(places.widened(grid.bounds, reach_km), _STEP)
    nodes = places.centres(wide)
    laid_out, highest = Places.of(nodes.lat, nodes.lon), np.full(len(nodes), np.nan)
    for query in queries:
        np.fmax(highest, locate(query, atlas, Network()).at(laid_out).mmi_value, out=highest)
    return _cropped(Hazard(wide, highest, depth_km, made_from))


def _computed(region: Region, model: str, sources: Points) -> MappedRegion:
    with workers() as pool:
        tables = peak_tables(model_named(model).syntheses(region), pool.executor)
    recipe = Recipe(region, model, 0, tables=tables)
    cells = [it for it in map(region.grid.locate, sources.lat, sources.lon) if it]
    return mapped_with(recipe, [Scenario(cell, region.classes[0]) for cell in cells])


def _cropped(hazard: Hazard) -> Hazard:
    """To the cells that reach V, or else come within a degree of the highest."""
    grid = hazard.grid
    values = hazard.mmi_value.reshape(grid.rows, grid.columns)
    rows, columns = np.nonzero(values >= min(STRONG - 1.5, np.nanmax(values) - 1))
    top, left, bottom, right = rows.min(), columns.min(), rows.max() + 1, columns.max() + 1
    west, north = grid.west + left * grid.step, grid.north - top * grid.step
    bounds = Bounds(west, grid.north - bottom * grid.step, grid.west + right * grid.step, north)
    kept = values[top:bottom, left:right].ravel()
    return replace(hazard, grid=places.grid_over(bounds, grid.step), mmi_value=kept)
