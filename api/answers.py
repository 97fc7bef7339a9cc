"""An assessment as the body of a response."""

import orjson
from anyio import to_thread

from preshake.api.json_table import as_columns, as_rows
from preshake.core.assessment.answer import Layout, answer, answer_in_columns, laid_out
from preshake.core.assessment.assess import Assessment
from preshake.exports.assessment import AssessmentFormat, export_assessment

_LONG_FROM = 200
# A longer answer is written on another thread, so that short ones do not queue behind it.
_THREADED_FROM = 20_000


async def written(assessment: Assessment, how: Layout | AssessmentFormat) -> bytes:
    def write() -> bytes:
        if how == "rows" or how == "columns":
            return answer_json(assessment, how)
        return export_assessment(assessment, how)

    if len(assessment.reported_rows) + len(assessment.query.sites) > _THREADED_FROM:
        return await to_thread.run_sync(write)
    return write()


def answer_json(assessment: Assessment, layout: Layout) -> bytes:
    """What `answer` gives."""
    if len(assessment.reported_rows) < _LONG_FROM:
        return orjson.dumps(answer(assessment, layout))
    found = answer_in_columns(assessment)
    found["sites"] = laid_out(found["sites"], layout)
    users = (as_columns if layout == "columns" else as_rows)(found.pop("users"))
    return b"".join([orjson.dumps(found)[:-1], b',"users":', *users, b"}"])
