"""Users as parallel arrays, so that one pass decides for all of them."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from preshake.core.errors import NotFoundError
from preshake.core.geometry.outlines import Outline
from preshake.core.geometry.shapes import Geometry, point
from preshake.core.geometry.sphere import Bools, Floats, Ints
from preshake.core.lookup import IdIndex, Objects, find, hashes, objects
from preshake.core.users.actions import Action, Plan, plan_of
from preshake.core.users.arrangement import Arrangement, Samples
from preshake.core.users.risk import NO_RULES, Rules

# The fields of a UserTable that have an item for every user.
COLUMNS = ("ids", "names", "actions", "lat", "lon", "alert_mmi", "site_term", "by_vs30", "keys")


@dataclass(frozen=True)
class UserTable:
    """`keys` are the users' row keys in the store. `by_vs30` says where a site term came from.

    `outlines` holds, by row, the users that are not single points.
    """

    ids: Objects
    names: Objects
    actions: Objects
    lat: Floats
    lon: Floats
    alert_mmi: NDArray[np.int8]
    site_term: Floats
    by_vs30: Bools
    keys: Ints
    outlines: dict[int, Outline] = field(default_factory=dict)
    rules: Rules = NO_RULES
    accepts_false_alarms: frozenset[str] = frozenset()

    def __len__(self) -> int:
        return len(self.ids)

    def rows_of(self, ids: Sequence[str]) -> Ints:
        rows = self.row_by_id.rows(ids)
        if unknown := [ids[at] for at in np.flatnonzero(rows < 0)[:10]]:
            raise NotFoundError(f"no such user: {', '.join(map(repr, unknown))}", "users")
        return rows

    def take(self, rows: Ints) -> "UserTable":
        return UserTable(
            **{name: getattr(self, name).take(rows) for name in COLUMNS},
            outlines={at: self.outlines[rows[at]] for at in self.shaped(rows)},
            rules=self.rules.among(rows),
            accepts_false_alarms=self.accepts_false_alarms,
        )

    def knowing(self, **derived: object) -> "UserTable":
        """Hand over the values of cached properties, so that they are not worked out again."""
        vars(self).update(derived)
        return self

    def geometry(self, row: int) -> Geometry:
        if row in self.outlines:
            return self.outlines[row].geometry
        return point(float(self.lat[row]), float(self.lon[row]))

    def shaped(self, rows: Ints) -> list[int]:
        """The positions in `rows` of the lines and areas."""
        return find(rows, self.samples.rows)[0].tolist() if self.samples else []

    def warm(self) -> None:
        """Build the indexes now, so that no earthquake waits for them."""
        _ = self.row_by_id, self.arranged_thresholds, self.action_times_s
        # Once glibc has freed a block this large it keeps freed memory, where it would otherwise
        # return each answer's arrays to the system and fault them in again, at twice the time.
        np.empty(31 * 2**20, np.uint8)

    @cached_property
    def id_hashes(self) -> Ints:
        return hashes(self.ids.tolist())

    @cached_property
    def row_by_id(self) -> IdIndex:
        return IdIndex(self.ids, self.id_hashes)

    @cached_property
    def samples(self) -> Samples | None:
        return Samples.of(self.outlines, self.site_term, self.by_vs30) if self.outlines else None

    @cached_property
    def arrangement(self) -> Arrangement:
        return Arrangement.of(self.lat, self.lon, self.site_term, self.by_vs30, self.samples)

    @cached_property
    def arranged_thresholds(self) -> tuple[NDArray[np.int8], NDArray[np.int32]]:
        """By slot, each user's `alert_mmi`, and its position in `rules` or -1 if any has one."""
        ruled = self.arrangement.slots[self.rules.rows]
        rule = np.full(len(self) if len(ruled) else 0, -1, np.int32)
        rule[ruled] = np.arange(len(ruled))
        return self.alert_mmi.take(self.arrangement.rows), rule

    @cached_property
    def plans(self) -> tuple[Ints, list[Plan]]:
        """The distinct lists of actions, and the number of each user's."""
        # Most users share one very list, so few need comparing. The lowest bit marks rule loss.
        marks = np.fromiter(map(id, self.actions), np.intp, len(self)) * 2
        marks[self.rules.rows[np.isnan(self.rules.probability)]] += 1
        _, firsts, codes = np.unique(marks, return_index=True, return_inverse=True)
        numbers: dict[tuple[tuple[Action, ...], bool], int] = {}
        merged = [
            numbers.setdefault((self.actions[row], bool(marks[row] & 1)), len(numbers))
            for row in firsts.tolist()
        ]
        return np.array(merged, np.intp)[codes], [plan_of(*each) for each in numbers]

    @cached_property
    def action_times_s(self) -> Floats:
        """Each time that any action needs, rising from 0."""
        return np.unique([0.0, *(needs_s for plan in self.plans[1] for _, needs_s in plan)])


NOBODY = UserTable(
    ids=objects([]),
    names=objects([]),
    actions=objects([]),
    lat=np.empty(0),
    lon=np.empty(0),
    alert_mmi=np.empty(0, np.int8),
    site_term=np.empty(0),
    by_vs30=np.empty(0, bool),
    keys=np.empty(0, np.intp),
)
