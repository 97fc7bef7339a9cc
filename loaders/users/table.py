"""Users in a table: CSV, xlsx or ShakeCast's facility CSV. Lines and areas are given as WKT."""

from preshake.core.users.profiles import User
from preshake.loaders import values
from preshake.loaders.geometry import from_geojson, from_well_known
from preshake.loaders.input_file import InputFile
from preshake.loaders.table import Record, is_table, open_table
from preshake.loaders.users.profile import COLUMNS, Profiles

NAME = "CSV, xlsx"

detect = is_table


def read(file: InputFile) -> list[User]:
    profiles, crs = Profiles(file), file.options.crs

    def convert(record: Record) -> User:
        # ShakeCast's own GEOM column is not WKT, and repeats the position.
        if record["geometry"][:1].isalpha():
            return profiles.user(record, from_well_known(record["geometry"], crs))
        if crs:
            xy = [values.required(values.number(record[it], it), it) for it in ("lon", "lat")]
            return profiles.user(record, from_geojson({"type": "Point", "coordinates": xy}, crs))
        return profiles.user(record)

    return open_table(file, COLUMNS).read(convert)
