"""preshake query."""

import sys
from functools import partial
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from preshake.cli.output import AsJson, print_json, print_table
from preshake.cli.reading import loading
from preshake.cli.session import open_database
from preshake.core.errors import InputError

Lat = Annotated[float, typer.Option(help="The epicentre's latitude, in degrees north.")]
Lon = Annotated[float, typer.Option(help="The epicentre's longitude, in degrees east.")]
Magnitude = Annotated[float, typer.Option(help="The earthquake's magnitude.")]
Depth = Annotated[
    float | None,
    typer.Option(help="The earthquake's depth. By default, that of its magnitude class."),
]
Adjust = Annotated[
    bool | None,
    typer.Option(
        "--adjust/--no-adjust",
        help="Adjust the map to the exact epicentre, magnitude and depth, or use its pixels "
        "unchanged. By default, the map set decides.",
    ),
]


def query(
    lat: Lat,
    lon: Lon,
    magnitude: Magnitude,
    depth_km: Depth = None,
    site: Annotated[
        list[str] | None,
        typer.Option(
            metavar="LAT,LON", help="A point at which to give the intensity. Repeat it for more."
        ),
    ] = None,
    users: Annotated[
        str,
        typer.Option(help="Which users to list: alerted, all, none, or ids separated by commas."),
    ] = "alerted",
    lead_time_model: Annotated[
        Literal["network", "eew2", "magnitude-delay"],
        typer.Option(help="The formula for lead times."),
    ] = "network",
    region: Annotated[
        str | None, typer.Option(help="The region to use, where several overlap.")
    ] = None,
    time: Annotated[
        str,
        typer.Option(
            help="Use the stations that were open at this time (ISO 8601). By default, now."
        ),
    ] = "",
    magnitude_sigma: Annotated[
        float,
        typer.Option(
            help="The magnitude's standard deviation, for the probability and loss rules."
        ),
    ] = 0.0,
    location_sigma_km: Annotated[
        float,
        typer.Option(
            help="The epicentre's standard deviation, for the probability and loss rules."
        ),
    ] = 0.0,
    adjust: Adjust = None,
    fields: Annotated[
        str | None,
        typer.Option(
            metavar="A,B,...",
            help="Give only these fields of each site and user. This needs JSON, CSV or GeoJSON "
            "output.",
        ),
    ] = None,
    rupture: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The part of the fault that broke, in GeoJSON."),
    ] = None,
    readings: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="The peak shaking that stations recorded, as a table or JSON."
        ),
    ] = None,
    readings_final: Annotated[
        bool,
        typer.Option(
            "--readings-final",
            help="The shaking is over, so readings may lower intensities as well as raise them.",
        ),
    ] = False,
    format: Annotated[
        Literal["table", "csv", "geojson"], typer.Option(help="The format of the output.")
    ] = "table",
    as_json: AsJson = False,
) -> None:
    """Give the intensities, lead times and decisions for one earthquake.

    The answer is the same as that of /v1/assess. No alert is sent.
    """
    from preshake.core.assessment.answer import answer
    from preshake.core.assessment.query import Query, Site, parse_fields, parse_users
    from preshake.core.seismology.readings import parse_readings
    from preshake.exports.assessment import export_assessment
    from preshake.loaders.events.ruptures import read_rupture
    from preshake.loaders.events.series import read_series
    from preshake.loaders.tables import values
    from preshake.store.snapshots.snapshot import load_snapshot

    with loading() as loader:
        ruptures = loader.read([rupture], read_rupture) if rupture else []
        peaks = loader.read([readings], partial(read_series, timed=False)) if readings else []
    if len(ruptures) > 1:
        raise InputError(f"{rupture} holds {len(ruptures)} ruptures. Give one", "--rupture")
    question = Query(
        lat=lat,
        lon=lon,
        magnitude=magnitude,
        depth_km=depth_km,
        sites=[Site.parse(each) for each in site or ()],
        users=parse_users(users),
        lead_time_model=lead_time_model,
        region=region,
        time=values.time(time, "time"),
        magnitude_sigma=magnitude_sigma,
        location_sigma_km=location_sigma_km,
        adjust=adjust,
        fields=parse_fields(fields),
        rupture=ruptures[0] if ruptures else None,
        readings=parse_readings(peaks),
        readings_final=readings_final,
    )
    if fields and format == "table" and not as_json:
        raise InputError(
            "needs --json, or --format csv or geojson, because the table has fixed columns",
            "--fields",
        )
    with open_database() as database:
        assessment = load_snapshot(database, only_for=question).assess(question)
    if as_json:
        print_json(answer(assessment))
    elif format == "table":
        _print_answer(answer(assessment), len(assessment.users))
    else:
        sys.stdout.buffer.write(export_assessment(assessment, format))


def _print_answer(answer: dict[str, Any], assessed: int) -> None:
    fields = ("region", "cell", "magnitude_class", "scenario", "map_set", "setting", "zone")
    known = (f"{each.replace('_', ' ')} {answer[each]}" for each in fields if answer[each])
    print(f"{answer['status']}: {', '.join(known)}")
    if answer["alert_time_s"] is not None:
        print(
            f"Alert {answer['alert_time_s']:.1f} s after the origin; blind zone "
            f"{answer['blind_zone_km']:.1f} km."
        )
    for note in answer["notes"]:
        print(note)
    headings = ("MMI", "Source", "Distance", "Lead time")
    if answer["sites"]:
        print()
        print_table(("Site", *headings), ((row["id"], *_shaking(row)) for row in answer["sites"]))
    users = sorted(answer["users"], key=lambda row: (row["decision"] != "act", row["distance_km"]))
    if users:
        print()
        print_table(
            ("User", *headings, "Decision", "Actions"),
            (
                (row["name"] or row["id"], *_shaking(row), row["decision"], _actions(row))
                for row in users
            ),
        )
    if assessed:
        print(f"\n{sum(row['decision'] == 'act' for row in users)} of {assessed} users should act.")


def _shaking(row: dict[str, Any]) -> tuple[str | None, ...]:
    from preshake.core.seismology.intensity import ROMAN

    lead_time_s = row["lead_time_s"]
    return (
        f"{ROMAN[row['mmi']]} ({row['mmi_value']:.2f})" if row["mmi"] else None,
        row["source"],
        f"{row['distance_km']:.0f} km",
        None if lead_time_s is None else f"{lead_time_s:.1f} s" + " (blind)" * row["in_blind_zone"],
    )


def _actions(row: dict[str, Any]) -> str:
    stretches = row["over_threshold"]["stretches"] if row["over_threshold"] else []
    where = ", ".join(f"{each['from_km']:.1f}-{each['to_km']:.1f}" for each in stretches)
    return "; ".join(row["actions"]) + (f" (km {where})" if where and row["actions"] else "")
