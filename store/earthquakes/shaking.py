"""Read an earthquake's messages and readings from the audit, and keep what is made of them."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any, Literal, NamedTuple
from uuid import UUID

from psycopg.rows import dict_row
from psycopg.types.json import Jsonb
from sqlalchemy import Connection

from preshake.core.errors import NotFoundError
from preshake.core.geometry.raster import IntensityMap
from preshake.core.seismology.events import EventMessage
from preshake.core.seismology.readings import Peak
from preshake.core.seismology.rupture import Rupture
from preshake.store import raster_wkb
from preshake.store.database import driver_of
from preshake.store.earthquakes.past_events import Row, find_tracks

_LOGGED = "SELECT * FROM preshake.event_log WHERE {} = ANY(%s) ORDER BY received_at, id"
_PEAK = "station, ST_Y(geom), ST_X(geom), mmi, basis, vs30, extract(epoch FROM at)::float8 AS at"
_PEAKS = f"""
    SELECT entry, {_PEAK} FROM preshake.readings WHERE entry = ANY(%s) ORDER BY entry, number
"""
_SITE = "round(ST_Y(geom) * 1000), round(ST_X(geom) * 1000)"
_HIGHEST_PEAKS = f"""
    SELECT * FROM (
        SELECT DISTINCT ON ({_SITE}) {_PEAK} FROM preshake.readings WHERE entry = ANY(%s)
        ORDER BY {_SITE}, mmi DESC) highest ORDER BY at
"""
# The lock keeps two servers from making the same map, and goes with the one that dies.
_NEXT_FINAL = """
    SELECT entry FROM (
        SELECT entry FROM preshake.event_log l
        WHERE readings_final AND magnitude IS NOT NULL AND entry <> ALL(%s)
          AND NOT EXISTS (SELECT FROM preshake.conditioned_maps m WHERE m.entry = l.entry)
          AND EXISTS (SELECT FROM preshake.readings r WHERE r.entry = l.entry)
        ORDER BY id DESC LIMIT 1) due
    WHERE pg_try_advisory_xact_lock(hashtextextended(entry::text, 0))
"""
_ADD_MAP = """
    INSERT INTO preshake.conditioned_maps (entry, rast, depth_km, event_term, map_set, notes)
    VALUES (%s, ST_RastFromWKB(%b), %s, %s, %s, %s) ON CONFLICT DO NOTHING
"""
_MAP = """
    SELECT entry, ST_AsBinary(rast), m.depth_km, event_term, m.map_set, m.notes
    FROM preshake.conditioned_maps m JOIN preshake.event_log USING (entry)
    WHERE entry = ANY(%s) ORDER BY received_at DESC LIMIT 1
"""
_SAVE_SCORE = """
    INSERT INTO preshake.scores (entry, report) VALUES (%s, %s)
    ON CONFLICT (entry) DO UPDATE SET report = excluded.report, created_at = now()
"""
_SCORE = """
    SELECT report FROM preshake.scores JOIN preshake.event_log USING (entry)
    WHERE track = ANY(%s) ORDER BY created_at DESC LIMIT 1
"""


class Logged(NamedTuple):
    """A row of `event_log`, with its readings. `at` is when it came, in seconds since 1970."""

    entry: UUID
    at: float
    source: str
    outcome: str
    message: EventMessage
    peaks: list[Peak]


@dataclass(frozen=True, slots=True)
class ConditionedMap:
    """A map on rock, with the band `sigma`, and the message whose final readings made it."""

    logged: Logged
    map: IntensityMap
    depth_km: float
    event_term: float
    map_set: str | None
    notes: list[str]


def read_earthquake(connection: Connection, event_id: str, drill: bool | None) -> list[Logged]:
    """Read the log entries of the latest earthquake with an id, in their order of arrival."""
    return read_tracks(connection, find_tracks(connection, event_id, drill))


def read_tracks(connection: Connection, tracks: Sequence[str]) -> list[Logged]:
    """Read the log entries of some tracks, in their order of arrival."""
    return _read(connection, "track", tracks)


def read_highest_peaks(connection: Connection, entries: Sequence[UUID]) -> list[Peak]:
    """Read the highest reading of each site in some messages, earliest first."""
    return [Peak(*each) for each in driver_of(connection).execute(_HIGHEST_PEAKS, [list(entries)])]


def next_final(connection: Connection, passed_over: Collection[UUID]) -> Logged | None:
    """Find a message whose final readings have no map yet, and lock it until the commit."""
    due = driver_of(connection).execute(_NEXT_FINAL, [list(passed_over)]).fetchone()
    return _read(connection, "entry", [due[0]])[0] if due else None


def write_conditioned(connection: Connection, new: ConditionedMap) -> None:
    about = new.depth_km, new.event_term, new.map_set, new.notes
    driver_of(connection).execute(_ADD_MAP, [new.logged.entry, raster_wkb.encode(new.map), *about])


def read_conditioned(connection: Connection, earthquake: list[Logged]) -> ConditionedMap | None:
    """Read the map of an earthquake's latest final readings."""
    return read_last_map(connection, [each.entry for each in earthquake])


def read_last_map(connection: Connection, entries: Sequence[UUID]) -> ConditionedMap | None:
    """Read the map of the latest of some messages that has one."""
    row = driver_of(connection).execute(_MAP, [list(entries)], binary=True).fetchone()
    if row is None:
        return None
    entry, wkb, *about = row
    (logged,) = _read(connection, "entry", [entry])
    return ConditionedMap(logged, raster_wkb.decode(wkb, False, ("mmi", "sigma")), *about)


def find_conditioned(connection: Connection, event_id: str, drill: bool | None) -> ConditionedMap:
    if found := read_conditioned(connection, read_earthquake(connection, event_id, drill)):
        return found
    raise NotFoundError(
        f"event {event_id!r} has no conditioned map yet; a server makes one after it has "
        "received the final readings",
        "id",
    )


def save_score(connection: Connection, earthquake: list[Logged], report: Mapping[str, Any]) -> None:
    driver_of(connection).execute(_SAVE_SCORE, [earthquake[0].entry, Jsonb(report)])


def read_score(connection: Connection, tracks: Sequence[str]) -> dict[str, Any] | None:
    """Read the latest score that was saved for an earthquake."""
    row = driver_of(connection).execute(_SCORE, [list(tracks)]).fetchone()
    return row[0] if row else None


def _read(
    connection: Connection, column: Literal["entry", "track"], wanted: Sequence[UUID | str]
) -> list[Logged]:
    driver, peaks = driver_of(connection), dict[UUID, list[Peak]]()
    cursor = driver.cursor(row_factory=dict_row)
    rows = cursor.execute(_LOGGED.format(column), [list(wanted)]).fetchall()
    for entry, *peak in driver.execute(_PEAKS, [[row["entry"] for row in rows]], binary=True):
        peaks.setdefault(entry, []).append(Peak(*peak))
    return [
        Logged(
            row["entry"],
            row["received_at"].timestamp(),
            row["source"],
            row["outcome"],
            message_of(row),
            peaks.get(row["entry"], []),
        )
        for row in rows
    ]


def message_of(row: Row) -> EventMessage:
    """Make the message that a row of `event_log` records, without its readings."""
    given = {it.name: row[it.name] for it in fields(EventMessage) if row.get(it.name) is not None}
    given |= {"id": row["event_id"], "other_ids": tuple(row["other_ids"] or ())}
    return EventMessage(**given | {"rupture": row["rupture"] and Rupture.of(row["rupture"])})
