"""Bring a file's positions to WGS 84, with its two axes in the right order."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np

from preshake.core.errors import InputError
from preshake.core.geometry.sphere import Floats
from preshake.loaders.files.input_file import InputFile
from preshake.loaders.gis import china_offsets
from preshake.loaders.gis.crs import parse_crs
from preshake.loaders.headings import datums
from preshake.loaders.headings.syntax import plain

# People use a zone a little beyond its edges.
_MARGIN_DEGREES = 1.0
_NAME_THE_AXES = "to say which, use --rename X=northing --rename Y=easting, or the reverse"


@dataclass
class Projection:
    """Positions are rows of x and y. `swapped` is None until some have shown their order."""

    file: InputFile
    crs: str
    swapped: bool | None = None

    def to_wgs84(self, xy: Floats) -> Floats:
        if self.swapped is None:
            self.settle_order(xy, "shapes")
        lon_lat = self._transformed(xy[:, ::-1] if self.swapped else xy)
        if not np.isfinite(lon_lat).all():
            raise InputError(f"cannot be converted from {self._name} to WGS 84", "position")
        return lon_lat

    def settle_order(self, sample: Floats, given_as: Literal["shapes", "x and y", "named"]) -> None:
        """Take the order of axes that puts the sample in the system's area of use.

        A GIS calls easting x, but surveyors in China, Japan and much of Europe call northing x.
        """
        self.swapped = False
        if self.metres_per_unit is None or not len(sample):
            return
        usual, crossed = self._fits(sample), self._fits(sample[:, ::-1])
        area = f"the area of use of {self._name}"
        if crossed and not usual:
            if given_as == "named":
                raise InputError(
                    f"lies in {area} only if northing and easting are swapped; check the headings"
                )
            self.swapped = True
            self.file.note(
                f"x is taken as northing and y as easting, since only that order fits {area}"
            )
        elif not usual:
            self.file.note(f"lies outside {area}; check the coordinate system")
        elif crossed and given_as == "x and y":
            self.file.note(
                f"x is taken as easting and y as northing, but either order could be meant in "
                f"{self._name}; {_NAME_THE_AXES}"
            )

    @cached_property
    def metres_per_unit(self) -> float | None:
        """None for a system in degrees."""
        if self._is_shifted or not parse_crs(self.crs).is_projected:
            return None
        return float(parse_crs(self.crs).linear_units_factor[1])

    @property
    def _is_shifted(self) -> bool:
        return self.crs in (china_offsets.GCJ02, china_offsets.BD09)

    @property
    def _name(self) -> str:
        return self.crs if len(self.crs) < 40 else "its coordinate system"

    def _transformed(self, xy: Floats) -> Floats:
        if self._is_shifted:
            with np.errstate(all="ignore"):
                return china_offsets.to_wgs84(xy, self.crs)
        from rasterio import warp

        source = parse_crs(self.crs)
        try:
            return np.column_stack(warp.transform(source, datums.WGS84, xy[:, 0], xy[:, 1]))
        except Exception:  # PROJ's errors reach here under private names.
            return np.full(xy.shape, np.nan)

    def _fits(self, sample: Floats) -> bool:
        """Whether the median is in the area of use, so that stray rows do not count."""
        lon, lat = self._transformed(np.median(sample, axis=0, keepdims=True))[0].tolist()
        area = _area_of_use(parse_crs(self.crs))
        if not area:
            return bool(np.isfinite(lon + lat))
        west, east = area["west_longitude"], area["east_longitude"]
        width = (east - west) % 360 or 360
        return bool(
            area["south_latitude"] - _MARGIN_DEGREES
            <= lat
            <= area["north_latitude"] + _MARGIN_DEGREES
            and (lon - west + _MARGIN_DEGREES) % 360 <= width + 2 * _MARGIN_DEGREES
        )


def system_of_flag(flag: str) -> str:
    """Name the system that --crs gives. Raises InputError if there is no such system."""
    crs = datums.system_named(plain(flag)) or flag
    if crs not in (china_offsets.GCJ02, china_offsets.BD09, datums.WGS84):
        parse_crs(crs)
    return crs


def projection_of(file: InputFile, stated: str | None) -> Projection | None:
    """Choose between --crs, which wins, and the system that a file states. None is WGS 84."""
    crs = system_of_flag(file.options.crs) if file.options.crs else stated
    if crs in (china_offsets.GCJ02, china_offsets.BD09):
        file.note(f"positions in {crs} are converted to WGS 84")
    return Projection(file, crs) if crs and crs != datums.WGS84 else None


def _area_of_use(crs: Any) -> dict[str, float] | None:
    """A .prj file leaves the area out, so it is looked up by the system's code."""
    described = crs.to_dict(projjson=True)
    if "bbox" not in described and (code := crs.to_epsg()):
        described = parse_crs(f"EPSG:{code}").to_dict(projjson=True)
    area: dict[str, float] | None = described.get("usages", [described])[0].get("bbox")
    return area
