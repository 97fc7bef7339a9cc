"""An assessment in the words and fields that HTTP, the command line and Python all return."""

import math
from typing import Any, Literal

import numpy as np

from preshake.core.assessment.assess import ACT, DECISIONS, Assessment
from preshake.core.assessment.reasons import explain
from preshake.core.assessment.shaking import SOURCES, Shaking
from preshake.core.assessment.stretches import over_threshold
from preshake.core.geometry.sphere import Floats, Ints
from preshake.core.lookup import objects
from preshake.core.users.actions import fitting

Layout = Literal["rows", "columns"]
Columns = dict[str, list[Any]]

SITE_FIELDS = ("id", "mmi", "mmi_value", "source", "distance_km", "lead_time_s", "in_blind_zone")
USER_FIELDS: tuple[str, ...] = ("id", "name", *SITE_FIELDS[1:])
USER_FIELDS += ("alert_mmi", "decision", "reason", "basis", "actions", "over_threshold")

_DECISIONS = objects(DECISIONS)


def answer(
    assessment: Assessment, layout: Layout = "rows", rows: Ints | None = None
) -> dict[str, Any]:
    """Plain Python values, ready for JSON. Whatever is unknown is None.

    `rows` picks other users than the query did.
    """
    query, earthquake = assessment.query, assessment.earthquake
    match, clock = earthquake.match, earthquake.clock
    site_ids = [each.id or str(number) for number, each in enumerate(query.sites, 1)]
    sites = {"id": site_ids, **_shaking_columns(assessment.sites)}
    users = user_columns(assessment, assessment.reported_rows if rows is None else rows)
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
    if not len(rows):
        return {name: [] for name in USER_FIELDS}
    users, decision = assessment.users, assessment.decision[rows]
    shaking = assessment.shaking_of(rows)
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
        "actions": _actions(assessment, rows, shaking.lead_time_s),
        "over_threshold": _over_threshold(assessment, rows),
    }


def alike(assessment: Assessment, rows: Ints) -> tuple[Ints, Ints]:
    """Sort users into kinds that differ only in id, name, `mmi_value`, distance and lead time.

    Returns a position in `rows` for each kind, and the kind of each row.
    """
    users, decision = assessment.users, assessment.decision[rows]
    shaking = assessment.shaking_of(rows)
    marks = _advice(assessment, rows, shaking.lead_time_s) + 1
    marks = ((marks * 13 + shaking.mmi) * 13 + users.alert_mmi.take(rows)) * 18
    marks += decision * 6 + shaking.source * 2 + (shaking.lead_time_s < 0)
    own = users.shaped(rows) + (users.rules.find(rows)[0].tolist() if users.rules else [])
    marks[own] = -1 - np.array(own, np.intp)
    distinct, kinds = np.unique(marks, return_inverse=True)
    examples = np.empty(len(distinct), np.intp)
    examples[kinds] = np.arange(len(rows))
    return examples, kinds


def _shaking_columns(shaking: Shaking) -> Columns:
    lead_time_s = _nullable(shaking.lead_time_s)
    return {
        "mmi": [each or None for each in shaking.mmi.tolist()],
        "mmi_value": _nullable(shaking.mmi_value),
        "source": list(map(SOURCES.__getitem__, shaking.source.tolist())),
        "distance_km": shaking.distance_km.tolist(),
        "lead_time_s": lead_time_s,
        "in_blind_zone": [None if each is None else each < 0 for each in lead_time_s],
    }


def _nullable(values: Floats) -> list[float | None]:
    return [None if math.isnan(each) else each for each in values.tolist()]


def _advice(assessment: Assessment, rows: Ints, lead_time_s: Floats) -> Ints:
    """A number for each user's plan and how much of it there is time for; -1 unless it acts."""
    users, advice = assessment.users, np.full(len(rows), -1, np.intp)
    acting = np.flatnonzero(assessment.decision[rows] == ACT)
    steps = np.searchsorted(users.action_times_s, np.fmax(lead_time_s[acting], 0), "right") - 1
    advice[acting] = users.plans[0][rows[acting]] * len(users.action_times_s) + steps
    return advice


def _actions(assessment: Assessment, rows: Ints, lead_time_s: Floats) -> list[list[str]]:
    plans, steps_s = assessment.users.plans[1], assessment.users.action_times_s.tolist()
    advice = _advice(assessment, rows, lead_time_s).tolist()
    known = {
        each: fitting(plans[each // len(steps_s)], steps_s[each % len(steps_s)])
        if each >= 0
        else []
        for each in set(advice)
    }
    return [known[each].copy() for each in advice]


def _over_threshold(assessment: Assessment, rows: Ints) -> list[dict[str, Any] | None]:
    users = assessment.users
    found: list[dict[str, Any] | None] = [None] * len(rows)
    for index in users.shaped(rows):
        row = int(rows[index])
        over = assessment.outline_of(row) >= users.alert_mmi[row]
        found[index] = over_threshold(users.outlines[row], over)
    return found
