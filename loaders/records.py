"""Shapes with fields, from a GIS file or from a table with positions or WKT."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeVar

from preshake.core.errors import InputError
from preshake.core.geometry.shapes import Geometry, point
from preshake.loaders import values
from preshake.loaders.columns import LAT, LON, Columns
from preshake.loaders.features import features
from preshake.loaders.geometry import from_geojson, from_well_known
from preshake.loaders.input_file import InputFile
from preshake.loaders.layers import is_binary_layer, is_gmt, read_layer
from preshake.loaders.problems import reading
from preshake.loaders.table import Record, is_table, open_table
from preshake.loaders.users.geojson import legacy_crs

_Item = TypeVar("_Item")
_SHAPE = {"lat": LAT, "lon": LON, "geometry": ("wkt", "geom")}


def read_shapes(
    file: InputFile,
    fields: Mapping[str, Sequence[str]],
    needed: Sequence[str],
    convert: Callable[[Geometry, Record], _Item],
    vital: Sequence[str] | None = None,
) -> list[_Item]:
    """`fields` gives each field's other names. Any may be marked `invented`.

    A misspelling of any field is an error, or only of those that are `vital`.
    """
    columns = Columns({**fields, "invented": ()}, [needed], vital=vital or list(fields))
    with reading(file.label):
        if file.is_json:
            return _from_geojson(file, columns, convert)
        if is_binary_layer(file) or is_gmt(file):
            return read_layer(file, columns, convert)
        if not is_table(file) or not file.data.strip():
            raise InputError("is not GeoJSON, CSV, xlsx, GeoPackage, Shapefile or OGR-GMT")

        def from_row(record: Record) -> _Item:
            if record["geometry"]:
                return convert(from_well_known(record["geometry"], file.options.crs), record)
            lat, lon = (values.coordinate(record[each], each) for each in ("lat", "lon"))
            return convert(point(lat, lon), record)

        needs = [(*needed, "lat", "lon"), (*needed, "geometry")]
        placed = replace(columns, aliases={**columns.aliases, **_SHAPE}, needs=needs)
        return open_table(file, placed).read(from_row)


def _from_geojson(
    file: InputFile, columns: Columns, convert: Callable[[Geometry, Record], _Item]
) -> list[_Item]:
    listed, crs = features(file), file.options.crs or legacy_crs(file.json)
    if not listed:
        raise InputError("has no features")
    matched: dict[tuple[str, ...], dict[str, int]] = {}

    def from_feature(feature: dict[str, Any]) -> _Item:
        names, cells = tuple(feature["properties"]), list(feature["properties"].values())
        if names not in matched:
            matched[names] = columns.match(names, file)
            columns.review(names, matched[names], file)
        record = Record({field: values.as_text(cells[at]) for field, at in matched[names].items()})
        record["id"] = record["id"] or values.as_text(feature.get("id"))
        return convert(from_geojson(feature.get("geometry"), crs), record)

    return file.convert_rows(listed, from_feature)
