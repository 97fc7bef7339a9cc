"""Finding rows by number and by id, with arrays in place of dictionaries."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from preshake.core.geometry.sphere import Ints

Objects = NDArray[np.object_]


def objects(values: Iterable[Any]) -> Objects:
    """A one-dimensional array of Python objects, even if they are sequences."""
    return np.fromiter(values, dtype=object)


def find(wanted: Ints, rising: Ints) -> tuple[Ints, Ints]:
    """The positions in `wanted` of those that are in `rising`, and their positions there."""
    if not len(rising):
        return rising, rising
    at = np.minimum(np.searchsorted(rising, wanted), len(rising) - 1)
    chosen = np.flatnonzero(rising[at] == wanted)
    return chosen, at[chosen]


def hashes(ids: Sequence[str]) -> Ints:
    return np.fromiter(map(hash, ids), np.intp, len(ids))


class IdIndex(Mapping[str, int]):
    """The row of each id. A dictionary of a million would stall every thread while it grew."""

    def __init__(self, ids: Objects, id_hashes: Ints) -> None:
        self._ids = ids
        self._rows = np.argsort(id_hashes)
        self._hashes = id_hashes[self._rows]

    def rows(self, ids: Sequence[str]) -> Ints:
        """The row of each, or -1."""
        rows = np.full(len(ids), -1, np.intp)
        wanted = hashes(ids)
        waiting, at = find(wanted, self._hashes)
        asked = objects(ids)
        while len(waiting):  # More than once only if two ids have one hash.
            same = self._ids[self._rows[at]] == asked[waiting]
            rows[waiting[same]] = self._rows[at[same]]
            go_on = ~same & (at + 1 < len(self._hashes)) & (self._hashes[at] == wanted[waiting])
            waiting, at = waiting[go_on], at[go_on] + 1
        return rows

    def __getitem__(self, user_id: str) -> int:
        if (row := int(self.rows([user_id])[0])) < 0:
            raise KeyError(user_id)
        return row

    def __iter__(self) -> Iterator[str]:
        return iter(self._ids)

    def __len__(self) -> int:
        return len(self._ids)
