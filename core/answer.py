"""An assessment in the words and fields that HTTP, the command line and Python all return."""

from typing import Any, Literal

import numpy as np

from preshake.core.actions import fitting
from preshake.core.assess import ACT, DECISIONS, Assessment
from preshake.core.geo import Floats, Ints
from preshake.core.reasons import explain
from preshake.core.shaking import SOURCES, Shaking
from preshake.core.stretches import over_threshold
from preshake.core.user_table import objects

Layout = Literal["rows", "columns"]
Columns = dict[str, list[Any]]

_DEGREES = objects([None, *range(1, 13)])
_SOURCES = objects(SOURCES)
_DECISIONS = objects(DECISIONS)


def answer(assessment: Assessment, layout: Layout = "rows") -> dict[str, Any]:
    """Plain Python values, ready for JSON. Whatever is unknown is None."""
    query, earthquake = assessment.query, assessment.earthquake
    match, clock = earthquake.match, earthquake.clock
    site_ids = [each.id or str(number) for number, each in enumerate(query.sites, 1)]
    sites = {"id": site_ids, **_shaking_columns(assessment.sites)}
    users = user_columns(assessment, assessment.reported_rows)
    return {
        "status": match.status,
        "region": match.region,
        "map_set": match.map_set,
        "cell": match.cell.label if match.cell else None,
        "cell_number": match.cell.number if match.cell else None,
        "magnitude_class": match.magnitude_class.name if match.magnitude_class else None,
        "scenario": match.scenario,
        "saturated": match.saturated,
        "depth_km": earthquake.depth_km,
        "lead_time_model": query.lead_time_model,
        "alert_time_s": clock.alert_time_s if clock else None,
        "blind_zone_km": clock.blind_zone_km if clock else None,
        "notes": assessment.notes,
        "sites": sites if layout == "columns" else as_rows(sites),
        "users": users if layout == "columns" else as_rows(users),
    }


def as_rows(columns: Columns) -> list[dict[str, Any]]:
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def user_columns(assessment: Assessment, rows: Ints) -> Columns:
    """Every field of the users in the given rows."""
    users, shaking, decision = assessment.users, assessment.shaking[rows], assessment.decision[rows]
    alert_mmi = users.alert_mmi[rows]
    reasons, bases = explain(assessment, rows)
    return {
        "id": users.ids[rows].tolist(),
        "name": users.names[rows].tolist(),
        **_shaking_columns(shaking),
        "alert_mmi": alert_mmi.tolist(),
        "decision": _DECISIONS[decision].tolist(),
        "reason": reasons,
        "basis": bases,
        "actions": _actions(assessment, rows),
        "over_threshold": _over_threshold(assessment, rows),
    }


def _shaking_columns(shaking: Shaking) -> Columns:
    lead_time_s = shaking.lead_time_s
    timed = len(lead_time_s) and not np.isnan(lead_time_s[0])
    return {
        "mmi": _DEGREES[shaking.mmi].tolist(),
        "mmi_value": _nullable(shaking.mmi_value),
        "source": _SOURCES[shaking.source].tolist(),
        "distance_km": shaking.distance_km.tolist(),
        "lead_time_s": _nullable(lead_time_s),
        "in_blind_zone": (lead_time_s < 0).tolist() if timed else [None] * len(lead_time_s),
    }


def _nullable(values: Floats) -> list[float | None]:
    listed: list[float | None] = values.tolist()
    for index in np.flatnonzero(np.isnan(values)).tolist():
        listed[index] = None
    return listed


def _actions(assessment: Assessment, rows: Ints) -> list[list[str]]:
    codes, plans = assessment.users.plans
    acting = (assessment.decision[rows] == ACT).tolist()
    left_s = assessment.shaking.lead_time_s[rows].tolist()
    return [
        fitting(plans[code], seconds) if acts else []
        for acts, code, seconds in zip(acting, codes[rows].tolist(), left_s, strict=True)
    ]


def _over_threshold(assessment: Assessment, rows: Ints) -> list[dict[str, Any] | None]:
    users = assessment.users
    found: list[dict[str, Any] | None] = [None] * len(rows)
    if users.samples is not None:
        for index in np.flatnonzero(np.isin(rows, users.samples.rows)).tolist():
            row = int(rows[index])
            over = assessment.outline_mmi[row] >= users.alert_mmi[row]
            found[index] = over_threshold(users.outlines[row], over)
    return found
