"""/v1/regions: what the store holds."""

from dataclasses import asdict
from itertools import islice
from typing import Annotated, Any, Literal

import numpy as np
from anyio import to_process
from litestar import Response, Router, get
from litestar.params import FromPath, FromQuery, QueryParameter

from preshake.api.access import any_role, own_user, staff
from preshake.api.paging import PAGE, Limit, Offset, Page, page, page_of
from preshake.api.problems import documented
from preshake.api.requests import Call, download, json_response
from preshake.api.schemas.catalogue import (
    CellOut,
    ClassOut,
    ExposureOut,
    MapSetOut,
    RegionOut,
    ScenarioOut,
)
from preshake.api.service import service_of
from preshake.core.assessment.atlas import MappedRegion
from preshake.core.assessment.exposure import exposure
from preshake.exports.formats import MAP_FORMATS, export_map
from preshake.exports.grid import thinned
from preshake.store import map_sets
from preshake.store.database import Database
from preshake.store.maps import read_map

SetName = Annotated[str | None, QueryParameter(description="By default, the active set.")]


@get(responses=documented(Page[RegionOut]), summary="List regions")
async def list_regions(request: Call, limit: Limit = PAGE, offset: Offset = 0) -> Response[bytes]:
    regions = service_of(request).follower.snapshot.atlas.regions
    return page_of([_described(regions[name]) for name in sorted(regions)], limit, offset)


@get("/{name:str}", responses=documented(RegionOut), summary="Describe a region")
async def get_region(request: Call, name: FromPath[str]) -> Response[bytes]:
    return json_response(_described(_mapped(request, name)))


@get("/{name:str}/cells", responses=documented(Page[CellOut]), summary="List cells")
async def list_cells(
    request: Call, name: FromPath[str], limit: Limit = PAGE, offset: Offset = 0
) -> Response[bytes]:
    grid = _mapped(request, name).region.grid
    cells = [
        {"label": each.label, **each._asdict(), **grid.cell_bounds(each)._asdict()}
        for each in islice(grid, offset, offset + limit)
    ]
    return page(cells, len(grid), limit, offset)


@get("/{name:str}/classes", responses=documented(Page[ClassOut]), summary="List magnitude classes")
async def list_classes(
    request: Call, name: FromPath[str], limit: Limit = PAGE, offset: Offset = 0
) -> Response[bytes]:
    return page_of(_mapped(request, name).region.classes, limit, offset)


@get(
    "/{name:str}/sets",
    responses=documented(Page[MapSetOut]),
    summary="List map sets",
    sync_to_thread=True,
)
def list_sets(
    request: Call, name: FromPath[str], limit: Limit = PAGE, offset: Offset = 0
) -> Response[bytes]:
    with service_of(request).database.transaction() as connection:
        return page_of(map_sets.list_map_sets(connection, name), limit, offset)


@get(
    "/{name:str}/missing",
    responses=documented(Page[str]),
    summary="List the scenarios that a map set lacks",
    sync_to_thread=True,
)
def list_missing(
    request: Call,
    name: FromPath[str],
    map_set: SetName = None,
    limit: Limit = PAGE,
    offset: Offset = 0,
) -> Response[bytes]:
    with service_of(request).database.transaction() as connection:
        found = map_sets.find_map_set(connection, name, map_set)
        return page_of(map_sets.missing_scenarios(connection, found), limit, offset)


@get(
    "/{name:str}/scenarios/{label:str}",
    responses=documented(ScenarioOut),
    summary="Describe or download a scenario's map",
    sync_to_thread=True,
)
def get_scenario(
    request: Call,
    name: FromPath[str],
    label: FromPath[str],
    map_set: SetName = None,
    format: FromQuery[Literal["json", "grid", "geotiff", "geojson", "png", "shakemap"]] = "json",
) -> Response[bytes]:
    with service_of(request).database.transaction() as connection:
        stored = read_map(connection, name, label, map_set)
    scenario, frame = stored.scenario, stored.map.frame
    if format == "grid":
        return json_response(thinned(stored.map))
    if format != "json":
        output = MAP_FORMATS[format]
        return download(
            export_map(stored, format), scenario.label + output.suffix, output.media_type
        )
    return json_response(
        {
            "scenario": scenario.label,
            "region": name,
            "map_set": stored.map_set.name,
            "cell": scenario.cell.label,
            "magnitude_class": scenario.magnitude_class.name,
            **frame.bounds._asdict(),
            "rows": frame.rows,
            "columns": frame.columns,
            "max_mmi_value": float(np.nanmax(stored.map.mmi)),
            "site_effects": stored.map.site_effects,
            "origin": stored.origin,
        }
    )


@get(
    "/{name:str}/exposure",
    responses=documented(Page[ExposureOut]),
    summary="For each cell, the smallest earthquake that makes a user act",
    sync_to_thread=True,
)
def list_exposure(
    request: Call,
    name: FromPath[str],
    user: FromQuery[str],
    limit: Limit = PAGE,
    offset: Offset = 0,
) -> Response[bytes]:
    own_user(request, user)
    snapshot = service_of(request).follower.snapshot
    grid, only = (
        snapshot.atlas[name].region.grid,
        snapshot.users.take(snapshot.users.rows_of([user])),
    )
    cells = islice(grid, offset, offset + min(limit, PAGE))
    found = [exposure(snapshot.atlas, snapshot.network, only, name, each) for each in cells]
    return page(found, len(grid), min(limit, PAGE), offset)


@get(
    "/{name:str}/geopackage",
    guards=[staff],
    responses=documented(None),
    media_type="application/geopackage+sqlite3",
    summary="Download a region, with its stations and users, as a GeoPackage",
)
async def get_geopackage(
    request: Call, name: FromPath[str], map_set: SetName = None
) -> Response[bytes]:
    # Seconds of Python on a thread here would slow every answer, so it gets a process.
    service = service_of(request)
    async with service.exporting:
        content = await to_process.run_sync(_geopackage, service.database.url, name, map_set)
    return download(content, f"{name}.gpkg", "application/geopackage+sqlite3")


def _geopackage(url: str, name: str, map_set: str | None) -> bytes:
    from preshake.exports.geopackage import export_region

    with Database(url) as database, database.transaction() as connection:
        return export_region(connection, name, map_set)


def _mapped(request: Call, name: str) -> MappedRegion:
    return service_of(request).follower.snapshot.atlas[name]


def _described(mapped: MappedRegion) -> dict[str, Any]:
    region = mapped.region
    return {
        "name": region.name,
        "grid": asdict(region.grid) | region.grid.bounds._asdict(),
        "source": region.source,
        "zones": [each.as_dict() for each in region.zones],
        "timing": region.timing,
        "map_set": mapped.map_set,
        "maps": len(mapped.maps),
        "scenarios": region.scenario_count,
    }


router = Router(
    "/regions",
    route_handlers=[
        *(list_regions, get_region, list_cells, list_classes),
        *(list_sets, list_missing, get_scenario, list_exposure, get_geopackage),
    ],
    guards=[any_role],
    tags=["Catalogue"],
)
