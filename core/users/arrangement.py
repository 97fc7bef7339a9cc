"""Where each user stands in the arrays that the compiled loop reads."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from preshake.core.geometry.outlines import Outline
from preshake.core.geometry.places import BLOCK, Places, Table, neighbours_together
from preshake.core.geometry.sphere import Bools, Floats, Ints


@dataclass(frozen=True, slots=True)
class Samples:
    """All outlines end to end. That of user `rows[i]` runs from `starts[i]` to `starts[i + 1]`.

    `rows` is rising, and `owner` gives the `i` of each block of `places`.
    """

    rows: Ints
    starts: Ints
    owner: Ints
    places: Places

    @classmethod
    def of(cls, outlines: Mapping[int, Outline], site_term: Floats, by_vs30: Bools) -> Self:
        rows = np.array(sorted(outlines), np.intp)
        listed = [outlines[row] for row in rows.tolist()]
        counts = np.array([len(each.lat) for each in listed], np.intp)
        starts = np.append(0, counts.cumsum())
        places = Places.of(
            np.concatenate([each.lat for each in listed]),
            np.concatenate([each.lon for each in listed]),
            np.repeat(site_term[rows], counts),
            np.repeat(by_vs30[rows], counts),
            breaks=starts,
        )
        return cls(rows, starts, np.searchsorted(starts, places.starts[:-1], "right") - 1, places)


@dataclass(frozen=True, slots=True)
class Arrangement:
    """Users with their neighbours. The user in `rows[slot]` of the table is at `places[slot]`.

    `slots` is the reverse of `rows`. A block's box takes in the whole of its lines and areas.
    """

    rows: Ints
    slots: Ints
    places: Places
    boxes: Table

    @classmethod
    def of(
        cls, lat: Floats, lon: Floats, site_term: Floats, by_vs30: Bools, samples: Samples | None
    ) -> Self:
        rows = neighbours_together(lat, lon)
        slots = np.empty_like(rows)
        slots[rows] = np.arange(len(rows))
        places = Places.of(lat.take(rows), lon.take(rows), site_term.take(rows), by_vs30.take(rows))
        boxes = places.boxes()
        if samples:
            blocks, outer = slots[samples.rows[samples.owner]] // BLOCK, samples.places.boxes()
            np.minimum.at(boxes[:3].T, blocks, outer[:3].T)
            np.maximum.at(boxes[3:].T, blocks, outer[3:].T)
        return cls(rows, slots, places, boxes)
