"""Ordinary calls of /v1/assess, answered before routing, which would take longer than the answer.

Whatever is unusual or at fault is left to the route, which alone words errors.
"""

from datetime import datetime
from typing import Any
from urllib.parse import unquote_plus

import msgspec
import orjson

from preshake.api.access import grant_of
from preshake.api.answers import written
from preshake.api.schemas.assess import Question
from preshake.api.service import Service
from preshake.core.assessment.answer import Layout
from preshake.core.assessment.query import Query, Site, parse_users
from preshake.core.seismology.timing import LeadTimeModel

PATH = "/v1/assess"
_LONGEST_BODY = 4096
_HEADERS = [(b"content-type", b"application/json"), (b"x-content-type-options", b"nosniff")]


class _Parameters(msgspec.Struct, forbid_unknown_fields=True):
    lat: float
    lon: float
    magnitude: float
    depth_km: float | None = None
    users: str = "alerted"
    lead_time_model: LeadTimeModel = "network"
    layout: Layout = "rows"
    region: str | None = None
    time: datetime | None = None
    magnitude_sigma: float = 0.0
    location_sigma_km: float = 0.0


async def answer_directly(service: Service, scope: Any, receive: Any, send: Any) -> Any:
    """None once it is answered; otherwise the `receive` to give the route."""
    headers = dict(reversed(scope["headers"]))
    try:
        said = headers.get(b"authorization")
        grant = grant_of(service, None if said is None else said.decode("latin-1"))
        if not grant or grant.user_id or b"sec-websocket-protocol" in headers:
            return receive
        if scope["method"] == "GET":
            query, layout = _from_parameters(scope["query_string"].decode("ascii"))
        elif scope["method"] == "POST" and _is_short(scope, headers):
            body, receive = await _read(receive)
            question = Question.model_validate(orjson.loads(body))
            if question.map_set is not None:
                return receive
            query, layout = question.query(), question.layout
        else:
            return receive
        assessment = service.follower.snapshot.assess(query)
        content = await written(assessment, layout)
    except Exception:  # The route will meet it too, and report it.
        return receive
    scope["path_template"] = PATH
    head = [*_HEADERS, (b"content-length", b"%d" % len(content))]
    await send({"type": "http.response.start", "status": 200, "headers": head})
    await send({"type": "http.response.body", "body": content})
    return None


def _from_parameters(text: str) -> tuple[Query, Layout]:
    named, sites = {}, []
    for pair in text.split("&"):
        name, _, value = pair.partition("=")
        if "%" in value or "+" in value:
            value = unquote_plus(value, errors="strict")
        if name in named or not value or value.lower() == "null":
            raise ValueError(name)
        if name == "site":
            sites.append(Site.parse(value))
        else:
            named[name] = value
    fields = msgspec.structs.asdict(msgspec.convert(named, _Parameters, strict=False))
    layout, fields["users"] = fields.pop("layout"), parse_users(fields["users"])
    return Query(**fields, sites=sites), layout


def _is_short(scope: Any, headers: dict[bytes, bytes]) -> bool:
    if scope["query_string"] or b"transfer-encoding" in headers:
        return False
    return 0 < int(headers.get(b"content-length", 0)) <= _LONGEST_BODY


async def _read(receive: Any) -> tuple[bytes, Any]:
    """The body, and a `receive` that gives it again."""
    messages = [await receive()]
    while messages[-1].get("more_body"):
        messages.append(await receive())

    async def again() -> Any:
        return messages.pop(0) if messages else await receive()

    return b"".join(each.get("body", b"") for each in messages), again
