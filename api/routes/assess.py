"""/v1/assess: pure queries, answered from the snapshot."""

from dataclasses import replace
from typing import Any

from anyio import to_thread
from litestar import Request, Response, Router, get, post
from litestar.params import FromQuery, JSONBody
from litestar.types import ASGIApp

from preshake.api.access import any_role, own_user
from preshake.api.answers import written
from preshake.api.parameters import (
    READS_PARAMETERS,
    check_parameters,
    operation_with,
    read_parameters,
)
from preshake.api.problems import documented
from preshake.api.requests import Call, bare_response, json_response
from preshake.api.schemas.assess import Answer, Format, GridOut, Parameters, Question, Source
from preshake.api.service import service_of
from preshake.core.assessment.answer import Layout
from preshake.core.assessment.atlas import Atlas
from preshake.core.assessment.earthquake import locate
from preshake.core.assessment.query import Query
from preshake.core.errors import NotFoundError
from preshake.exports.assessment import MEDIA_TYPES
from preshake.exports.grid import as_grid
from preshake.store.active_maps import read_for
from preshake.store.database import Database
from preshake.store.map_sets import find_map_set


@get(
    responses=documented(Answer),
    summary="Assess an earthquake",
    operation_class=operation_with(Parameters),
    opt={READS_PARAMETERS: True},
)
async def assess_by_parameters(request: Call) -> ASGIApp:
    asked = read_parameters(request, Parameters)
    return await _respond(request, asked.query(), asked.layout, asked.format, asked.map_set)


@post(status_code=200, responses=documented(Answer), summary="Assess an earthquake, from a body")
async def assess_by_body(
    request: Call, data: JSONBody[Question], format: FromQuery[Format] = "json"
) -> ASGIApp:
    return await _respond(request, data.query(), data.layout, format, data.map_set)


@get(
    "/grid",
    responses=documented(GridOut),
    summary="An earthquake's intensities on a grid, for a display",
    operation_class=operation_with(Source),
    opt={READS_PARAMETERS: True},
    sync_to_thread=True,
)
def assess_on_grid(request: Call) -> Response[bytes]:
    asked, service = read_parameters(request, Source), service_of(request)
    query, snapshot = asked.query(), service.follower.snapshot
    atlas = snapshot.atlas
    if asked.map_set is not None:
        atlas = _in_set(service.database, atlas, query, asked.map_set)
    return json_response(as_grid(locate(query, atlas, snapshot.network)))


async def _respond(
    request: Call, query: Query, layout: Layout, format: Format, map_set: str | None
) -> ASGIApp:
    snapshot = service_of(request).follower.snapshot
    if own := own_user(request, *(() if isinstance(query.users, str) else query.users)):
        snapshot = replace(snapshot, users=snapshot.users.take(snapshot.users.rows_of([own])))
    if map_set is not None:
        atlas = await to_thread.run_sync(
            _in_set, service_of(request).database, snapshot.atlas, query, map_set
        )
        snapshot = replace(snapshot, atlas=atlas)
    if format == "json":
        return bare_response(await written(snapshot.assess(query), layout))
    content = await written(snapshot.assess(query), format)
    return bare_response(content, MEDIA_TYPES[format], f"assessment.{format}")


def _in_set(database: Database, atlas: Atlas, query: Query, map_set: str) -> Atlas:
    """The query's region, with the maps that it needs from a set that need not be active."""
    match = atlas.match(query.lat, query.lon, query.magnitude, query.region)
    if match.nearest is None:
        return atlas
    with database.transaction() as connection:
        try:
            in_set = find_map_set(connection, match.nearest.region.name, map_set)
        except NotFoundError:
            if match.region is None:
                return atlas
            raise
        return Atlas([read_for(connection, match.nearest, in_set, query)])


async def _admit(request: Request[Any, Any, Any]) -> None:
    """Litestar copies the whole route for a guard, which is slow beside a short answer."""
    await any_role(request, request.route_handler)
    await check_parameters(request)


router = Router(
    "/assess",
    route_handlers=[assess_by_parameters, assess_by_body, assess_on_grid],
    before_request=_admit,
    tags=["Assess"],
)
