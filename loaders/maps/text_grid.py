"""Rows of longitude, latitude and value in any order: GMT xyz, NDSHA and OpenQuake's avg_gmf."""

import io
import re
import warnings
from dataclasses import replace

import numpy as np

from preshake.core.checks import LAT as LAT_RANGE
from preshake.core.checks import Range
from preshake.core.errors import InputError
from preshake.core.geometry.sphere import Floats
from preshake.loaders import values
from preshake.loaders.columns import LAT, LON, Columns
from preshake.loaders.input_file import InputFile
from preshake.loaders.maps import gdal
from preshake.loaders.maps.gridding import to_grid
from preshake.loaders.maps.loaded import LoadedMap, to_intensity
from preshake.loaders.maps.motion import measure_named
from preshake.loaders.table import SPREADSHEET_ERROR, Record, Table, is_table, open_table

NAME = "lon/lat/value text, OpenQuake avg_gmf"
_LON_RANGE = Range(-360, 360)


def _motion_field(heading: str) -> str | None:
    """A heading such as `PGA (g)`, `pgv_cm/s` or `gmv_PGA`, but not a scatter such as `gsd_PGA`."""
    return measure_named(heading) if re.match("(gmv_)?(pga|dga|pgv)", heading.lower()) else None


_COLUMNS = Columns(
    {"lon": LON, "lat": LAT, "mmi": ("intensity", "gmvmmi", "烈度"), "value": ("z", "val")},
    needs=[("lon", "lat", each) for each in ("mmi", "value", "pga", "dga", "pgv")],
    extra=_motion_field,
)


def detect(file: InputFile) -> bool:
    return is_table(file) and not gdal.detect(file)


def read(file: InputFile) -> LoadedMap:
    table = open_table(file, _COLUMNS, assumed=("lon", "lat", "value"))
    field = _value_field(table)
    rows = _quickly(table, field)
    if rows is None:
        rows = np.array(table.read(lambda record: _row(record, field)), np.float64)
    lon, lat, listed = rows.T
    frame, grid = to_grid(lat, lon, listed, file.options.resolution)
    heading = table.headings[table.fields[field]]
    loaded = to_intensity(file, frame, grid, name=field, units=_units(heading, field))
    return replace(loaded, column_order_assumed=not (table.header_line or file.options.columns))


def _value_field(table: Table) -> str:
    present = [each for each in table.fields if each not in ("lon", "lat")]
    for wanted in (table.file.options.measure, "mmi"):
        if wanted in present:
            return str(wanted)
    if len(present) > 1:
        raise InputError(f"has the columns {', '.join(present)}; choose one with --measure")
    return present[0]


def _units(heading: str, field: str) -> str:
    if field in ("mmi", "value"):
        return "".join(re.findall(r"[(\[](.*)[)\]]", heading))
    if heading.lower().startswith("gmv_"):
        return "cm/s" if field == "pgv" else "g"  # OpenQuake's fixed units.
    return heading[len(field) :].strip(" _()[]")


def _quickly(table: Table, field: str) -> Floats | None:
    """Read a clean file of plain numbers at NumPy's speed; None leaves it to the careful reader."""
    if table.delimiter is None or SPREADSHEET_ERROR.search(table.file.text):
        return None
    try:
        with warnings.catch_warnings(action="ignore"):
            rows = np.loadtxt(
                io.StringIO(table.file.text),
                delimiter=table.delimiter.strip(" ") or None,
                skiprows=table.header_line,
                ndmin=2,
            )
    except ValueError:
        return None
    if not len(rows) or rows.shape[1] != len(table.headings):
        return None
    table.columns.review(table.headings, table.fields, table.file)
    rows = rows[:, [table.fields[each] for each in ("lon", "lat", field)]]
    return rows if (np.abs(rows[:, :2]) <= (_LON_RANGE.high, LAT_RANGE.high)).all() else None


def _row(record: Record, field: str) -> tuple[float, float, float | None]:
    lon, lat = values.coordinate(record["lon"], "lon"), values.coordinate(record["lat"], "lat")
    if abs(lat) > LAT_RANGE.high:
        raise InputError(f"{lat:g} is no latitude; give the order of columns with --columns", "lat")
    _LON_RANGE.check(lon, "lon")
    text = record[field]
    return lon, lat, None if text.lower() == "nan" else values.intensity(text, field)
