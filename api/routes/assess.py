"""/v1/assess: pure queries, answered from the snapshot."""

from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from typing import Annotated, Literal

from anyio import to_thread
from litestar import Response, Router, get, post
from litestar.openapi.spec import Example
from litestar.params import FromQuery, JSONBody, QueryParameter

from preshake.api.access import any_role, own_user
from preshake.api.answers import written
from preshake.api.problems import documented
from preshake.api.requests import Call, download
from preshake.api.schemas.assess import Answer, Question
from preshake.api.service import service_of
from preshake.core.assessment.answer import Layout
from preshake.core.assessment.atlas import Atlas
from preshake.core.assessment.query import Query, Site, parse_users
from preshake.core.errors import NotFoundError
from preshake.core.seismology.timing import LeadTimeModel
from preshake.exports.assessment import MEDIA_TYPES
from preshake.store.database import Database
from preshake.store.map_sets import find_map_set
from preshake.store.maps import read_map

Format = Literal["json", "csv", "geojson"]


@get(responses=documented(Answer), summary="Assess an earthquake")
async def assess_by_parameters(
    request: Call,
    lat: Annotated[float, QueryParameter(examples=[Example(value=30.34)])],
    lon: Annotated[float, QueryParameter(examples=[Example(value=101.737)])],
    magnitude: Annotated[float, QueryParameter(examples=[Example(value=6.3)])],
    depth_km: FromQuery[float | None] = None,
    site: Annotated[list[str] | None, QueryParameter(description="LAT,LON; repeatable.")] = None,
    users: Annotated[
        str, QueryParameter(description="alerted, all, none, or ids: a,b")
    ] = "alerted",
    lead_time_model: FromQuery[LeadTimeModel] = "network",
    layout: FromQuery[Layout] = "rows",
    region: FromQuery[str | None] = None,
    time: FromQuery[datetime | None] = None,
    magnitude_sigma: FromQuery[float] = 0.0,
    location_sigma_km: FromQuery[float] = 0.0,
    format: FromQuery[Format] = "json",
    map_set: FromQuery[str | None] = None,
) -> Response[bytes]:
    query = Query(
        lat=lat,
        lon=lon,
        magnitude=magnitude,
        depth_km=depth_km,
        sites=[Site.parse(each) for each in site or ()],
        users=parse_users(users),
        lead_time_model=lead_time_model,
        region=region,
        time=time,
        magnitude_sigma=magnitude_sigma,
        location_sigma_km=location_sigma_km,
    )
    return await _respond(request, query, layout, format, map_set)


@post(status_code=200, responses=documented(Answer), summary="Assess an earthquake, from a body")
async def assess_by_body(
    request: Call, data: JSONBody[Question], format: FromQuery[Format] = "json"
) -> Response[bytes]:
    return await _respond(request, data.query(), data.layout, format, data.map_set)


async def _respond(
    request: Call, query: Query, layout: Layout, format: Format, map_set: str | None
) -> Response[bytes]:
    snapshot = service_of(request).follower.snapshot
    if own := own_user(request, *(() if isinstance(query.users, str) else query.users)):
        snapshot = replace(snapshot, users=snapshot.users.take(snapshot.users.rows_of([own])))
    if map_set is not None:
        atlas = await to_thread.run_sync(
            _in_set, service_of(request).database, snapshot.atlas, query, map_set
        )
        snapshot = replace(snapshot, atlas=atlas)
    content = await written(snapshot.assess(query), layout if format == "json" else format)
    if format == "json":
        return Response(content, media_type="application/json")
    return download(content, f"assessment.{format}", MEDIA_TYPES[format])


def _in_set(database: Database, atlas: Atlas, query: Query, map_set: str) -> Atlas:
    """The query's region, with the one map that it needs from a set that need not be active."""
    match = atlas.match(query.lat, query.lon, query.magnitude, query.region)
    if match.region is None:
        return atlas
    maps = {}
    with database.transaction() as connection:
        find_map_set(connection, match.region, map_set)
        if match.scenario:
            with suppress(NotFoundError):
                maps[match.scenario] = read_map(
                    connection, match.region, match.scenario, map_set
                ).map
    return Atlas([replace(atlas[match.region], map_set=map_set, maps=maps)])


router = Router(
    "/assess",
    route_handlers=[assess_by_parameters, assess_by_body],
    guards=[any_role],
    tags=["Assess"],
)
