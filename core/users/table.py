"""Users as parallel arrays, so that one pass decides for all of them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from preshake.core.errors import NotFoundError
from preshake.core.geometry.outlines import Outline, Samples
from preshake.core.geometry.shapes import Geometry, point
from preshake.core.geometry.sphere import Floats, Ints, Points
from preshake.core.lattice import Lattice, Pixels
from preshake.core.lookup import IdIndex, Objects, find, hashes
from preshake.core.tiles import TileIndex, tile_of
from preshake.core.users.actions import Action, Plan, plan_of
from preshake.core.users.risk import Rules

# With fewer users than this, an index costs an answer more than it saves.
INDEXED_FROM = 2000


@dataclass(frozen=True)
class UserTable:
    """`outlines` holds, by row, the users that are not single points.

    A table that was read from the store has their rising row keys in `keys`.
    """

    ids: Objects
    names: Objects
    actions: Objects
    points: Points
    alert_mmi: NDArray[np.int8]
    site_term: Floats
    outlines: dict[int, Outline] = field(default_factory=dict)
    rules: Rules | None = None
    accepts_false_alarms: frozenset[str] = frozenset()
    keys: Ints = field(default_factory=lambda: np.empty(0, np.intp))

    def __len__(self) -> int:
        return len(self.ids)

    def rows_of(self, ids: Sequence[str]) -> Ints:
        rows = self.row_by_id.rows(ids)
        if unknown := [ids[at] for at in np.flatnonzero(rows < 0)[:10]]:
            raise NotFoundError(f"no such user: {', '.join(map(repr, unknown))}", "users")
        return rows

    def take(self, rows: Ints, *, text: bool = True) -> "UserTable":
        """Without `text`, ids, names and actions are None, and it is several times quicker."""
        blank = np.broadcast_to(np.array(None), len(rows))
        samples = self.samples and self.samples.among(rows)
        taken = UserTable(
            ids=self.ids[rows] if text else blank,
            names=self.names[rows] if text else blank,
            actions=self.actions[rows] if text else blank,
            points=self.points[rows],
            alert_mmi=self.alert_mmi.take(rows),
            site_term=self.site_term.take(rows) if self.has_site_terms else np.zeros(len(rows)),
            outlines={int(at): self.outlines[rows[at]] for at in samples.rows} if samples else {},
            rules=self.rules.among(rows) if self.rules else None,
            accepts_false_alarms=self.accepts_false_alarms,
        )
        return taken.knowing(samples=samples, has_site_terms=self.has_site_terms)

    def knowing(self, **derived: object) -> "UserTable":
        """Hand over the values of cached properties, so that they are not worked out again."""
        vars(self).update(derived)
        return self

    def geometry(self, row: int) -> Geometry:
        if row in self.outlines:
            return self.outlines[row].geometry
        return point(float(self.points.lat[row]), float(self.points.lon[row]))

    def shaped(self, rows: Ints) -> list[int]:
        """The positions in `rows` of the lines and areas."""
        return find(rows, self.samples.rows)[0].tolist() if self.samples else []

    def warm(self, lattices: Iterable[Lattice] = ()) -> None:
        """Build the indexes now, so that no earthquake waits for them."""
        _ = self.row_by_id, self.samples, self.has_site_terms, self.action_times_s, self.tiles
        _ = self.rules and self.rules.screen
        if len(self) >= INDEXED_FROM:
            known = self.pixels
            self.knowing(
                pixels={it: known.get(it) or Pixels.holding(self.points, it) for it in lattices}
            )
        # Once glibc has freed a block this large it keeps freed memory, where it would otherwise
        # return each answer's arrays to the system and fault them in again, at twice the time.
        np.empty(31 * 2**20, np.uint8)

    @cached_property
    def pixels(self) -> dict[Lattice, Pixels]:
        """Only `warm` fills this."""
        return {}

    @cached_property
    def id_hashes(self) -> Ints:
        return hashes(self.ids.tolist())

    @cached_property
    def row_by_id(self) -> IdIndex:
        return IdIndex(self.ids, self.id_hashes)

    @cached_property
    def tiles(self) -> TileIndex | None:
        if len(self) < INDEXED_FROM:
            return None
        tiles, rows = tile_of(self.points.lat, self.points.lon), np.arange(len(self))
        if samples := self.samples:
            pairs = tile_of(samples.points.lat, samples.points.lon) * len(self)
            more = np.divmod(np.unique(pairs + np.repeat(samples.rows, samples.counts)), len(self))
            tiles, rows = np.append(tiles, more[0]), np.append(rows, more[1])
        return TileIndex.of(tiles, rows)

    @cached_property
    def has_site_terms(self) -> bool:
        return bool(self.site_term.any())

    @cached_property
    def plans(self) -> tuple[Ints, list[Plan]]:
        """The distinct lists of actions, and the number of each user's."""
        # Most users share one very list, so few need comparing. The lowest bit marks rule loss.
        marks = np.fromiter(map(id, self.actions), np.intp, len(self)) * 2
        if self.rules:
            marks[self.rules.rows[self.rules.by_loss]] += 1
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

    @cached_property
    def samples(self) -> Samples | None:
        return Samples.of(self.outlines, self.site_term) if self.outlines else None
