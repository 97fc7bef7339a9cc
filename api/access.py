"""Who may do what. Keys are checked against the snapshot, so this needs no database."""

import re
from collections.abc import Awaitable, Callable
from typing import Any

from litestar.connection import ASGIConnection
from litestar.exceptions import NotAuthorizedException, PermissionDeniedException
from litestar.handlers import BaseRouteHandler

from preshake.api.service import service_of
from preshake.core.keys import ROLES, Grant, Role, digest

_Connection = ASGIConnection[Any, Any, Any, Any]
_ANONYMOUS = Grant("reader")
SUBPROTOCOL = "preshake"


def _key(connection: _Connection) -> str | None:
    """A browser's WebSocket can send no header of its own, so it offers `bearer.KEY`."""
    if (header := connection.headers.get("authorization")) is not None:
        scheme, _, key = header.partition(" ")
        return key.strip() if scheme.lower() == "bearer" else ""
    offered = re.search(r"bearer\.([\w-]+)", connection.headers.get("sec-websocket-protocol", ""))
    return offered[1] if offered else None


def _guard(*roles: Role) -> Callable[[_Connection, BaseRouteHandler], Awaitable[None]]:
    async def guard(connection: _Connection, _: BaseRouteHandler) -> None:
        service, key = service_of(connection), _key(connection)
        grant: Grant | None = None
        if key is not None:
            grant = service.follower.snapshot.grants.get(digest(key))
        elif service.settings.public_reads and "reader" in roles:
            grant = _ANONYMOUS
        if grant is None:
            raise NotAuthorizedException(
                "the key is unknown or revoked"
                if key is not None
                else "send a key: Authorization: Bearer KEY",
                headers={"WWW-Authenticate": "Bearer"},
            )
        if grant.role not in roles:
            raise PermissionDeniedException(f"this needs a key with role {' or '.join(roles)}")
        connection.scope["auth"] = grant

    return guard


any_role = _guard(*ROLES)
staff = _guard("reader", "publisher", "admin")
publisher = _guard("publisher", "admin")
admin = _guard("admin")


def still_allowed(connection: _Connection) -> Callable[[], bool]:
    """For a stream, which must end when its key is revoked."""
    follower, grant, key = (
        service_of(connection).follower,
        connection.scope["auth"],
        _key(connection),
    )
    hashed = digest(key or "")
    return lambda: key is None or follower.snapshot.grants.get(hashed) == grant


def own_user(connection: _Connection, *asked: str) -> str | None:
    """The one user that a subscriber's key may see; None for the other roles, which see all."""
    grant: Grant = connection.scope["auth"]
    if grant.user_id is not None and set(asked) - {grant.user_id}:
        raise PermissionDeniedException("a subscriber's key sees only its own user")
    return grant.user_id
