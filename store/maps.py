"""Read and write the rasters of a map set."""

import hashlib
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any

from psycopg.types.json import Jsonb
from sqlalchemy import Connection, select

from preshake.core.errors import NotFoundError
from preshake.core.geometry.grid import Cell
from preshake.core.geometry.raster import IntensityMap
from preshake.core.seismology.region import Region, Scenario
from preshake.models import ScenarioMap
from preshake.store import raster_wkb
from preshake.store.changes import Outcome
from preshake.store.database import driver_of
from preshake.store.map_sets import MapSetInfo, find_map_set
from preshake.store.regions import read_region

_INSERT = """
    INSERT INTO preshake.scenario_maps
        (rast, bands, site_effects, origin, region, map_set, cell, magnitude_class)
    VALUES (ST_RastFromWKB(%b), %s, %s, %s, %s, %s, %s, %s)
"""
_INSERT_SHIFTED = """
    WITH given AS MATERIALIZED (SELECT ST_RastFromWKB(%b) AS rast)
    INSERT INTO preshake.scenario_maps
        (rast, bands, site_effects, region, map_set, magnitude_class, cell)
    SELECT ST_SetUpperLeft(rast, west, north), %s, %s, %s, %s, %s, cell
    FROM given, unnest(%s::text[], %s::float8[], %s::float8[]) place (cell, west, north)
"""
_UPDATE = """
    UPDATE preshake.scenario_maps
    SET rast = ST_RastFromWKB(%b), bands = %s, site_effects = %s, origin = %s
    WHERE region = %s AND map_set = %s AND cell = %s AND magnitude_class = %s
"""
_SELECT = """
    SELECT ST_AsBinary(rast), site_effects, bands, origin FROM preshake.scenario_maps
    WHERE region = %s AND map_set = %s AND scenario = %s
"""


class MapWriter:
    """Writes maps one at a time, so memory stays bounded, and skips those already stored."""

    def __init__(
        self, connection: Connection, map_set: MapSetInfo, cells: Sequence[Cell] | None = None
    ) -> None:
        """`cells` promises that no other will be written."""
        self._driver = driver_of(connection)
        self._map_set = map_set
        query = select(ScenarioMap.scenario, ScenarioMap.checksum, ScenarioMap.site_effects)
        if cells is not None:
            query = query.where(ScenarioMap.cell.in_([each.label for each in cells]))
        rows = connection.execute(query.filter_by(region=map_set.region, map_set=map_set.name))
        self._stored = {label: (checksum, site_effects) for label, checksum, site_effects in rows}

    def streaming(self) -> AbstractContextManager[object]:
        """Inside this, the next map is prepared while the database stores the last."""
        return self._driver.pipeline()

    def has(self, scenario: Scenario) -> bool:
        return scenario.label in self._stored

    def write(self, scenario: Scenario, new: IntensityMap, origin: dict[str, Any]) -> Outcome:
        wkb = raster_wkb.encode(new)
        stored = self._stored.get(scenario.label)
        if stored and stored == (hashlib.sha256(wkb).hexdigest(), new.site_effects):
            return "unchanged"
        self._driver.execute(
            _UPDATE if stored else _INSERT,
            [
                *(wkb, new.band_names, new.site_effects, Jsonb(origin)),
                *(self._map_set.region, self._map_set.name),
                *(scenario.cell.label, scenario.magnitude_class.name),
            ],
        )
        return "changed" if stored else "added"

    def add_shifted(self, maps: Sequence[tuple[Scenario, IntensityMap]]) -> None:
        """Add new maps of one class that differ only in where they lie, sending one's pixels."""
        scenario, first = maps[0]
        self._driver.execute(
            _INSERT_SHIFTED,
            [
                *(raster_wkb.encode(first), first.band_names, first.site_effects),
                *(self._map_set.region, self._map_set.name, scenario.magnitude_class.name),
                [each.cell.label for each, _ in maps],
                [each.frame.west for _, each in maps],
                [each.frame.north for _, each in maps],
            ],
        )


@dataclass(frozen=True, slots=True)
class StoredMap:
    """A map, and where it is filed."""

    region: Region
    map_set: MapSetInfo
    scenario: Scenario
    map: IntensityMap
    origin: dict[str, Any]

    @property
    def title(self) -> str:
        return f"{self.scenario.label} of region {self.region.name}, map set {self.map_set.name}"


def each_map(connection: Connection, map_set: MapSetInfo) -> Iterator[tuple[str, IntensityMap]]:
    """A set's maps with their labels, fetched one at a time."""
    cursor = driver_of(connection).cursor()
    for label, wkb, site_effects in cursor.stream(
        "SELECT scenario, ST_AsBinary(ST_Band(rast, 1)), site_effects FROM preshake.scenario_maps "
        "WHERE region = %s AND map_set = %s ORDER BY id",
        [map_set.region, map_set.name],
        binary=True,
    ):
        yield label, raster_wkb.decode(wkb, site_effects)


def read_map(connection: Connection, region: str, label: str, map_set: str | None) -> StoredMap:
    """One scenario's map, from the named set or the active one."""
    found = read_region(connection, region)
    scenario, in_set = found.scenario(label), find_map_set(connection, region, map_set)
    row = (
        driver_of(connection)
        .execute(_SELECT, [region, in_set.name, scenario.label], binary=True)
        .fetchone()
    )
    if row is None:
        raise NotFoundError(f"map set {in_set.name} has no map for {scenario.label}", "scenario")
    return StoredMap(found, in_set, scenario, raster_wkb.decode(*row[:3]), row[3])
