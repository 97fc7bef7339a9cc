"""Read the body of a request, and make a response."""

import json
from typing import Any

import orjson
from litestar import Request, Response
from litestar.exceptions import ClientException
from litestar.types import ASGIApp

from preshake.core.seismology.events import MAX_MESSAGE_BYTES

MAX_BODY_BYTES = MAX_MESSAGE_BYTES
# The headers of every response.
ALWAYS = {"X-Content-Type-Options": "nosniff"}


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


def json_response(content: object, status: int = 200) -> Response[bytes]:
    body = orjson.dumps(content, option=orjson.OPT_UTC_Z | orjson.OPT_SERIALIZE_NUMPY)
    return Response(body, status_code=status, media_type="application/json")


def download(content: bytes, name: str, media_type: str) -> Response[bytes]:
    return Response(content, media_type=media_type, headers=_named(name))


def bare_response(content: bytes, media_type: str = "application/json", name: str = "") -> ASGIApp:
    """A 200 without Litestar's Response, which would add a tenth to the time of a short answer."""
    charset = "; charset=utf-8" * media_type.startswith("text/")
    headers = {"Content-Type": media_type + charset, "Content-Length": str(len(content))}
    headers |= ALWAYS | (_named(name) if name else {})
    listed = [(key.lower().encode(), value.encode()) for key, value in headers.items()]

    async def respond(scope: Any, receive: Any, send: Any) -> None:
        await send({"type": "http.response.start", "status": 200, "headers": listed})
        await send({"type": "http.response.body", "body": content})

    return respond


def _named(name: str) -> dict[str, str]:
    """`name` must be made of checked names and labels, never of free text."""
    return {"Content-Disposition": f'inline; filename="{name}"'}
