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
        numbered = np.vstack([xyz, starts, ends, np.arange(len(working))])
        self._table = np.ascontiguousarray(numbered.T[xyz[2].argsort()])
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
    """The numbers of at most so many of the epochs that hold at a time. Of equals, the lower wins.

    A row of `table` is an epoch's x, y, z, start, end and number. The rows run from south to north,
    so the search goes each way from the position's latitude until that alone is too far.
    """
    order, squares, count = np.empty(most + 1, np.intp), np.empty(most + 1), 0
    farthest, south, north = math.inf, 0, len(table)
    while south < north:
        middle = (south + north) // 2
        south, north = (middle + 1, north) if table[middle, 2] < z else (south, middle)
    for row, end, onward in ((north, len(table), 1), (north - 1, -1, -1)):
        while row != end and (table[row, 2] - z) ** 2 <= farthest:
            dx, dy, dz = table[row, 0] - x, table[row, 1] - y, table[row, 2] - z
            square, number, at = dx * dx + dy * dy + dz * dz, int(table[row, 5]), count
            if square <= farthest and table[row, 3] <= time < table[row, 4]:
                while at and (squares[at - 1], order[at - 1]) > (square, number):
                    order[at], squares[at] = order[at - 1], squares[at - 1]
                    at -= 1
                order[at], squares[at], count = number, square, min(count + 1, most)
                if count == most:
                    farthest = squares[most - 1]
            row += onward
    return order[:count]
