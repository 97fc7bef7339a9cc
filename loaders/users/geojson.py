"""Users as GeoJSON features."""

from typing import Any

from preshake.core.errors import InputError
from preshake.core.users.profiles import User
from preshake.loaders.features import features
from preshake.loaders.geometry import from_geojson
from preshake.loaders.input_file import InputFile
from preshake.loaders.table import Record
from preshake.loaders.users.profile import ATTRIBUTES, Profiles
from preshake.loaders.values import as_text

NAME = "GeoJSON"


def detect(file: InputFile) -> bool:
    return file.is_json


def read(file: InputFile) -> list[User]:
    listed = features(file)
    crs, profiles = file.options.crs or legacy_crs(file.json), Profiles(file)
    # Features need not share their properties, so each set of names is matched apart.
    matched: dict[tuple[str, ...], dict[str, int]] = {}

    def convert(feature: dict[str, Any]) -> User:
        names, cells = tuple(feature["properties"]), list(feature["properties"].values())
        if names not in matched:
            matched[names] = ATTRIBUTES.match(names, file)
            ATTRIBUTES.review(names, matched[names], file)
        record = Record({field: as_text(cells[at]) for field, at in matched[names].items()})
        record["id"] = record["id"] or as_text(feature.get("id"))
        return profiles.user(record, from_geojson(feature.get("geometry"), crs))

    if not listed:
        raise InputError("has no features")
    return file.convert_rows(listed, convert)


def legacy_crs(document: dict[str, Any]) -> str | None:
    """The `crs` member of GeoJSON before RFC 7946, which QGIS still writes."""
    match document.get("crs"):
        case None:
            return None
        case {"properties": {"name": str(name)}}:
            return None if name.endswith(("CRS84", ":4326")) else name
    raise InputError("is not a named coordinate system; give one with --crs", "crs")
