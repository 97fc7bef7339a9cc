"""Intensity maps to and from PostGIS's well-known binary for rasters."""

import hashlib
import struct
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from preshake.core.checks import MMI
from preshake.core.geometry.raster import IntensityMap, frame_of

NODATA = -9999.0
Seen = dict[tuple[object, ...], dict[str, NDArray[np.float32]]]
# Byte order, version, bands; x and y scale, corner and skew; SRID, width, height.
_HEADER = "BHHddddddiHH"
# Pixel type and flags, then the nodata value.
_BAND = "Bf"
_FLOAT32_WITH_NODATA = 0x40 | 10
# What a band may hold. Anything else is read as nodata.
_VALID = {"mmi": (MMI.low, MMI.high), "sigma": (0.01, 12)}


def encode(stored: IntensityMap) -> bytes:
    frame, bands = stored.frame, [stored.mmi, *stored.bands.values()]
    parts = [
        struct.pack(
            f"<{_HEADER}",
            *(1, 0, len(bands), frame.lon_step, -frame.lat_step, frame.west, frame.north, 0, 0),
            *(4326, frame.columns, frame.rows),
        )
    ]
    for values in bands:
        parts.append(struct.pack(f"<{_BAND}", _FLOAT32_WITH_NODATA, NODATA))
        parts.append(np.where(np.isnan(values), NODATA, values).astype("<f4").tobytes())
    return b"".join(parts)


def decode(
    wkb: bytes, site_effects: bool, names: Sequence[str] = ("mmi",), seen: Seen | None = None
) -> IntensityMap:
    """Read the named bands, which the table's rules keep as 32-bit floats.

    Maps with the same pixels, as along a row of a built set, share them by way of `seen`.
    """
    order = "<" if wkb[0] else ">"
    _, _, _, x_scale, y_scale, west, north, _, _, _, columns, rows = struct.unpack_from(
        order + _HEADER, wkb
    )
    if seen is None:
        bands = _bands(wkb, order, rows, columns, names)
    else:
        pixels = memoryview(wkb)[struct.calcsize(order + _HEADER) :]
        if (key := (rows, *names, hashlib.sha256(pixels).digest())) not in seen:
            seen[key] = _bands(wkb, order, rows, columns, names)
        bands = dict(seen[key])
    frame = frame_of(west, north, x_scale, -y_scale, rows, columns)
    return IntensityMap(frame, bands.pop("mmi"), site_effects, bands)


def _bands(
    wkb: bytes, order: str, rows: int, columns: int, names: Sequence[str]
) -> dict[str, NDArray[np.float32]]:
    start, lead = struct.calcsize(order + _HEADER), struct.calcsize(order + _BAND)
    bands = {}
    for number, name in enumerate(names):
        offset = start + lead + number * (lead + 4 * rows * columns)
        values = np.ndarray((rows, columns), f"{order}f4", wkb, offset).astype(np.float32)
        low, high = _VALID.get(name, (0, np.inf))
        if not low <= values.min() <= values.max() <= high:
            np.putmask(values, (values < low) | (values > high), np.nan)
        values.flags.writeable = False
        bands[name] = values
    return bands
