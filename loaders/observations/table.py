"""Observations in a table: CSV, xlsx, or DYFI's cdi_geo.txt and cdi_zip.txt."""

from preshake.core.seismology.scores import Observation
from preshake.loaders import values
from preshake.loaders.columns import LAT, LON, Columns
from preshake.loaders.input_file import InputFile
from preshake.loaders.observations.places import observation
from preshake.loaders.table import Record, is_table, open_table

NAME = "CSV, xlsx"
_COLUMNS = Columns(
    {"lat": LAT, "lon": LON, "mmi": ("intensity", "cdi", "observed", "烈度"), "suspect": ()},
    needs=[("lat", "lon", "mmi")],
)

detect = is_table


def read(file: InputFile) -> list[Observation | None]:
    return open_table(file, _COLUMNS).read(_convert)


def _convert(record: Record) -> Observation | None:
    if values.flag(record["suspect"], "suspect"):
        return None
    return observation(record["lat"], record["lon"], values.intensity(record["mmi"], "mmi"))
