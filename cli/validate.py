"""preshake validate."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from preshake.cli.build import Smoothing, Vs30, read_ground
from preshake.cli.maps import ActiveByDefault
from preshake.cli.output import AsJson, print_json, print_notes, print_table, say
from preshake.cli.reading import ColumnOrder, Encoding, Rename, SkipBadRows, loading
from preshake.cli.session import transaction
from preshake.core.checks import Range
from preshake.core.errors import InputError

if TYPE_CHECKING:
    from preshake.core.assessment.query import Query
    from preshake.loaders.ingest import Loader

Angle = Annotated[float | None, typer.Option(help="With --model, in place of the region's.")]
Origin = Annotated[float | None, typer.Option(help="In place of the file's.")]


def validate(
    paths: Annotated[
        list[Path],
        typer.Argument(metavar="FILE...", help="One earthquake's station lists, DYFI or CSV."),
    ],
    event: Annotated[
        Path | None,
        typer.Option(help="Its origin. By default the files' own, or event.xml beside."),
    ] = None,
    lat: Origin = None,
    lon: Origin = None,
    magnitude: Origin = None,
    region: Annotated[str | None, typer.Option(help="By default, the epicentre's.")] = None,
    name: ActiveByDefault = None,
    model: Annotated[
        str | None, typer.Option(help="Score a model, not a set. It needs no region or database.")
    ] = None,
    strike: Angle = None,
    dip: Angle = None,
    rake: Angle = None,
    smoothing: Smoothing = None,
    vs30: Vs30 = None,
    within_km: Annotated[float, typer.Option(help="Leave out observations beyond this.")] = 400,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw the residuals: .png, .svg or .pdf.")
    ] = None,
    columns: ColumnOrder = None,
    rename: Rename = None,
    encoding: Encoding = None,
    skip_bad_rows: SkipBadRows = False,
    as_json: AsJson = False,
) -> None:
    """Score a map set or a model against observed intensities."""
    from dataclasses import replace

    from preshake.core.seismology.region import Source
    from preshake.loaders.observations import read_observations
    from preshake.scenarios import validate
    from preshake.scenarios.models import model_named
    from preshake.scenarios.rows import Recipe
    from preshake.store.regions import read_regions

    Range(1, 20_000).check(within_km, "--within-km")
    angles = _given(strike=strike, dip=dip, rake=rake)
    if name and model:
        raise InputError("give --set or --model, not both")
    if not model and (stray := [*angles, *_given(smoothing=smoothing, vs30=vs30)]):
        raise InputError("needs --model; a set's maps are made already", f"--{stray[0]}")
    if plot and plot.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError("must end in .png, .svg or .pdf", "--plot")
    flags: dict[str, Any] = {"encoding": encoding, "skip_bad_rows": skip_bad_rows}
    with loading("Reading", columns, rename, **flags) as loader:
        observations = loader.read(paths, read_observations)
        origin = _given(lat=lat, lon=lon, magnitude=magnitude)
        query = replace(_origin(loader, paths, event, origin), region=region)

    if model and not region:
        chosen = validate.cell_around(query, Source())
    else:
        with transaction() as connection:
            chosen = validate.region_of(read_regions(connection), query)
            if not model:
                mapped = validate.from_store(connection, chosen, name, query)
    if model:
        chosen = replace(chosen, source=replace(chosen.source, **angles))
        smoothing = model_named(model).smoothing if smoothing is None else smoothing
        if chosen.source.strike is None and model != "ipe":
            say("note: with no --strike, the map is the mean over all strikes")
        mapped = validate.from_model(Recipe(chosen, model, smoothing, read_ground(vs30)), query)
    comparison, notes = validate.compare(mapped, query, observations, within_km)
    print_notes(notes)

    if plot:
        from preshake.exports.residuals import draw_residuals
        from preshake.store.home import replacing

        with replacing(plot) as file:
            file.write(draw_residuals(comparison, plot.suffix.lower()[1:]))
    scores = comparison.scores()
    if as_json:
        about: dict[str, Any] = {"lat": query.lat, "lon": query.lon, "magnitude": query.magnitude}
        about |= {"model" if model else "map_set": mapped.map_set, "scenario": min(mapped.maps)}
        print_json(about | scores)
    else:
        _print(comparison.title, scores)


def _given(**options: Any) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}


def _origin(
    loader: "Loader", paths: list[Path], event: Path | None, given: dict[str, Any]
) -> "Query":
    from preshake.core.assessment.query import Query
    from preshake.loaders.events import read_events
    from preshake.loaders.observations.station_list import read_earthquake

    if len(given) == 3:
        return Query(**given)
    if event:
        found = loader.read([event], lambda file: read_earthquake(file) or read_events(file))
    else:
        found = loader.read(paths, read_earthquake)
        if not found and (beside := paths[0].with_name("event.xml")).is_file():
            found = loader.read([beside], read_earthquake)
    origins = {(each.lat, each.lon, each.magnitude) for each in found}
    if len(origins) != 1:
        raise InputError(
            f"the files name {len(origins)} origins; give --event FILE with one, or --lat, --lon "
            "and --magnitude"
        )
    fields = dict(zip(("lat", "lon", "magnitude"), origins.pop(), strict=True)) | given
    if lacking := [name for name, value in fields.items() if value is None]:
        raise InputError("is not in the file", f"--{lacking[0]}")
    return Query(**fields)


def _print(title: str, scores: dict[str, Any]) -> None:
    from preshake.core.seismology.intensity import ROMAN

    print(title)
    print(
        f"{scores['points']:,} observations: bias {scores['bias']:+.2f}, RMS {scores['rms']:.2f}, "
        f"{scores['within_one']:.0%} within one degree, {scores['within_sigma']:.0%} within sigma."
    )
    if scores["strong_points"]:
        print(
            f"Of the {scores['strong_points']:,} that reached VI, {scores['strong_warned']:.1%} "
            "were predicted at V or more."
        )
    counts = ("correct", "missed", "false", "quiet")
    rows = [(f"at {ROMAN[it['mmi']]}", *map(it.get, counts)) for it in scores["thresholds"]]
    rows += [
        (f"at a {it['probability']:.0%} chance of VI", *map(it.get, counts))
        for it in scores["levels"]
    ]
    print()
    print_table(("Alerting", "Correct", "Missed", "False", "Rightly quiet"), rows)
