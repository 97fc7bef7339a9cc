"""Bring a shape from a GIS file to WGS 84, and check it."""

import warnings
from typing import Any

import numpy as np

from preshake.core.errors import InputError
from preshake.core.geometry.shapes import Geometry, clean_geometry
from preshake.core.geometry.sphere import Floats
from preshake.loaders.crs import parse_crs


def from_geojson(geometry: Any, crs: str | None) -> Geometry:
    """`crs` is None for WGS 84 degrees."""
    if crs is not None:
        geometry = _reprojected(_shape(geometry), crs)
    cleaned = clean_geometry(geometry)
    if cleaned["type"] != "Point":
        import shapely

        shape = _shape(cleaned)
        if shape.bounds[2] - shape.bounds[0] > 180:
            shape = shapely.transform(shape, lambda xy: np.c_[xy[:, 0] % 360, xy[:, 1]])
        if not shape.is_valid:
            raise InputError(f"is not valid: {shapely.is_valid_reason(shape)}", "geometry")
    return cleaned


def from_well_known(encoded: str | bytes, crs: str | None) -> Geometry:
    """Read WKT or WKB."""
    import shapely

    try:
        with warnings.catch_warnings(action="ignore"):
            read = shapely.from_wkt if isinstance(encoded, str) else shapely.from_wkb
            return from_geojson(read(encoded).__geo_interface__, crs)
    except (shapely.errors.ShapelyError, NotImplementedError) as error:
        raise InputError(f"cannot be read: {error}", "geometry") from None


def _shape(geometry: Any) -> Any:
    import shapely

    try:
        return shapely.geometry.shape(geometry)
    except (shapely.errors.ShapelyError, ValueError, TypeError, LookupError, AttributeError):
        raise InputError("is not a GeoJSON geometry", "geometry") from None


def _reprojected(shape: Any, crs: str) -> Any:
    import shapely
    from rasterio import warp

    source = parse_crs(crs)

    def to_degrees(xy: Floats) -> Floats:
        return np.column_stack(warp.transform(source, "EPSG:4326", xy[:, 0], xy[:, 1]))

    try:
        return shapely.transform(shape, to_degrees).__geo_interface__
    except Exception as error:  # PROJ's errors reach here under private names.
        raise InputError(f"cannot be brought to WGS 84: {error}", "geometry") from None
