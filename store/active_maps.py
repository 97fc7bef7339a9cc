"""Read the regions and their active maps, fetching only those that are not at hand."""

from collections.abc import Iterator, Mapping
from functools import partial

from sqlalchemy import Connection, select

from preshake.core.assessment.atlas import Atlas, MappedRegion
from preshake.core.assessment.query import Query
from preshake.core.geometry.raster import IntensityMap
from preshake.core.seismology.region import Region
from preshake.models import MapSet
from preshake.store import raster_wkb
from preshake.store.database import Driver, driver_of
from preshake.store.map_files import Content, MapFiles, Rasters
from preshake.store.regions import read_regions, read_travel_times

_LIST = """
    SELECT id, scenario, checksum, site_effects, array_position(bands, 'sigma')
    FROM preshake.scenario_maps WHERE active AND region = %s AND cell = coalesce(%s, cell)
"""
# An answer needs the intensity, and its sigma if there is one.
_FETCH = """
    SELECT checksum, site_effects, sigma, ST_AsBinary(
        CASE WHEN ST_NumBands(rast) = 1 OR (ST_NumBands(rast), sigma) = (2, 2) THEN rast
        ELSE ST_Band(rast, array_remove(ARRAY[1, sigma], NULL)) END)
    FROM preshake.scenario_maps, array_position(bands, 'sigma') sigma WHERE id = ANY(%s)
"""


def read_atlas(
    connection: Connection,
    previous: Atlas,
    known: Rasters,
    *,
    maps: bool,
    only_for: Query | None,
    files: MapFiles | None,
) -> tuple[Atlas, Rasters]:
    """The atlas, and its maps by content. `known` holds those of `previous`."""
    driver, regions = driver_of(connection), read_regions(connection)
    active = {row.region: row.name for row in connection.execute(select(MapSet)) if row.active}
    mapped, rasters = [], Rasters()
    for region in regions:
        name = region.name
        keys, contents = _list(driver, region, only_for) if maps else ({}, {})
        old = previous.regions[name].maps if name in previous.regions else {}
        fetch = partial(_fetch, driver, keys, known)
        same = len(old) == len(contents) and all(
            it in known and old.get(label) is known[it] for label, it in contents.items()
        )
        shared = files.share(name, keys, fetch(None)) if files and not same else None
        found = dict(fetch({})) if shared is None else shared
        rasters |= found
        by_label = old if same else {label: found[it] for label, it in contents.items()}
        travel = read_travel_times(connection, name) if region.timing.layered else None
        mapped.append(MappedRegion(region, active.get(name), by_label, travel))
    if files:
        files.keep_only([each.name for each in regions])
    return Atlas(mapped), rasters


def _list(
    driver: Driver, region: Region, only_for: Query | None
) -> tuple[dict[Content, int], dict[str, Content]]:
    """The row key of each distinct map, and the map of each scenario."""
    cell = only_for and region.grid.locate(only_for.lat, only_for.lon)
    if only_for and not cell:
        return {}, {}
    rows = driver.execute(_LIST, [region.name, cell and cell.label], binary=True).fetchall()
    keys, contents = {}, {}
    for key, label, checksum, site_effects, sigma in rows:
        contents[label] = (checksum, site_effects, sigma)
        keys[contents[label]] = key
    return keys, contents


def _fetch(
    driver: Driver, keys: Mapping[Content, int], known: Rasters, seen: raster_wkb.Seen | None
) -> Iterator[tuple[Content, IntensityMap]]:
    yield from ((content, known[content]) for content in keys if content in known)
    if new := [key for content, key in keys.items() if content not in known]:
        for checksum, site_effects, sigma, wkb in driver.cursor().stream(
            _FETCH, [new], binary=True
        ):
            names = ("mmi", "sigma") if sigma else ("mmi",)
            yield (checksum, site_effects, sigma), raster_wkb.decode(wkb, site_effects, names, seen)
