"""An immutable copy of everything that an answer needs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from uuid import UUID

from sqlalchemy import Connection, select, text

from preshake.core.assessment.assess import Assessment, assess
from preshake.core.assessment.atlas import Atlas
from preshake.core.assessment.query import Query
from preshake.core.keys import Grant
from preshake.core.seismology.network import Network
from preshake.core.users.table import UserTable
from preshake.models import Base, Revision
from preshake.store.database import Database, driver_of
from preshake.store.feeds import Feed, read_feeds
from preshake.store.keys import read_grants
from preshake.store.snapshots.active_maps import read_atlas
from preshake.store.snapshots.map_files import MapFiles, Rasters
from preshake.store.snapshots.user_arrays import read_user_table, update_user_table
from preshake.store.stations import read_stations
from preshake.store.tables import freeze
from preshake.store.webhooks import Webhook, read_webhooks

_NEVER_READ = {"alembic_version", "relay", "revocations"}


@dataclass(frozen=True, slots=True)
class Snapshot:
    """The store at one instant. `rasters` has the maps by content, for the next snapshot."""

    tokens: Mapping[str, UUID]
    atlas: Atlas
    rasters: Rasters
    network: Network
    users: UserTable
    grants: Mapping[str, Grant]
    webhooks: Sequence[Webhook] = ()
    feeds: Mapping[str, Feed] = field(default_factory=dict)

    def assess(self, query: Query) -> Assessment:
        return assess(query, self.atlas, self.network, self.users)


def load_snapshot(
    database: Database,
    previous: Snapshot | None = None,
    *,
    keys: bool = False,
    maps: bool = True,
    only_for: Query | None = None,
    files: MapFiles | None = None,
) -> Snapshot:
    """Read the store as of one instant, reusing the parts of `previous` that have not changed.

    With `only_for`, no map is fetched that this one query could not use; without `maps`, none.
    With `files`, the maps are shared with other processes.
    """
    if previous:
        with database.transaction() as connection:
            if previous.tokens == _read_tokens(connection):
                return previous
    with database.transaction() as connection:
        connection.execute(text("SET TRANSACTION READ ONLY"))
        # A restore locks the tables in this order too, so neither can deadlock the other.
        unread = _NEVER_READ if keys else _NEVER_READ | {"api_keys", "webhooks"}
        tables = [each.name for each in Base.metadata.sorted_tables if each.name not in unread]
        freeze(driver_of(connection), tables)
        tokens = _read_tokens(connection)

        def unchanged(topic: str) -> Snapshot | None:
            return previous if previous and previous.tokens[topic] == tokens[topic] else None

        atlas, rasters = (previous.atlas, previous.rasters) if previous else (Atlas(), {})
        if not unchanged("maps"):
            atlas, rasters = read_atlas(
                connection, atlas, rasters, maps=maps, only_for=only_for, files=files
            )
        users = _read_users(connection, previous, tokens["users"])
        old = unchanged("stations")
        network = old.network if old else Network(read_stations(connection))
        if old := unchanged("keys"):
            grants, webhooks, feeds = old.grants, old.webhooks, old.feeds
        else:
            feeds = read_feeds(connection)
            grants, webhooks = (
                (read_grants(connection), read_webhooks(connection)) if keys else ({}, ())
            )
    if not only_for:
        users.warm()
    return Snapshot(tokens, atlas, rasters, network, users, grants, webhooks, feeds)


def _read_tokens(connection: Connection) -> dict[str, UUID]:
    return {row.topic: row.token for row in connection.execute(select(Revision))}


def _read_users(connection: Connection, previous: Snapshot | None, token: UUID) -> UserTable:
    if previous is None:
        return read_user_table(connection)
    if previous.tokens["users"] == token:
        return previous.users
    return update_user_table(connection, previous.users, previous.tokens["users"], token)
