"""Read and write end users' profiles."""

from collections.abc import Collection
from dataclasses import dataclass, fields
from functools import lru_cache
from typing import Any

import orjson
from sqlalchemy import Connection, delete, func, select

from preshake.core.errors import NotFoundError
from preshake.core.users.policy import Policy
from preshake.core.users.profiles import User
from preshake.models import EndUser
from preshake.store.changes import Changes
from preshake.store.database import driver_of, take_turn

# The columns that hold a field of User under the same name.
_FIELDS = (
    *("name", "kind", "alert_mmi", "design_mmi"),
    *("vs30", "site_increment", "accepts_false_alarms"),
)
_POLICY = tuple(each.name for each in fields(Policy))
_COLUMNS = ", ".join(_FIELDS + _POLICY)
_STORED, _GIVEN = (
    ", ".join(f"{alias}.{each}" for each in (*_FIELDS, *_POLICY, "geom")) for alias in "ug"
)


@dataclass(frozen=True, slots=True)
class StoredUser:
    user: User
    threshold_mmi: int


def count_users(connection: Connection) -> int:
    return connection.execute(select(func.count()).select_from(EndUser)).scalar_one()


def list_users(
    connection: Connection, limit: int | None = None, offset: int = 0, user_id: str | None = None
) -> list[StoredUser]:
    query = select(
        *(EndUser.user_id, func.ST_AsGeoJSON(EndUser.geom, 30), EndUser.threshold_mmi),
        *(getattr(EndUser, each) for each in _FIELDS + _POLICY),
    )
    if user_id is not None:
        query = query.where(EndUser.user_id == user_id)
    return [
        StoredUser(User(id, orjson.loads(shape), **_profile(rest)), degree)
        for id, shape, degree, *rest in connection.execute(
            query.order_by(EndUser.id).limit(limit).offset(offset)
        )
    ]


def read_user(connection: Connection, user_id: str) -> StoredUser:
    for found in list_users(connection, user_id=user_id):
        return found
    raise NotFoundError(f"no user has the id {user_id[:200]!r}", "id")


def write_users(
    connection: Connection, users: Collection[User], *, replace_all: bool = False
) -> Changes:
    """Add users, whose ids must be distinct, or replace their profiles. Row keys are kept."""
    take_turn(connection, "users")
    cursor = driver_of(connection).cursor()
    cursor.execute(
        f"CREATE TEMPORARY TABLE given AS SELECT id AS position, user_id, {_COLUMNS}, geom "
        "FROM preshake.end_users WITH NO DATA"
    )
    with cursor.copy("COPY pg_temp.given FROM STDIN") as copy:
        for position, user in enumerate(users):
            profile = (getattr(user, each) for each in _FIELDS)
            copy.write_row((position, user.id, *profile, *_policy_row(user.policy), _geom(user)))
    cursor.execute("ANALYZE pg_temp.given")
    changes = Changes()
    if replace_all:
        changes.removed = cursor.execute(
            "DELETE FROM preshake.end_users u "
            "WHERE NOT EXISTS (SELECT FROM pg_temp.given g WHERE g.user_id = u.user_id)"
        ).rowcount
    changes.changed = cursor.execute(
        f"UPDATE preshake.end_users u SET ({_COLUMNS}, geom) = ({_GIVEN}) FROM pg_temp.given g "
        f"WHERE g.user_id = u.user_id AND ({_STORED}) IS DISTINCT FROM ({_GIVEN})"
    ).rowcount
    changes.added = cursor.execute(
        f"INSERT INTO preshake.end_users (user_id, {_COLUMNS}, geom) "
        f"SELECT g.user_id, {_GIVEN} FROM pg_temp.given g WHERE NOT EXISTS "
        "(SELECT FROM preshake.end_users u WHERE u.user_id = g.user_id) ORDER BY position"
    ).rowcount
    cursor.execute("DROP TABLE pg_temp.given")
    changes.unchanged = len(users) - changes.added - changes.changed
    return changes


def remove_user(connection: Connection, user_id: str) -> None:
    read_user(connection, user_id)
    connection.execute(delete(EndUser).filter_by(user_id=user_id))


def _geom(user: User) -> str:
    """A geometry as PostGIS reads it from text: points in the form that is quickest to parse."""
    if user.geometry["type"] == "Point":
        lon, lat = user.geometry["coordinates"]
        return f"SRID=4326;POINT({lon} {lat})"
    return orjson.dumps(user.geometry).decode()


def _profile(row: list[Any]) -> dict[str, Any]:
    policy = dict(zip(_POLICY, row[len(_FIELDS) :], strict=True))
    return dict(zip(_FIELDS, row, strict=False), policy=Policy.from_dict(policy))


@lru_cache
def _policy_row(policy: Policy) -> tuple[object, ...]:
    return tuple(
        orjson.dumps(value).decode() if isinstance(value, list) else value
        for value in policy.as_dict().values()
    )
