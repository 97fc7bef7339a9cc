"""Which stations are nearest to an earthquake, and working at its time."""

import math
from collections.abc import Sequence
from datetime import datetime

import numpy as np

from preshake.core.compiler import compiled
from preshake.core.geometry.places import Table
from preshake.core.geometry.sphere import EARTH_RADIUS_KM, Ints, Points, chord_km, unit_vector
from preshake.core.seismology.stations import SAME_SITE_KM, Station


class Network:
    """Every epoch of every station, ready to search."""

    def __init__(self, epochs: Sequence[Station] = ()) -> None:
        self.epochs = tuple(epochs)
        working = [each for each in epochs if each.in_service is not False]
        xyz = Points.of([each.lat for each in working], [each.lon for each in working]).xyz
        starts = [each.start.timestamp() for each in working]
        ends = [each.end.timestamp() for each in working]
        self._table = np.vstack([xyz, starts, ends])
        self._xyz: list[list[float]] = xyz.T.tolist()
        self._invented = [each.invented for each in working]

    def nearest(
        self, lat: float, lon: float, count: int, time: datetime
    ) -> tuple[list[float], bool]:
        """Distances in km to the nearest `count` sites working at `time`, and if any is invented.

        A station within SAME_SITE_KM of a nearer one that counts is passed over.
        """
        centre, counted, distance_km = unit_vector(lat, lon), list[int](), list[float]()
        done, most = 0, 2 * count
        while len(counted) < count:
            near = _nearest_first(self._table, *centre, time.timestamp(), most).tolist()
            for index in near[done:]:
                km = chord_km(math.dist(self._xyz[index], centre))
                beside = counted and km - distance_km[-1] < SAME_SITE_KM
                if not (beside and any(self._same_site(index, it) for it in counted)):
                    counted.append(index)
                    distance_km.append(km)
                    if len(counted) == count:
                        break
            if len(near) < most:
                break
            done, most = most, 4 * most
        return distance_km, any(map(self._invented.__getitem__, counted))

    def _same_site(self, one: int, other: int) -> bool:
        return math.dist(self._xyz[one], self._xyz[other]) * EARTH_RADIUS_KM < SAME_SITE_KM


@compiled
def _nearest_first(table: Table, x: float, y: float, z: float, time: float, most: int) -> Ints:
    """At most so many of the epochs that hold at a time. `table` has rows x, y, z, start, end."""
    order, squares, count = np.empty(most + 1, np.intp), np.empty(most + 1), 0
    farthest = math.inf
    for epoch in range(table.shape[1]):
        dx, dy, dz = table[0, epoch] - x, table[1, epoch] - y, table[2, epoch] - z
        square = dx * dx + dy * dy + dz * dz
        if square < farthest and table[3, epoch] <= time < table[4, epoch]:
            at = count
            while at and squares[at - 1] > square:
                order[at], squares[at] = order[at - 1], squares[at - 1]
                at -= 1
            order[at], squares[at], count = epoch, square, min(count + 1, most)
            if count == most:
                farthest = squares[most - 1]
    return order[:count]
