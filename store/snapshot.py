"""An immutable copy of everything that an answer needs."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeVar
from uuid import UUID

from sqlalchemy import Connection, func, literal_column, select, text

from preshake.core.assess import Assessment, assess
from preshake.core.atlas import Atlas, MappedRegion
from preshake.core.keys import Grant
from preshake.core.query import Query
from preshake.core.raster import IntensityMap
from preshake.core.stations import Network
from preshake.core.user_table import UserTable
from preshake.models import MapSet, Revision, ScenarioMap
from preshake.store import raster_wkb
from preshake.store.database import Database, driver_of
from preshake.store.keys import read_grants
from preshake.store.regions import read_regions, read_travel_times
from preshake.store.stations import read_stations
from preshake.store.user_arrays import read_user_table
from preshake.store.webhooks import Webhook, read_webhooks

_Part = TypeVar("_Part")
_Rasters = dict[tuple[str, bool, int | None], IntensityMap]
# An answer needs the intensity, and its sigma if there is one.
_FETCH = """
    SELECT checksum, site_effects, sigma,
           ST_AsBinary(ST_Band(rast, array_remove(ARRAY[1, sigma], NULL)))
    FROM preshake.scenario_maps, array_position(bands, 'sigma') sigma WHERE id = ANY(%s)
"""


@dataclass(frozen=True, slots=True)
class Snapshot:
    """`rasters` holds the atlas's maps by content, so the next snapshot fetches only new ones."""

    tokens: Mapping[str, UUID]
    atlas: Atlas
    rasters: _Rasters
    network: Network
    users: UserTable
    grants: Mapping[str, Grant]
    webhooks: Sequence[Webhook] = ()

    def assess(self, query: Query) -> Assessment:
        return assess(query, self.atlas, self.network, self.users)


def load_snapshot(
    database: Database,
    previous: Snapshot | None = None,
    *,
    keys: bool = False,
    maps: bool = True,
    only_for: Query | None = None,
) -> Snapshot:
    """Read the store as of one instant, reusing the parts of `previous` that have not changed.

    With `only_for`, no map is fetched that this one query could not use; without `maps`, none.
    """
    with database.transaction() as connection:
        connection.execute(text("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY"))
        tokens = {row.topic: row.token for row in connection.execute(select(Revision))}
        if previous and previous.tokens == tokens:
            return previous

        def part(topic: str, old: Callable[[Snapshot], _Part], read: Callable[[], _Part]) -> _Part:
            return old(previous) if previous and previous.tokens[topic] == tokens[topic] else read()

        atlas, rasters = part(
            "maps",
            lambda old: (old.atlas, old.rasters),
            lambda: _read_atlas(connection, previous.rasters if previous else {}, only_for, maps),
        )
        return Snapshot(
            tokens,
            atlas,
            rasters,
            part("stations", lambda old: old.network, lambda: Network(read_stations(connection))),
            part("users", lambda old: old.users, lambda: read_user_table(connection)),
            part("keys", lambda old: old.grants, lambda: read_grants(connection) if keys else {}),
            part(
                "keys", lambda old: old.webhooks, lambda: read_webhooks(connection) if keys else ()
            ),
        )


def _read_atlas(
    connection: Connection, known: _Rasters, only_for: Query | None, with_maps: bool
) -> tuple[Atlas, _Rasters]:
    regions = read_regions(connection)
    query = select(
        *(ScenarioMap.id, ScenarioMap.region, ScenarioMap.scenario),
        *(ScenarioMap.checksum, ScenarioMap.site_effects),
        func.array_position(ScenarioMap.bands, literal_column("'sigma'")).label("sigma"),
    ).where(ScenarioMap.active)
    if only_for:
        cells = (each.grid.locate(only_for.lat, only_for.lon) for each in regions)
        query = query.where(ScenarioMap.cell.in_([cell.label for cell in cells if cell]))
    listed = connection.execute(query).all() if with_maps else []

    wanted = {(row.checksum, row.site_effects, row.sigma): row.id for row in listed}
    rasters = {content: known[content] for content in wanted if content in known}
    new = [key for content, key in wanted.items() if content not in known]
    seen: raster_wkb.Seen = {}
    for checksum, site_effects, sigma, wkb in (
        driver_of(connection).cursor().stream(_FETCH, [new], binary=True)
    ):
        names = ("mmi", "sigma") if sigma else ("mmi",)
        rasters[checksum, site_effects, sigma] = raster_wkb.decode(wkb, site_effects, names, seen)

    maps: dict[str, dict[str, IntensityMap]] = {each.name: {} for each in regions}
    for row in listed:
        maps[row.region][row.scenario] = rasters[row.checksum, row.site_effects, row.sigma]
    active = {row.region: row.name for row in connection.execute(select(MapSet)) if row.active}
    travel = {
        it.name: read_travel_times(connection, it.name) for it in regions if it.timing.layered
    }
    mapped = (
        MappedRegion(it, active.get(it.name), maps[it.name], travel.get(it.name)) for it in regions
    )
    return Atlas(mapped), rasters
