"""A new table of users from an old one and the rows that changed.

A column that did not change is shared with the old table, and so is every index built on it.
"""

from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from preshake.core.geometry.sphere import Ints
from preshake.core.lookup import find
from preshake.core.users.actions import Plan
from preshake.core.users.risk import Rules
from preshake.core.users.table import COLUMNS, UserTable

_Array = TypeVar("_Array", bound=NDArray[Any])
# Copying objects holds the interpreter's lock, so it is done in pieces.
_PIECE = 20_000


class _Splice:
    """Takes the `changed` keys out of columns that rise by key, and puts the fresh ones in."""

    def __init__(self, old_keys: Ints, changed: Ints, fresh_keys: Ints) -> None:
        _, self.gone = find(changed, old_keys)
        self.in_place = np.array_equal(old_keys[self.gone], fresh_keys)
        before = np.searchsorted(old_keys, fresh_keys)
        self._fresh_at = before - np.searchsorted(self.gone, before) + np.arange(len(before))
        self._length = len(old_keys) - len(self.gone) + len(before)
        pieces = np.arange(0, len(old_keys), _PIECE)
        cuts = np.unique(
            np.concatenate([self.gone, self.gone + 1, before, pieces, [len(old_keys)]])
        )
        kept = ~np.isin(cuts[:-1], self.gone)
        starts, ends = cuts[:-1][kept], cuts[1:][kept]
        shifts = np.searchsorted(before, starts, "right") - np.searchsorted(self.gone, starts)
        self._runs = np.array([starts, ends, shifts]).T.tolist()

    def __call__(self, old: _Array, fresh: _Array) -> _Array:
        if self.in_place and np.array_equal(old[self.gone], fresh, old.dtype.kind == "f"):
            return old
        new: _Array = np.empty_like(old, order="C", shape=(self._length, *old.shape[1:]))
        for start, end, shift in self._runs:
            new[start + shift : end + shift] = old[start:end]
        new[self._fresh_at] = fresh
        return new


def edited(old: UserTable, changed: Ints, fresh: UserTable) -> UserTable:
    """`changed` lists, rising, each key that was added, edited or removed; `fresh` has the rest."""
    splice = _Splice(old.keys, changed, fresh.keys)
    columns = {name: splice(getattr(old, name), getattr(fresh, name)) for name in COLUMNS}
    keys = columns["keys"]

    gone = set(splice.gone.tolist())
    shaped = [(old.keys[row], each) for row, each in old.outlines.items() if row not in gone]
    same_shapes = len(shaped) == len(old.outlines) and not fresh.outlines and splice.in_place
    shaped += [(fresh.keys[row], each) for row, each in fresh.outlines.items()]
    rows = np.searchsorted(keys, [key for key, _ in shaped]).tolist()

    tolerant = old.accepts_false_alarms
    if (were := tolerant.intersection(old.ids[splice.gone])) != fresh.accepts_false_alarms:
        tolerant = (tolerant - were) | fresh.accepts_false_alarms
    new = UserTable(
        **columns,
        outlines=dict(zip(rows, (each for _, each in shaped), strict=True)),
        rules=_edited_rules(old, changed, fresh, keys),
        accepts_false_alarms=tolerant,
    )
    (_, fresh_codes), plans = _on_one_list([old, fresh])
    new.knowing(
        plans=(splice(old.plans[0], fresh_codes), plans),
        id_hashes=splice(old.id_hashes, fresh.id_hashes),
    )
    if new.ids is old.ids:
        new.knowing(row_by_id=old.row_by_id)
    placed = ("lat", "lon", "site_term", "by_vs30")
    if same_shapes:
        new.knowing(samples=old.samples)
        if all(columns[name] is getattr(old, name) for name in placed):
            new.knowing(arrangement=old.arrangement)
    return new


def joined(pages: Sequence[UserTable]) -> UserTable:
    """One table from one or more, in order."""
    starts = np.cumsum([0, *map(len, pages[:-1])]).tolist()
    placed = list(zip(starts, pages, strict=True))

    def whole(name: str) -> Any:
        return _end_to_end([getattr(each, name) for each in pages])

    width = max(each.rules.needs_s.shape[1] for each in pages)
    columns = zip(*(each.rules.columns(width) for each in pages), strict=True)
    ruled = np.concatenate([start + page.rules.rows for start, page in placed])
    codes, plans = _on_one_list(pages)
    return UserTable(
        **{name: whole(name) for name in COLUMNS},
        outlines={start + row: it for start, page in placed for row, it in page.outlines.items()},
        rules=Rules(ruled, *map(np.concatenate, columns)),
        accepts_false_alarms=frozenset().union(*(each.accepts_false_alarms for each in pages)),
    ).knowing(plans=(np.concatenate(codes), plans), id_hashes=whole("id_hashes"))


def _end_to_end(parts: list[_Array]) -> _Array:
    """As np.concatenate, but other threads get their turn between the parts."""
    whole: _Array = np.empty_like(parts[0], shape=sum(map(len, parts)))
    start = 0
    for part in parts:
        whole[start : start + len(part)] = part
        start += len(part)
    return whole


def _on_one_list(tables: Sequence[UserTable]) -> tuple[list[Ints], list[Plan]]:
    """Each table's plans as numbers in one list. Those of the first keep their numbers."""
    plans = list(tables[0].plans[1])
    numbers = {tuple(plan): number for number, plan in enumerate(plans)}
    codes = [tables[0].plans[0]]
    for own_codes, own_plans in (each.plans for each in tables[1:]):
        for plan in own_plans:
            if numbers.setdefault(tuple(plan), len(plans)) == len(plans):
                plans.append(plan)
        codes.append(np.array([numbers[tuple(plan)] for plan in own_plans], np.intp)[own_codes])
    return codes, plans


def _edited_rules(old: UserTable, changed: Ints, fresh: UserTable, keys: Ints) -> Rules:
    before, after = old.rules, fresh.rules
    old_keys, fresh_keys = old.keys[before.rows], fresh.keys[after.rows]
    splice = _Splice(old_keys, changed, fresh_keys)
    width = max(before.needs_s.shape[1], after.needs_s.shape[1])
    had = before.columns(width)
    columns = list(map(splice, had, after.columns(width)))
    if keys is old.keys and all(a is b for a, b in zip(columns, had, strict=True)):
        return old.rules
    rows = np.searchsorted(keys, splice(old_keys, fresh_keys))
    return Rules(rows, *columns)
