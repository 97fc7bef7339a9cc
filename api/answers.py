"""An assessment as JSON, written without a dictionary for each row."""

from typing import Any

import msgspec
import orjson

from preshake.core.answer import SITE_FIELDS, USER_FIELDS, Layout, raw_answer
from preshake.core.assess import Assessment

_ROWS = {
    "sites": msgspec.defstruct("Site", SITE_FIELDS, gc=False),
    "users": msgspec.defstruct("User", USER_FIELDS, gc=False),
}


def answer_json(assessment: Assessment, layout: Layout) -> bytes:
    """Both writers give null for NaN."""
    found = raw_answer(assessment)
    if layout == "columns":
        return orjson.dumps(found, option=orjson.OPT_SERIALIZE_NUMPY)
    for name, row in _ROWS.items():
        columns: list[Any] = [found[name][each] for each in row.__struct_fields__]
        found[name] = list(
            map(row, *(it if isinstance(it, list) else it.tolist() for it in columns))
        )
    return msgspec.json.encode(found)
