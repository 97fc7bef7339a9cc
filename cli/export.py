"""preshake export."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from preshake.cli.maps import ActiveByDefault
from preshake.cli.output import progress, say
from preshake.cli.query import Adjust, Depth, Lat, Lon, Magnitude
from preshake.cli.session import open_database, transaction
from preshake.cli.writing import check_writable, write_file
from preshake.core.errors import InputError, StoreError

if TYPE_CHECKING:
    from sqlalchemy import Connection

    from preshake.exports.labelled import LabelledMap
    from preshake.store.database import Database

app = typer.Typer(help="Write a map, a region, an assessment or a QGIS project to a file.")
Format = Annotated[
    Literal["geotiff", "geojson", "png", "shakemap"] | None,
    typer.Option(
        help="The file's format. By default it follows the name: .tif, .geojson, .png or .xml."
    ),
]
Output = Annotated[Path, typer.Argument(metavar="FILE", help="The file to write.")]


@app.command()
def scenario(
    region: Annotated[str, typer.Argument(help="The region's name.")],
    label: Annotated[str, typer.Argument(metavar="INT_10_11_3", help="The scenario's label.")],
    file: Output,
    name: ActiveByDefault = None,
    format: Format = None,
) -> None:
    """Write a scenario's map as GeoTIFF, contour GeoJSON, PNG or ShakeMap grid.xml.

    A GeoTIFF is Cloud Optimized. It gets a .qml file beside it, from which QGIS takes the usual
    colours and a legend.
    """
    from preshake.exports.labelled import LabelledMap
    from preshake.store.maps import read_map

    _write_map(
        file,
        format,
        lambda connection: LabelledMap.of_scenario(read_map(connection, region, label, name)),
    )


@app.command()
def earthquake(
    event_id: Annotated[
        str, typer.Argument(metavar="ID", help="The earthquake's id in the audit.")
    ],
    file: Output,
    drill: Annotated[
        bool | None,
        typer.Option(help="Whether ID names a drill. By default, a real earthquake is preferred."),
    ] = None,
    format: Format = None,
) -> None:
    """Write an earthquake's map, as corrected by the stations' final readings."""
    from preshake.exports.labelled import LabelledMap
    from preshake.store.earthquakes.shaking import find_conditioned

    _write_map(
        file,
        format,
        lambda connection: LabelledMap.of_earthquake(find_conditioned(connection, event_id, drill)),
    )


def _write_map(file: Path, format: Format, read: Callable[["Connection"], "LabelledMap"]) -> None:
    from preshake.exports.formats import MAP_FORMATS, export_map
    from preshake.store.styles import INTENSITY, read_style

    by_suffix = {output.suffix: each for each, output in MAP_FORMATS.items()}
    format = format or by_suffix.get(file.suffix.lower().replace(".tiff", ".tif"))
    if format is None:
        raise InputError(
            f"{file}: the name does not show the format. End it in one of "
            f"{', '.join(by_suffix)}, or give --format"
        )
    check_writable(file)
    with transaction() as connection:
        style = read_style(connection, INTENSITY, "Raster")
        content = export_map(read(connection), format, connection)
    _write(file, content)
    # A style that is there already may be the analyst's own.
    if format == "geotiff" and not file.with_suffix(".qml").exists():
        _write(file.with_suffix(".qml"), style.encode())


@app.command()
def region(
    region: Annotated[str, typer.Argument(help="The region's name.")],
    file: Output,
    name: ActiveByDefault = None,
) -> None:
    """Write a GeoPackage of cells, isoseismals, stations and users, with QGIS styles."""
    from preshake.exports.geopackage import export_region

    check_writable(file)
    if file.suffix.lower() != ".gpkg":
        say(f"note: {file} will be a GeoPackage. Other programs expect its name to end in .gpkg.")
    with transaction() as connection, progress("Tracing isoseismals") as report:
        content = export_region(connection, region, name, report)
    _write(file, content)


@app.command()
def qgis(
    region: Annotated[str, typer.Argument(help="The region's name.")],
    file: Output,
    name: ActiveByDefault = None,
    scenario: Annotated[
        list[str] | None,
        typer.Option(
            metavar="INT_10_11_3",
            help="A map to include; repeat it for more. By default, one from the region's middle.",
        ),
    ] = None,
    event: Annotated[
        list[str] | None,
        typer.Option(
            metavar="ID",
            help="Show an earthquake's readings, rupture and conditioned map; repeat it for more.",
        ),
    ] = None,
    user: Annotated[
        str | None,
        typer.Option(help="The login that QGIS uses. By default, that of `db url --role analyst`."),
    ] = None,
    service: Annotated[
        str | None,
        typer.Option(help="Connect by this entry in each analyst's pg_service.conf instead."),
    ] = None,
) -> None:
    """Write a QGIS project (.qgz or .qgs) of a region's layers. It holds no password."""
    from preshake.exports.qgis_layers import region_layers
    from preshake.exports.qgis_project import write_project, zipped
    from preshake.store.regions import read_region

    if file.suffix.lower() not in (".qgz", ".qgs"):
        raise InputError(f"{file}: the name of a QGIS project must end in .qgz or .qgs")
    check_writable(file)
    with open_database() as database:
        with database.transaction() as connection:
            found = read_region(connection, region)
            groups = region_layers(connection, found, name, scenario or [], event or [])
        if service:
            settings = {"service": service, "user": user}
        else:
            settings = _address(database) | {"user": user or _analyst_login(database)}
    project = write_project(f"preshake: {found.name}", groups, found.grid.bounds, settings)
    _write(file, zipped(project) if file.suffix.lower() == ".qgz" else project)


def _address(database: "Database") -> dict[str, str | None]:
    """Find where the database is, also when a service file or PGHOST says so, and not the URL."""
    with database.driver() as driver:
        known = driver.info.get_parameters() | database.settings
    return {key: known.get(key) for key in ("host", "port", "dbname", "sslmode")}


def _analyst_login(database: "Database") -> str | None:
    """Name the login of `db url --role analyst`, or none if this login may not make it."""
    from psycopg.conninfo import conninfo_to_dict

    from preshake.store.home import default_home
    from preshake.store.postgres.logins import login_url

    try:
        login = conninfo_to_dict(login_url(database, "analyst", default_home()))["user"]
    except StoreError:
        say("note: QGIS will ask for a login and its password; --user NAME fills in the login")
        return None
    say(f"note: QGIS will ask for the password of {login}; see: preshake db url --role analyst")
    return str(login)


@app.command()
def assessment(
    file: Output,
    lat: Lat,
    lon: Lon,
    magnitude: Magnitude,
    depth_km: Depth = None,
    adjust: Adjust = None,
) -> None:
    """Write every user's result for one earthquake, as .csv or .geojson.

    For more options, use `preshake query --format`.
    """
    from preshake.core.assessment.query import Query
    from preshake.exports.assessment import export_assessment
    from preshake.store.snapshots.snapshot import load_snapshot

    if file.suffix.lower() not in (".csv", ".geojson"):
        raise InputError(f"{file}: the name does not show the format. End it in .csv or .geojson")
    check_writable(file)
    query = Query(lat, lon, magnitude, depth_km, users="all", adjust=adjust)
    with open_database() as database:
        result = load_snapshot(database, only_for=query).assess(query)
    _write(file, export_assessment(result, "csv" if file.suffix.lower() == ".csv" else "geojson"))


def _write(path: Path, content: bytes) -> None:
    write_file(path, content)
    print(f"Wrote {path}.")
