"""Strict reading of requests: a misspelt or doubled parameter must never be quietly ignored."""

import json
from collections import Counter
from typing import Any

import orjson
from litestar import Request, Response
from litestar.connection import ASGIConnection
from litestar.exceptions import ClientException

from preshake.core.errors import InputError
from preshake.core.seismology.events import MAX_MESSAGE_BYTES

MAX_BODY_BYTES = MAX_MESSAGE_BYTES
_NOT_PARAMETERS = {"request", "socket", "data"}
_REPEATABLE = {"site"}


class Call(Request[Any, Any, Any]):
    async def json(self) -> Any:
        body = await self.body()
        try:
            return orjson.loads(body)
        except orjson.JSONDecodeError:
            pass
        try:
            # This parser lets NaN through, so that validation can name the field that holds it.
            return json.loads(body)
        except (ValueError, RecursionError) as error:
            raise ClientException(f"the body is not valid JSON: {error}") from None


async def check_parameters(request: ASGIConnection[Any, Any, Any, Any]) -> None:
    if not request.scope["query_string"]:
        return
    declared = request.route_handler.parsed_fn_signature.parameters.keys()
    known = declared - _NOT_PARAMETERS - request.path_params.keys()
    for name, count in Counter(name for name, _ in request.query_params.multi_items()).items():
        if name not in known:
            raise InputError(f"is not a parameter; use {', '.join(sorted(known)) or 'none'}", name)
        if count > 1 and name not in _REPEATABLE:
            raise InputError("is given more than once", name)


def json_response(content: object, status: int = 200) -> Response[bytes]:
    body = orjson.dumps(content, option=orjson.OPT_UTC_Z | orjson.OPT_SERIALIZE_NUMPY)
    return Response(body, status_code=status, media_type="application/json")


def download(content: bytes, name: str, media_type: str) -> Response[bytes]:
    """`name` must be made of checked names and labels, never of free text."""
    disposition = f'inline; filename="{name}"'
    return Response(content, media_type=media_type, headers={"Content-Disposition": disposition})
