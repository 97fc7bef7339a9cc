"""An assessment as JSON. A long one is put together from parts that many users share."""

import weakref
from typing import Any

import numpy as np
import orjson
from anyio import to_thread

from preshake.core.assessment.answer import USER_FIELDS, Layout, alike, answer, user_columns
from preshake.core.assessment.assess import Assessment
from preshake.core.geometry.sphere import Ints
from preshake.core.lookup import objects
from preshake.core.users.table import UserTable
from preshake.exports.assessment import AssessmentFormat, export_assessment

_LONG_FROM = 300
# A longer answer is written on another thread, so that short ones do not queue behind it.
_THREADED_FROM = 20_000
_LABELS = ("id", "name")
_MEASURES = ("mmi_value", "distance_km", "lead_time_s")
_SHARED = [each for each in USER_FIELDS if each not in _LABELS + _MEASURES]
# The ids and names of a whole table, as each layout writes them, for as long as the table lives.
_written: dict[tuple[int, Layout], Any] = {}
_MOST_KEPT = 200_000


async def written(assessment: Assessment, how: Layout | AssessmentFormat) -> bytes:
    def write() -> bytes:
        if how == "rows" or how == "columns":
            return answer_json(assessment, how)
        return export_assessment(assessment, how)

    if len(assessment.reported_rows) + len(assessment.query.sites) > _THREADED_FROM:
        return await to_thread.run_sync(write)
    return write()


def answer_json(assessment: Assessment, layout: Layout) -> bytes:
    """What `answer` gives, though a long answer has each user's fields in another order."""
    rows = assessment.reported_rows
    if len(rows) < _LONG_FROM:
        return orjson.dumps(answer(assessment, layout))
    found = answer(assessment, layout, rows[:0])
    firsts, kinds = alike(assessment, rows)
    shared = user_columns(assessment, rows[firsts])
    shaking, labels = assessment.shaking_of(rows), _labels(assessment.users, rows, layout)
    measures = {name: getattr(shaking, name) for name in _MEASURES}
    if layout == "columns":
        users = labels | measures | {name: _spread(shared[name], kinds) for name in _SHARED}
        found["users"] = {name: users[name] for name in USER_FIELDS}
        return orjson.dumps(found, option=orjson.OPT_SERIALIZE_NUMPY)  # NaN becomes null.

    # All the numbers are written as one list, and the rest of each row replaces its commas.
    del found["users"]
    middles = objects(
        b',%b,"lead_time_s":' % orjson.dumps(dict(zip(_SHARED, each, strict=True)))[1:-1]
        for each in zip(*(shared[name] for name in _SHARED), strict=True)
    )
    between = [b',"distance_km":'] * (3 * len(rows))
    between[::3], between[2::3] = labels, middles.take(kinds).tolist()
    between[0] = orjson.dumps(found)[:-1] + b',"users":[' + between[0].removeprefix(b"},")
    numbers = np.column_stack(list(measures.values())).ravel()
    listed = memoryview(orjson.dumps(numbers, option=orjson.OPT_SERIALIZE_NUMPY))[1:-1]
    return b"".join((b",", listed, b"}]}")).replace(b",", b"%b") % tuple(between)


def _labels(users: UserTable, rows: Ints, layout: Layout) -> Any:
    """Two columns, or the text from the end of one row to the first measure of the next."""
    whole, key = len(rows) == len(users) <= _MOST_KEPT, (id(users), layout)
    if whole and key in _written:
        return _written[key]
    ids, names = users.ids.take(rows).tolist(), users.names.take(rows).tolist()
    labels: Any
    if layout == "columns":
        labels = {
            "id": orjson.Fragment(orjson.dumps(ids)),
            "name": orjson.Fragment(orjson.dumps(names)),
        }
    else:
        listed = [
            {"id": id, "name": name, _MEASURES[0]: None}
            for id, name in zip(ids, names, strict=True)
        ]
        # Within a string a quotation mark is escaped, and a line break too.
        labels = orjson.dumps(listed)[1:-6].replace(b'null},{"id"', b'\n},{"id"').split(b"\n")
    if whole:
        _written[key] = labels
        weakref.finalize(users, _written.pop, key, None)
    return labels


def _spread(values: list[Any], kinds: Ints) -> Any:
    """A column, from each kind's value."""
    if values.count(values[0]) == len(values):
        each = orjson.dumps(values[0])
        return orjson.Fragment(b"[%b%b]" % ((each + b",") * (len(kinds) - 1), each))
    if all(isinstance(each, int) for each in values):
        return np.array(values).take(kinds)
    return objects(values).take(kinds).tolist()
