"""A map as a PNG picture, with a graticule and a legend."""

import io
import math

import numpy as np
from PIL import Image, ImageColor, ImageDraw, ImageFont

from preshake.core.geometry.sphere import wrap_lon
from preshake.core.seismology.intensity import COLOURS, ROMAN, whole_degrees
from preshake.store.maps import StoredMap

_SIDE, _LEFT, _TOP, _RIGHT, _BOTTOM = 680, 70, 66, 110, 40
_NODATA, _INK = "#dcdcdc", "#222222"


def write(stored: StoredMap) -> bytes:
    west, south, east, north = stored.map.frame.bounds
    squeeze = max(math.cos(math.radians((south + north) / 2)), 0.1)
    scale = _SIDE / max((east - west) * squeeze, north - south)
    width = max(round((east - west) * squeeze * scale), 1)
    height = max(round((north - south) * scale), 1)

    def x_of(lon: float) -> float:
        return _LEFT + (lon - west) / (east - west) * width

    def y_of(lat: float) -> float:
        return _TOP + (north - lat) / (north - south) * height

    palette = np.array([ImageColor.getrgb(each or _NODATA) for each in COLOURS], np.uint8)
    pixels = Image.fromarray(palette[whole_degrees(stored.map.mmi)])
    size = _LEFT + _SIDE + _RIGHT, _TOP + max(height, 320) + _BOTTOM
    image = Image.new("RGB", size, "white")
    image.paste(pixels.resize((width, height), Image.Resampling.NEAREST), (_LEFT, _TOP))
    draw, font = ImageDraw.Draw(image, "RGBA"), ImageFont.load_default(14)

    for lon in _ticks(west, east):
        draw.line([(x_of(lon), _TOP), (x_of(lon), _TOP + height)], "#00000028")
        draw.text((x_of(lon), _TOP + height + 8), _label(wrap_lon(lon), "EW"), _INK, font, "mt")
    for lat in _ticks(south, north):
        draw.line([(_LEFT, y_of(lat)), (_LEFT + width, y_of(lat))], "#00000028")
        draw.text((_LEFT - 8, y_of(lat)), _label(lat, "NS"), _INK, font, "rm")
    draw.rectangle([_LEFT, _TOP, _LEFT + width, _TOP + height], outline=_INK)
    lat, lon = stored.region.grid.centre(stored.scenario.cell)
    if stored.map.frame.covers(lat, lon):
        draw.text((x_of(west + (lon - west) % 360), y_of(lat)), "+", "black", font, "mm")

    magnitudes = stored.scenario.magnitude_class
    draw.text((_LEFT, 12), stored.title, _INK, ImageFont.load_default(18))
    draw.text(
        (_LEFT, 38),
        f"Modified Mercalli intensity for M{magnitudes.min_magnitude:.1f} to "
        f"{magnitudes.max_magnitude:.1f} in cell {stored.scenario.cell.label} (+)",
        _INK,
        font,
    )
    keys = [("X+", COLOURS[10]), *((ROMAN[it], COLOURS[it]) for it in range(9, 0, -1))]
    for place, (name, colour) in enumerate([*keys, ("no data", _NODATA)]):
        x, y = _LEFT + width + 16, _TOP + place * 28
        draw.rectangle([x, y, x + 22, y + 22], colour, _INK)
        draw.text((x + 30, y + 11), name, _INK, font, "lm")
    buffer = io.BytesIO()
    image.save(buffer, "PNG")
    return buffer.getvalue()


def _ticks(low: float, high: float) -> list[float]:
    power = 10.0 ** math.floor(math.log10((high - low) / 7))
    step = next(each * power for each in (1, 2, 5, 10, 20) if (high - low) / (each * power) <= 7)
    return [each * step for each in range(math.ceil(low / step), math.floor(high / step) + 1)]


def _label(degrees: float, hemispheres: str) -> str:
    return f"{abs(degrees):g}° {hemispheres[degrees < 0]}"
