"""Set maps beside observations, by the path that a warning takes: cell, class, stored raster."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from sqlalchemy import Connection

from preshake.core.assessment.assess import locate
from preshake.core.assessment.atlas import Atlas, MappedRegion
from preshake.core.assessment.query import Query
from preshake.core.assessment.shaking import ESTIMATE
from preshake.core.errors import InputError, NotFoundError
from preshake.core.geometry.grid import Grid
from preshake.core.geometry.sphere import EDGE_TOLERANCE, Points
from preshake.core.seismology.intensity import allen2012_sigma
from preshake.core.seismology.region import Region, Source
from preshake.core.seismology.scores import Comparison, Observation
from preshake.core.seismology.stations import Network
from preshake.scenarios.library import peak_tables
from preshake.scenarios.rows import Recipe, compute_row
from preshake.scenarios.workers import workers
from preshake.store import raster_wkb
from preshake.store.map_sets import find_map_set
from preshake.store.maps import read_map

_STEP = 0.2


def cell_around(query: Query, source: Source) -> Region:
    """The cell that a grid on multiples of 0.2 degrees would have there, with the usual classes."""
    west = round(math.floor(query.lon / _STEP + EDGE_TOLERANCE) * _STEP, 6)
    north = round(math.ceil(query.lat / _STEP - EDGE_TOLERANCE) * _STEP, 6)
    return Region(
        "around", Grid(west if west < 180 else -180, max(north, -89.8), _STEP, 1, 1), source
    )


def from_model(recipe: Recipe, query: Query) -> MappedRegion:
    """The one map that the query needs, made and encoded as a build would store it."""
    region, model = recipe.region, recipe.model
    cell, of = region.scenario_of(query.lat, query.lon, query.magnitude)
    with workers() as pool:
        wanted = [model.synthesis(region, each, of) for each in model.crusts(region)]
        recipe = replace(recipe, tables=peak_tables(wanted, pool.executor))
    ((scenario, made),) = compute_row(recipe, cell.row, of).maps(recipe, cell.column)
    stored = raster_wkb.decode(raster_wkb.encode(made), made.site_effects, made.band_names)
    return MappedRegion(region, recipe.model_name, {scenario.label: stored})


def from_store(
    connection: Connection, region: Region, map_set: str | None, query: Query
) -> MappedRegion:
    """A set's map for the query. The equation that stands in for a missing map is not that set."""
    name = find_map_set(connection, region.name, map_set).name
    label = region.scenario_of(query.lat, query.lon, query.magnitude).label
    return MappedRegion(region, name, {label: read_map(connection, region.name, label, name).map})


def region_of(regions: Sequence[Region], query: Query) -> Region:
    atlas = Atlas(map(MappedRegion, regions))
    name = atlas.match(query.lat, query.lon, query.magnitude, query.region).region
    if name is None:
        raise NotFoundError("no region holds the epicentre; score a model with --model", "region")
    return atlas[name].region


def compare(
    mapped: MappedRegion, query: Query, observations: Sequence[Observation], within_km: float
) -> tuple[Comparison, list[str]]:
    """The comparison, and notes on the observations that the map did not cover."""
    quake, _ = locate(query, Atlas([mapped]), Network([]))
    lat, lon, observed = (
        np.array([(it.lat, it.lon, it.mmi) for it in observations]).reshape(-1, 3).T
    )
    points = Points.of(lat, lon)
    shaking = quake.at(points)
    kept = np.flatnonzero((shaking.distance_km <= within_km) & ~np.isnan(shaking.mmi_value))
    if not len(kept):
        raise InputError(f"no observation is within {within_km:g} km and the maps' reach")
    notes = []
    if far := len(points) - len(kept):
        notes.append(f"{far:,} observations past {within_km:g} km or the maps' reach are left out")
    points, shaking = points[kept], shaking[kept]
    if off_map := int((shaking.source == ESTIMATE).sum()):
        notes.append(f"{off_map:,} observations are off the map, and scored on the equation")
    sigma = allen2012_sigma(
        query.magnitude, shaking.distance_km, quake.depth_km, 0, 0, quake.scatter_at(points)
    )
    title = f"M{query.magnitude:g} at {query.lat:g}, {query.lon:g}: {mapped.map_set}"
    comparison = Comparison(
        title=title,
        epicentre=(query.lat, query.lon),
        lat=points.lat,
        lon=points.lon,
        distance_km=shaking.distance_km,
        observed=observed[kept],
        predicted=shaking.mmi_value,
        sigma=sigma,
    )
    return comparison, notes
