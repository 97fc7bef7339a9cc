"""Read all users as arrays.

Each column arrives as one value, so a million users cost no million Python rows.
"""

from typing import Any

import numpy as np
import orjson
from sqlalchemy import Connection

from preshake.core.actions import Action, default_actions
from preshake.core.geo import Floats, Points
from preshake.core.risk import Rules
from preshake.core.user_table import Outline, UserTable, objects
from preshake.store.database import driver_of


def _texts(*columns: str) -> str:
    """The table's rules keep line breaks out of text."""
    return ", ".join(rf"coalesce(string_agg({each} || E'\n', ''), '')" for each in columns)


def _numbers(*columns: str) -> str:
    return ", ".join(f"coalesce(string_agg(float8send({each}), ''), '')" for each in columns)


_USERS = f"""
    SELECT {_texts("user_id", "name", "kind")},
           {_numbers("id", "ST_YMin(geom)", "ST_XMin(geom)", "threshold_mmi")},
           {_numbers("preshake.site_term(vs30, site_increment)")}
    FROM (SELECT * FROM preshake.end_users ORDER BY id) u
"""
_SAMPLES = f"""
    SELECT {_numbers("end_user", "lat", "lon", "part", "along_km")}
    FROM (SELECT * FROM preshake.user_samples ORDER BY end_user, position) s
"""
_SHAPES = """
    SELECT id, ST_AsGeoJSON(geom, 30) FROM preshake.end_users
    WHERE id IN (SELECT end_user FROM preshake.user_samples WHERE position = 1)
"""
_POLICIES = """
    SELECT id, actions, rule <> 'threshold', probability, false_alarm_cost,
           coalesce(loss_by_degree, array_fill(0::float8, '{12}'))
    FROM preshake.end_users u WHERE rule <> 'threshold' OR actions IS NOT NULL ORDER BY id
"""
_TOLERANT = "SELECT user_id FROM preshake.end_users WHERE accepts_false_alarms"


def read_user_table(connection: Connection) -> UserTable:
    driver = driver_of(connection)
    (row,) = driver.execute(_USERS, binary=True)
    ids, names, kinds = (each.split("\n")[:-1] for each in row[:3])
    keys, lat, lon, alert_mmi, site_term = map(_floats, row[3:])

    (row,) = driver.execute(_SAMPLES, binary=True)
    owner, sample_lat, sample_lon, part, along_km = map(_floats, row)
    owners, starts, counts = np.unique(owner, return_index=True, return_counts=True)
    shapes: dict[int, str] = dict(driver.execute(_SHAPES).fetchall())
    outlines = {}
    for key, start, count in zip(owners, starts, counts, strict=True):
        span = slice(start, start + count)
        outlines[int(np.searchsorted(keys, key))] = Outline(
            orjson.loads(shapes[int(key)]),
            sample_lat[span],
            sample_lon[span],
            part[span].astype(np.intp),
            along_km[span],
        )
    actions, ruled = objects(map(default_actions, kinds)), []
    for key, own, has_rule, *numbers in driver.execute(_POLICIES, binary=True):
        at = int(np.searchsorted(keys, key))
        if own:
            actions[at] = tuple(Action(**each) for each in own)
        if has_rule:
            ruled.append((at, actions[at], *numbers))
    table = UserTable(
        objects(ids),
        objects(names),
        actions,
        Points.of(lat, lon),
        alert_mmi.astype(np.int8),
        site_term,
        outlines,
        _rules(ruled) if ruled else None,
        frozenset(each for (each,) in driver.execute(_TOLERANT)),
    )
    table.warm()
    return table


def _rules(ruled: list[tuple[Any, ...]]) -> Rules:
    rows, actions, probability, false_alarm_cost, losses = zip(*ruled, strict=True)
    needs_s, avoids = np.zeros((2, len(rows), max(map(len, actions))))
    for at, own in enumerate(actions):
        _, needs_s[at, : len(own)], avoids[at, : len(own)] = zip(*own, strict=True)
    return Rules(
        np.array(rows, np.intp),
        np.array(probability, np.float64),
        np.array(false_alarm_cost, np.float64),
        np.array(losses, np.float64),
        needs_s,
        avoids,
    )


def _floats(packed: bytes) -> Floats:
    return np.frombuffer(packed, ">f8").astype(np.float64)
