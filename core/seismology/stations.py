"""Seismic stations, their epochs, and which of them are nearest to an earthquake."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from itertools import pairwise

import numpy as np

from preshake.core.checks import check_position, check_text
from preshake.core.errors import InputError
from preshake.core.geometry.sphere import EARTH_RADIUS_KM, Points, chord_km, unit_vector

# Sensors this close see the P wave together, so they add nothing to a location.
SAME_SITE_KM = 0.1
_FEW = 300  # So many are sorted sooner than they are sifted.
_DAWN = datetime.min.replace(tzinfo=UTC)
_DUSK = datetime.max.replace(tzinfo=UTC)


@dataclass(frozen=True, slots=True)
class Station:
    """One position of a station, from `start_time` until before `end_time`; None is unbounded.

    `in_service` is None where the input does not say, which keeps what is stored.
    """

    network: str
    station: str
    lat: float
    lon: float
    name: str = ""
    start_time: datetime | None = None
    end_time: datetime | None = None
    in_service: bool | None = None
    invented: bool = False

    def __post_init__(self) -> None:
        check_text(self.network, "network", 32)
        check_text(self.station, "station", 64)
        check_text(self.name, "name", 500, required=False)
        check_position(self.lat, self.lon)
        if "." in self.network:
            raise InputError("must not hold '.', which parts it from the station", "network")
        if self.start >= self.end:
            raise InputError("must be after start_time", "end_time")

    @property
    def code(self) -> str:
        return f"{self.network}.{self.station}"

    @property
    def start(self) -> datetime:
        return self.start_time or _DAWN

    @property
    def end(self) -> datetime:
        return self.end_time or _DUSK


def settle_epochs(records: Iterable[Station]) -> list[Station]:
    """Give each station one position at a time.

    Where records overlap, the one that started last holds; of those that started together, the
    one that ends last; and then the first listed. Touching epochs at one position are joined.
    """
    by_code: dict[str, list[Station]] = defaultdict(list)
    for record in records:
        by_code[record.code].append(record)
    return [epoch for group in by_code.values() for epoch in _settle(group)]


def _settle(records: list[Station]) -> list[Station]:
    if len(records) == 1:
        return records
    times = sorted({time for each in records for time in (each.start, each.end)})
    waiting = sorted(records, key=lambda each: (each.start, each.end), reverse=True)
    begun: list[Station] = []
    epochs: list[Station] = []
    for start, end in pairwise(times):
        while waiting and waiting[-1].start <= start:
            begun.append(waiting.pop())
        while begun and begun[-1].end <= start:
            begun.pop()
        if not begun:
            continue
        holder, since = begun[-1], start
        if epochs and epochs[-1].end == start and _state(epochs[-1]) == _state(holder):
            since = epochs.pop().start
        epochs.append(
            replace(
                holder,
                start_time=None if since == _DAWN else since,
                end_time=None if end == _DUSK else end,
            )
        )
    return epochs


def _state(station: Station) -> tuple[float, float, bool | None]:
    return station.lat, station.lon, station.in_service


class Network:
    """Every epoch of every station, ready to search."""

    def __init__(self, epochs: Sequence[Station] = ()) -> None:
        self.epochs = tuple(epochs)
        working = [each for each in epochs if each.in_service is not False]
        self._points = Points.of([each.lat for each in working], [each.lon for each in working])
        self._xyz: list[list[float]] = self._points.xyz.T.tolist()
        self._open = [(each.start, each.end) for each in working]
        self._invented = [each.invented for each in working]

    def nearest(
        self, lat: float, lon: float, count: int, time: datetime
    ) -> tuple[list[float], bool]:
        """Distances in km to the nearest `count` sites working at `time`, and if any is invented.

        A station within SAME_SITE_KM of a nearer one that counts is passed over.
        """
        centre, counted, distance_km = unit_vector(lat, lon), list[int](), list[float]()
        for index in self._outwards(centre, 4 * count):
            start, end = self._open[index]
            if not start <= time < end:
                continue
            km = chord_km(math.dist(self._xyz[index], centre))
            beside = counted and km - distance_km[-1] < SAME_SITE_KM
            if not (beside and any(self._same_site(index, it) for it in counted)):
                counted.append(index)
                distance_km.append(km)
                if len(counted) == count:
                    break
        return distance_km, any(map(self._invented.__getitem__, counted))

    def _outwards(self, centre: tuple[float, float, float], batch: int) -> Iterator[int]:
        """Every working epoch, nearest first, sorting only as many as are taken."""
        # Not a matrix product, which would wake the threads of the linear algebra library.
        remoteness = np.einsum("i,ij->j", [-each for each in centre], self._points.xyz)
        done, total = 0, len(remoteness)
        while total > _FEW and done + batch < total:
            near = (remoteness <= np.partition(remoteness, done + batch)[done + batch]).nonzero()[0]
            yield from near[remoteness[near].argsort(kind="stable")][done:].tolist()
            done, batch = len(near), 8 * batch
        yield from remoteness.argsort(kind="stable")[done:].tolist()

    def _same_site(self, one: int, other: int) -> bool:
        return math.dist(self._xyz[one], self._xyz[other]) * EARTH_RADIUS_KM < SAME_SITE_KM
