"""Fill a map set from a model.

Rows are committed one by one to a draft, so an interrupted build resumes. The draft takes the set's
name, in one transaction, only once it is whole.
"""

import hashlib
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from dataclasses import replace as changed
from functools import partial
from importlib.metadata import version
from typing import Any

from sqlalchemy import Connection, text

from preshake.core.checks import check_name
from preshake.core.errors import ConflictError, InputError
from preshake.core.geometry.raster import IntensityMap
from preshake.core.progress import Progress, no_progress
from preshake.core.seismology.region import Region, Scenario
from preshake.scenarios.footprint import Footprint
from preshake.scenarios.ground import Ground
from preshake.scenarios.library import PEAKS_VERSION, peak_tables
from preshake.scenarios.models import DEFAULT_MODEL, model_named
from preshake.scenarios.rows import Recipe, Row, Variant, compute_row
from preshake.scenarios.workers import workers
from preshake.store import map_sets
from preshake.store.changes import Changes
from preshake.store.database import Database, take_turn
from preshake.store.map_sets import MapSetInfo
from preshake.store.maps import MapWriter
from preshake.store.regions import read_region

MAX_SET_PIXELS = 1_000_000_000  # 4 GB a band in the database.


@dataclass(frozen=True, slots=True)
class Built:
    map_set: str
    active: bool
    changes: Changes


