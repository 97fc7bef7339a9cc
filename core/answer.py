"""An assessment in the words and fields that HTTP, the command line and Python all return."""

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from preshake.core.actions import fitting
from preshake.core.assess import ACT, DECISIONS, Assessment
from preshake.core.geo import Floats, Ints
from preshake.core.reasons import explain
from preshake.core.shaking import SOURCES, Shaking
from preshake.core.stretches import over_threshold
from preshake.core.user_table import objects

Layout = Literal["rows", "columns"]
Columns = dict[str, list[Any]]
# As Columns, but measured values may be arrays with NaN for unknown, and rows may share a list.
RawColumns = dict[str, list[Any] | NDArray[Any]]

SITE_FIELDS = ("id", "mmi", "mmi_value", "source", "distance_km", "lead_time_s", "in_blind_zone")
USER_FIELDS: tuple[str, ...] = ("id", "name", *SITE_FIELDS[1:])
USER_FIELDS += ("alert_mmi", "decision", "reason", "basis", "actions", "over_threshold")

_DEGREES = objects([None, *range(1, 13)])
_SOURCES = objects(SOURCES)
_DECISIONS = objects(DECISIONS)


def answer(assessment: Assessment, layout: Layout = "rows") -> dict[str, Any]:
    """Plain Python values, ready for JSON. Whatever is unknown is None."""
    found = raw_answer(assessment)
    for name in ("sites", "users"):
        columns = _plain(found[name])
        found[name] = columns if layout == "columns" else as_rows(columns)
    return found


def raw_answer(assessment: Assessment) -> dict[str, Any]:
    """The answer with `sites` and `users` as RawColumns, from which JSON is quickest to write."""
    query, earthquake = assessment.query, assessment.earthquake
    match, clock = earthquake.match, earthquake.clock
    site_ids = [each.id or str(number) for number, each in enumerate(query.sites, 1)]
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
        "sites": {"id": site_ids, **_shaking_columns(assessment.sites)},
        "users": _user_columns(assessment, assessment.reported_rows),
    }


def as_rows(columns: Columns) -> list[dict[str, Any]]:
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def user_columns(assessment: Assessment, rows: Ints) -> Columns:
    """Every field of the users in the given rows."""
    return _plain(_user_columns(assessment, rows))


def _plain(raw: RawColumns) -> Columns:
    columns = {name: it if isinstance(it, list) else _nullable(it) for name, it in raw.items()}
    if "actions" in columns:
        columns["actions"] = list(map(list, columns["actions"]))
    return columns


def _user_columns(assessment: Assessment, rows: Ints) -> RawColumns:
    if not len(rows):
        return {name: [] for name in USER_FIELDS}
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


def _shaking_columns(shaking: Shaking) -> RawColumns:
    lead_time_s = shaking.lead_time_s
    timed = len(lead_time_s) and not np.isnan(lead_time_s[0])
    return {
        "mmi": _DEGREES[shaking.mmi].tolist(),
        "mmi_value": shaking.mmi_value,
        "source": _SOURCES[shaking.source].tolist(),
        "distance_km": shaking.distance_km,
        "lead_time_s": lead_time_s,
        "in_blind_zone": (lead_time_s < 0).tolist() if timed else [None] * len(lead_time_s),
    }


def _nullable(values: Floats) -> list[float | None]:
    listed: list[float | None] = values.tolist()
    for index in np.flatnonzero(np.isnan(values)).tolist():
        listed[index] = None
    return listed


def _actions(assessment: Assessment, rows: Ints) -> list[Sequence[str]]:
    """Users with the same plan, and time for the same part of it, share one list."""
    actions: list[Sequence[str]] = [()] * len(rows)
    (codes, plans), known = assessment.users.plans, dict[tuple[int, int], list[str]]()
    acting = np.flatnonzero(assessment.decision[rows] == ACT)
    left_s = np.fmax(assessment.shaking.lead_time_s[rows[acting]], 0)
    steps_s = assessment.users.action_times_s
    steps = np.searchsorted(steps_s, left_s, "right") - 1
    for at, key in zip(
        acting.tolist(), zip(codes[rows[acting]].tolist(), steps.tolist(), strict=True), strict=True
    ):
        if key not in known:
            known[key] = fitting(plans[key[0]], steps_s[key[1]])
        actions[at] = known[key]
    return actions


def _over_threshold(assessment: Assessment, rows: Ints) -> list[dict[str, Any] | None]:
    users = assessment.users
    found: list[dict[str, Any] | None] = [None] * len(rows)
    if users.samples is not None:
        for index in np.flatnonzero(np.isin(rows, users.samples.rows)).tolist():
            row = int(rows[index])
            over = assessment.outline_mmi[row] >= users.alert_mmi[row]
            found[index] = over_threshold(users.outlines[row], over)
    return found
