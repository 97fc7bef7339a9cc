"""Users as parallel arrays, so that one pass decides for all of them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from preshake.core.actions import Action, Plan, plan_of
from preshake.core.errors import NotFoundError
from preshake.core.geo import Floats, Ints, Points
from preshake.core.risk import Rules
from preshake.core.shapes import Geometry, point

Objects = NDArray[np.object_]


def objects(values: Iterable[Any]) -> Objects:
    """A one-dimensional array of Python objects, even if they are sequences."""
    return np.fromiter(values, dtype=object)


@dataclass(frozen=True, slots=True)
class Outline:
    """Closely spaced points that stand for a line or an area.

    `part` numbers the lines and rings from 1, and is 0 for points inside an area. `along_km` is
    the distance from the start of the first line or ring.
    """

    geometry: Geometry
    lat: Floats
    lon: Floats
    part: Ints
    along_km: Floats


@dataclass(frozen=True)
class UserTable:
    """`outlines` holds, by row, the users that are not single points."""

    ids: Objects
    names: Objects
    actions: Objects
    points: Points
    alert_mmi: NDArray[np.int8]
    site_term: Floats
    outlines: dict[int, Outline] = field(default_factory=dict)
    rules: Rules | None = None
    accepts_false_alarms: frozenset[str] = frozenset()

    def __len__(self) -> int:
        return len(self.ids)

    def rows_of(self, ids: Sequence[str]) -> Ints:
        unknown = [each for each in ids if each not in self.row_by_id]
        if unknown:
            raise NotFoundError(f"no such user: {', '.join(map(repr, unknown[:10]))}", "users")
        return np.array([self.row_by_id[each] for each in ids], np.intp)

    def take(self, rows: Ints) -> "UserTable":
        outlines = {
            new: self.outlines[old] for new, old in enumerate(rows.tolist()) if old in self.outlines
        }
        return UserTable(
            self.ids[rows],
            self.names[rows],
            self.actions[rows],
            self.points[rows],
            self.alert_mmi[rows],
            self.site_term[rows],
            outlines,
            self.rules.among(rows) if self.rules else None,
            self.accepts_false_alarms,
        )

    def geometry(self, row: int) -> Geometry:
        if row in self.outlines:
            return self.outlines[row].geometry
        return point(float(self.points.lat[row]), float(self.points.lon[row]))

    def warm(self) -> None:
        """Build the indexes now, so that no earthquake waits for them."""
        _ = self.row_by_id, self.samples, self.has_site_terms, self.action_times_s
        # Once glibc has freed a block this large it keeps freed memory, where it would otherwise
        # return each answer's arrays to the system and fault them in again, at twice the time.
        np.empty(31 * 2**20, np.uint8)

    @cached_property
    def row_by_id(self) -> dict[str, int]:
        return {each: row for row, each in enumerate(self.ids.tolist())}

    @cached_property
    def has_site_terms(self) -> bool:
        return bool(self.site_term.any())

    @cached_property
    def plans(self) -> tuple[Ints, list[Plan]]:
        """The distinct lists of actions, and the number of each user's."""
        actions = self.actions.tolist()
        by_loss = set()
        if self.rules:
            by_loss = set(self.rules.rows[np.isnan(self.rules.probability)].tolist())
        numbers: dict[tuple[tuple[Action, ...], bool], int] = {}
        known: dict[int, int] = {}  # Most users share their kind's very list.
        codes = []
        for row, own in enumerate(actions):
            if row in by_loss:
                codes.append(numbers.setdefault((own, True), len(numbers)))
            elif (code := known.get(id(own))) is not None:
                codes.append(code)
            else:
                codes.append(
                    known.setdefault(id(own), numbers.setdefault((own, False), len(numbers)))
                )
        return np.array(codes, np.intp), [plan_of(*each) for each in numbers]

    @cached_property
    def action_times_s(self) -> Floats:
        """Each time that any action needs, rising from 0."""
        return np.unique([0.0, *(needs_s for plan in self.plans[1] for _, needs_s in plan)])

    @cached_property
    def samples(self) -> "Samples | None":
        if not self.outlines:
            return None
        rows = np.array(list(self.outlines), np.intp)
        counts = np.array([len(each.lat) for each in self.outlines.values()], np.intp)
        points = Points.of(
            np.concatenate([each.lat for each in self.outlines.values()]),
            np.concatenate([each.lon for each in self.outlines.values()]),
        )
        starts = np.cumsum(counts) - counts
        return Samples(rows, starts, counts, points, np.repeat(self.site_term[rows], counts))


@dataclass(frozen=True, slots=True)
class Samples:
    """All outlines end to end: that of user `rows[i]` begins at `starts[i]`."""

    rows: Ints
    starts: Ints
    counts: Ints
    points: Points
    site_term: Floats