def build(
    database: Database,
    region_name: str,
    model: str = DEFAULT_MODEL,
    smoothing: int | None = None,
    name: str | None = None,
    *,
    activate: bool = False,
    replace: bool = False,
    ground: Ground | None = None,
    scheduler: str | None = None,
    recompute: bool = False,
    progress: Progress = no_progress,
    seismogram_progress: Progress = no_progress,
) -> Built:
    """Add the maps that a set lacks. `replace` makes them all anew, and `recompute` the peaks."""
    usual = model_named(model).smoothing
    smoothing = usual if smoothing is None else smoothing
    if name is None:
        name = model + f"-smooth{smoothing}" * (smoothing != usual) + "-vs30" * bool(ground)
    check_name(name, "map_set")
    with database.transaction() as connection:
        recipe = Recipe(read_region(connection, region_name), model, smoothing, ground)
        _check_size(recipe.region)
        syntheses = recipe.model.syntheses(recipe.region)
        existing = _existing(connection, recipe, name, replace)
        target = existing or _draft(connection, recipe, name, create=False)
        missing = map_sets.missing_scenarios(connection, target) if target else None
    region, total = recipe.region, recipe.region.scenario_count
    rows = list(range(1, region.grid.rows + 1))
    if missing is not None:
        rows = sorted({region.scenario(each).cell.row for each in missing})
    changes = Changes()
    with workers(scheduler if rows else None) as pool:
        if rows:
            tables = peak_tables(syntheses, pool.executor, seismogram_progress, recompute=recompute)
            recipe = changed(recipe, tables=tables)
        for done, row in enumerate(pool.each(partial(compute_row, recipe), rows)):
            progress(total - (len(rows) - done) * total // region.grid.rows, total)
            with database.transaction() as connection:
                target = _still_there(target or _draft(connection, recipe, name, create=True))
                changes.added += _store(connection, recipe, target, row)
    with database.transaction() as connection:
        if not existing:
            draft = _still_there(_draft(connection, recipe, name, create=False))
            if draft.maps != total:
                _still_there(None)
            _existing(connection, recipe, name, replace)
            map_sets.finish_draft(connection, draft, name)
            map_sets.set_adjusted(connection, region.name, name, recipe.is_tectonic)
        active = map_sets.activate_if_due(connection, region.name, name, activate)
    changes.unchanged = total - changes.added
    return Built(name, active, changes)


def _store(connection: Connection, recipe: Recipe, map_set: MapSetInfo, row: Row) -> int:
    if not map_sets.still_stands(connection, map_set):
        _still_there(None)
    if map_set.is_draft:  # A row lost in a crash is built again, so the disk need not be awaited.
        connection.execute(text("SET LOCAL synchronous_commit = off"))
    grid = recipe.region.grid
    cells = [grid.cell(row.number, each) for each in range(1, grid.columns + 1)]
    writer = MapWriter(connection, map_set, cells)
    made = (each for cell in cells for each in row.maps(recipe, cell.column))
    lacking = (each for each in made if not writer.has(each[0]))
    # With one crust and no Vs30, a variant is the same map again and again, shifted east.
    groups: Iterable[tuple[Variant, list[tuple[Scenario, IntensityMap]]]]
    if len(row.patterns) == 1 and not recipe.ground:
        by_variant = defaultdict(list)
        for scenario, each, variant in lacking:
            by_variant[variant].append((scenario, each))
        groups = by_variant.items()
    else:
        groups = ((variant, [(scenario, each)]) for scenario, each, variant in lacking)
    added = 0
    with writer.streaming():
        for variant, group in groups:
            writer.add_shifted(group, recipe.recorded(variant))
            added += len(group)
    return added


def _find(connection: Connection, recipe: Recipe, name: str) -> MapSetInfo | None:
    take_turn(connection, "maps")
    if read_region(connection, recipe.region.name) != recipe.region:
        _still_there(None)
    listed = map_sets.list_map_sets(connection, recipe.region.name)
    return next((each for each in listed if each.name == name), None)


def _existing(
    connection: Connection, recipe: Recipe, name: str, replace: bool
) -> MapSetInfo | None:
    """The set of that name, if it is to be added to."""
    found = _find(connection, recipe, name)
    if found and not replace and not _follows(found, recipe):
        raise ConflictError(
            f"map set {name} was made another way; name a new one with --set, or use --replace"
        )
    return None if replace else found


def _draft(connection: Connection, recipe: Recipe, name: str, *, create: bool) -> MapSetInfo | None:
    """This recipe's draft. With `create`, one left by another recipe gives way to it."""
    region, draft_name = recipe.region.name, f"{name[:57]}.draft"
    found = _find(connection, recipe, draft_name)
    if found and not found.is_draft:
        raise ConflictError(f"a build of {name} needs the name {draft_name}; use --set")
    if found and _follows(found, recipe):
        return found
    if not create:
        return None
    if found:
        map_sets.remove_map_set(connection, region, draft_name)
    provenance = _provenance(recipe) | {"preshake": version("preshake"), "draft": True}
    return map_sets.open_map_set(connection, region, draft_name, provenance)


def _still_there(found: MapSetInfo | None) -> MapSetInfo:
    if found is None:
        raise ConflictError("the region or the set was changed during the build; build again")
    return found


def _follows(map_set: MapSetInfo, recipe: Recipe) -> bool:
    wanted = dict.fromkeys(("vs30", "setting", "zones", "faults")) | _provenance(recipe)
    return all(map_set.provenance.get(key) == value for key, value in wanted.items())


def _provenance(recipe: Recipe) -> dict[str, Any]:
    """Everything that decides the maps' values."""
    region, model = recipe.region, recipe.model
    provenance = {
        "method": "build",
        "model": recipe.model_name,
        "description": model.description,
        "smoothing": recipe.smoothing,
        "source": {name: it for name, it in asdict(region.source).items() if name != "setting"},
        "depths_km": [each.depth_km for each in region.classes],
    }
    if region.source.setting != "crustal":
        provenance["setting"] = region.source.setting
    if region.zones:
        provenance["zones"] = [each.as_dict() for each in region.zones]
    if region.faults:
        provenance["faults"] = hashlib.sha256(
            repr(sorted(region.faults.items())).encode()
        ).hexdigest()
    if crusts := model.crusts(region):
        provenance |= {"crusts": [each.as_dict() for each in crusts], "peaks": PEAKS_VERSION}
    return provenance | ({"vs30": recipe.ground.digest} if recipe.ground else {})


def _check_size(region: Region) -> None:
    grid = region.grid
    frames = (Footprint(region, row).frame(grid.cell(row, 1)) for row in range(1, grid.rows + 1))
    pixels = sum(each.rows * each.columns for each in frames) * grid.columns * len(region.classes)
    if pixels > MAX_SET_PIXELS:
        raise InputError(
            f"the maps of {region.name} would hold {pixels:,} pixels, past the limit of "
            f"{MAX_SET_PIXELS:,}; use a larger step or a smaller max_distance_km"
        )
