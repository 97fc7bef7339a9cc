"""Which parts of a line or an area are at or over its threshold."""

from typing import Any

import numpy as np

from preshake.core.geometry.outlines import Outline
from preshake.core.geometry.sphere import Bools


def over_threshold(outline: Outline, over: Bools) -> dict[str, Any]:
    """The share of a shape that is over, and the stretches of its lines or boundary that are."""
    inside = outline.part == 0
    on_line = over & ~inside
    joined = on_line[1:] & on_line[:-1] & (outline.part[1:] == outline.part[:-1])
    firsts = np.flatnonzero(on_line & ~np.append(False, joined))
    lasts = np.flatnonzero(on_line & ~np.append(joined, False))
    stretches = [
        {
            "from_km": float(outline.along_km[first]),
            "to_km": float(outline.along_km[last]),
            "start": {"lat": float(outline.lat[first]), "lon": float(outline.lon[first])},
            "end": {"lat": float(outline.lat[last]), "lon": float(outline.lon[last])},
        }
        for first, last in zip(firsts, lasts, strict=True)
    ]
    length_km = outline.along_km.max()
    if inside.any() or not length_km:
        share = over[inside].mean() if inside.any() else over.mean()
    else:
        share = (outline.along_km[lasts] - outline.along_km[firsts]).sum() / length_km
    return {"share": float(share), "stretches": stretches}
