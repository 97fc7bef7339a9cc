"""preshake export."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from preshake.cli.maps import ActiveByDefault
from preshake.cli.output import progress
from preshake.cli.query import Adjust
from preshake.cli.session import open_database, transaction
from preshake.core.errors import InputError

app = typer.Typer(help="Write a scenario, a region or an assessment to a file.")
Output = Annotated[Path, typer.Argument(metavar="FILE")]


@app.command()
def scenario(
    region: str,
    label: Annotated[str, typer.Argument(metavar="INT_10_11_3")],
    file: Output,
    name: ActiveByDefault = None,
    format: Annotated[
        Literal["geotiff", "geojson", "png", "shakemap"] | None,
        typer.Option(help="By default from the name: .tif, .geojson, .png or .xml."),
    ] = None,
) -> None:
    """A map, as Cloud Optimized GeoTIFF, contour GeoJSON, PNG or ShakeMap grid.xml."""
    from preshake.exports.formats import MAP_FORMATS, export_map
    from preshake.store.maps import read_map

    by_suffix = {output.suffix: each for each, output in MAP_FORMATS.items()}
    format = format or by_suffix.get(file.suffix.lower().replace(".tiff", ".tif"))
    if format is None:
        raise InputError(f"{file}: end the name in {', '.join(by_suffix)}, or give --format")
    with transaction() as connection:
        stored = read_map(connection, region, label, name)
    _write(file, export_map(stored, format))


@app.command()
def region(region: str, file: Output, name: ActiveByDefault = None) -> None:
    """A GeoPackage of cells, isoseismals, stations and users, with QGIS styles."""
    from preshake.exports.geopackage import export_region

    with transaction() as connection, progress("Tracing isoseismals") as report:
        content = export_region(connection, region, name, report)
    _write(file, content)


@app.command()
def assessment(
    file: Output,
    lat: Annotated[float, typer.Option()],
    lon: Annotated[float, typer.Option()],
    magnitude: Annotated[float, typer.Option()],
    depth_km: float | None = None,
    adjust: Adjust = None,
) -> None:
    """Every user's result, as .csv or .geojson. `preshake query --format` has more choices."""
    from preshake.core.assessment.query import Query
    from preshake.exports.assessment import export_assessment
    from preshake.store.snapshot import load_snapshot

    if file.suffix.lower() not in (".csv", ".geojson"):
        raise InputError(f"{file}: end the name in .csv or .geojson")
    query = Query(lat, lon, magnitude, depth_km, users="all", adjust=adjust)
    with open_database() as database:
        result = load_snapshot(database, only_for=query).assess(query)
    _write(file, export_assessment(result, "csv" if file.suffix.lower() == ".csv" else "geojson"))


def _write(path: Path, content: bytes) -> None:
    from preshake.store.home import replacing

    with replacing(path) as file:
        file.write(content)
    print(f"Wrote {path}.")
