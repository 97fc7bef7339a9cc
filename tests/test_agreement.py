"""HTTP, Python and SQL give the same answers."""

import itertools
import random
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import psycopg
import pytest
from psycopg.rows import dict_row

import preshake
from preshake.core.geometry.grid import Grid
from preshake.core.seismology.magnitudes import MagnitudeClass
from preshake.core.seismology.region import Region
from preshake.core.seismology.stations import Station
from preshake.core.seismology.tectonics import CellFault, Source, Zone
from preshake.core.seismology.timing import Timing
from preshake.core.users.profiles import KIND_ALERT_MMI, User
from preshake.scenarios.build import build
from preshake.scenarios.ground import Ground
from preshake.store.faults import write_faults
from tests.core.geometry.support import REFERENCE
from tests.core.users.support import POLICIES
from tests.support import XSH, fill, raster, sql, user

TOP = "status region map_set cell cell_number magnitude_class scenario saturated depth_km setting zone adjusted map_depth_km depth_corrected alert_time_s blind_zone_km"
BASIS = "sigma probability expected_loss avoided_share false_alarm_risk"
USER = "mmi mmi_value source distance_km lead_time_s in_blind_zone alert_mmi decision"


def wrapped(lon):
    return round((lon + 180) % 360 - 180, 9)


def somewhere(rng, lat, lon, spread):
    """Half of all coordinates fall on the edges of cells and pixels."""
    lat, lon = (round(it + rng.uniform(-spread, spread), rng.choice([1, 5])) for it in (lat, lon))
    return lat, wrapped(lon)


def populate(database, rng, lat, lon):
    old = datetime(2010, 1, 1, tzinfo=UTC)
    stations = [
        Station(
            "R",
            str(at),
            *somewhere(rng, lat, lon, 2),
            end_time=rng.choice([None, None, old]),
            in_service=at % 7 > 0,
        )
        for at in range(40)
    ]
    stations += [replace(it, station=f"{it.station}b", lat=it.lat + 0.0004) for it in stations[::2]]
    profiles = [{}, {"vs30": 250}, {"vs30": 2000}, {"site_increment": -0.5}, {"design_mmi": 4}]
    profiles += [{"policy": each} for each in POLICIES] + [{"policy": POLICIES[0], "alert_mmi": 1}]
    users = [
        user(
            f"{lon}/{at}",
            *somewhere(rng, lat, lon, rng.choice([1, 7])),
            kind=rng.choice(list(KIND_ALERT_MMI)),
            **rng.choice(profiles),
        )
        for at in range(120)
    ]
    ring = [[wrapped(lon + x), lat + y] for x, y in [(-0.1, 0), (0.1, 0), (0, 0.05), (-0.1, 0)]]
    shapes = {
        "MultiPolygon": [[ring]],
        "MultiLineString": [ring[:2], ring[1:3]],
        "MultiPoint": ring[:3],
    }
    users += [
        User(f"{lon}/{kind}", {"type": kind, "coordinates": it}, vs30=300)
        for kind, it in shapes.items()
    ]
    fill(database, stations=[replace(it, network=f"R{lat:.0f}") for it in stations], users=users)


@pytest.mark.parametrize(
    "how", [{}, {"smoothing": 1, "ground": Ground.of(300)}], ids=["pure", "blended"]
)
def test_on_random_earthquakes(demo, serve, how):
    rng = random.Random(2 + len(how))
    classes = (MagnitudeClass(1, "small", 4.2, 6.1, 7), MagnitudeClass(2, "big", 6.1, 7.3, 30))
    fiji = Region(
        "fiji",
        Grid.spanning(179.4, -179.4, -17.6, -16.4, 0.3),
        Source(30, max_distance_km=300, setting="stable"),
        Timing(6.5, 3.7, 2, 1.5),
        classes,
        zones=(
            Zone(
                name="slab",
                setting="intraslab",
                min_depth_km=60,
                polygon=((179.7, -18), (-179, -17), (179.9, -16)),
            ),
            Zone(rake=80, name="east", polygon=((180, -17), (-179, -17), (-179, -16), (180, -16))),
            Zone(name="top", setting="interface", max_depth_km=5),
        ),
    )
    fill(demo, fiji)
    with demo.transaction() as connection:
        faults = [
            CellFault(it.label, "", 1, it.number * 20, None, rng.choice([None, -90]))
            for it in fiji.grid
        ]
        write_faults(connection, "fiji", faults[::2])
    build(demo, "fiji", **how)
    rough = np.random.default_rng(2).choice([np.nan, 1, 4.5, 5.5, 6.25, 12], (30, 30))
    inner = Region("inner", Grid.spanning(101, 102, 30, 31, 0.1), classes=classes)
    fill(
        demo,
        inner,
        {
            it.label: raster(rough, 100, 32, 0.1, it.cell.row % 2 == 0)
            for it in list(inner.scenarios())[::3]
        },
    )
    sql(demo, "DELETE FROM preshake.scenario_maps WHERE region = 'xsh' AND id % 5 = 0")
    centres = [(30.5, 101.2, 2), (30.5, 101.5, 0.6), (-17, 180, 1)]
    for lat, lon, _ in centres[1:]:
        populate(demo, rng, lat, lon)

    http, seen = serve(demo), set()
    with (
        preshake.connect(demo.url) as python,
        psycopg.connect(demo.url, row_factory=dict_row) as analyst,
    ):
        analyst.execute("SET search_path = ''")
        for _ in range(100):
            lat, lon = somewhere(rng, *rng.choice(centres))
            question = {
                "lat": lat,
                "lon": lon,
                "magnitude": round(rng.uniform(4, 9), rng.choice([1, 1, 4])),
                "depth_km": rng.choice([None, None, 0, 17, 33.3, 65, 300]),
                "lead_time_model": rng.choice(["network", "eew2", "magnitude-delay"]),
                "region": rng.choice([None] * 8 + ["xsh", "inner"]),
                "magnitude_sigma": rng.choice([0, 0.4]),
                "location_sigma_km": rng.choice([0, 15]),
                "adjust": rng.choice([None, None, True, False]),
            }
            site = somewhere(rng, lat, lon, 1)
            answer = python.assess(**question, users="all", sites=[site])
            body = question | {"users": "all", "sites": [{"lat": site[0], "lon": site[1]}]}
            assert http.post("/v1/assess", json=body).json() == answer

            def call(function, question=question):
                arguments = [
                    it
                    for name, it in question.items()
                    if function != "earthquake" or "sigma" not in name
                ]
                more = ", %s" * (len(arguments) - 6)
                statement = (
                    f"SELECT * FROM preshake.{function}(%s, %s, %s, %s, %s, %s, now(){more})"
                )
                return analyst.execute(statement, arguments).fetchall()

            def same(ours, theirs, fields, question=question):
                expected = {it: ours[it] for it in fields.split()}
                assert {it: theirs[it] for it in expected} == pytest.approx(expected, abs=1e-6), (
                    question
                )

            same(answer, call("earthquake")[0], TOP)
            detail, brief = (
                {it["user_id"]: it for it in call(f)} for f in ("assess_detail", "assess")
            )
            assert len(detail) == len(brief) == len(answer["users"])
            for row in answer["users"]:
                same(row, detail[row["id"]], USER)
                same(row, brief[row["id"]], "mmi lead_time_s decision")
                theirs = {it: detail[row["id"]][it] for it in BASIS.split()}
                theirs = {it: value for it, value in theirs.items() if value is not None}
                assert theirs == pytest.approx(row["basis"] or {}, rel=1e-6, abs=1e-6)
                seen |= {row["source"], row["decision"]}
            at_site = analyst.execute(
                "SELECT preshake.mmi_at(%s, %s, %s, public.ST_Point(%s, %s, 4326), %s) AS it",
                [lat, lon, question["magnitude"], site[1], site[0], question["region"]],
            ).fetchone()["it"]
            (ours,) = python.assess(**question | {"adjust": False}, sites=[site])["sites"]
            assert at_site == (ours["mmi_value"] if ours["source"] == "map" else None)
            seen |= {answer["status"], answer["region"], answer["setting"]}
            seen.add((answer["adjusted"], answer["depth_corrected"]))
    assert seen == {
        *("matched", "estimated", "below_threshold", "map", "estimate", "none"),
        *("act", "ignore", "out_of_range", "xsh", "fiji", "inner", None),
        *("crustal", "interface", "intraslab", "stable"),
        *itertools.product([False, True], repeat=2),
    }


@pytest.mark.parametrize("case", REFERENCE)
def test_sql_resolves_the_reference_scenarios(database, case):
    fill(database, XSH)
    (row,) = sql(database, "SELECT * FROM preshake.resolve({}, {}, {})".format(*case))
    assert list(row.values()) == ["xsh", case[3], case[5], case[6]]


def test_the_default_classes_are_the_same_outside_every_region(database):
    with preshake.connect(database.url) as python:
        for tenths in range(48, 89):
            answer = python.assess(0, 0, tenths / 10)
            (row,) = sql(database, "SELECT * FROM preshake.earthquake(0, 0, %s)", tenths / 10)
            assert {it: row[it] for it in TOP.split()} == {it: answer[it] for it in TOP.split()}


@pytest.mark.parametrize(
    ("call", "said"),
    [
        ("assess('NaN', 101, 6)", "lat: must be between"),
        ("assess(101.7, 30.3, 6)", "lat: must be between"),
        ("assess(30, 101, 12)", "magnitude: must be between"),
        ("assess(30, 101, NULL)", "magnitude: must be between"),
        ("assess(30, 101, 6, lead_time_model => 'fast')", "lead_time_model: must be one of"),
        ("resolve(30, 101, 6, 'nowhere')", "no region is named"),
    ],
)
def test_sql_refuses_nonsense(database, call, said):
    with pytest.raises(psycopg.errors.InvalidParameterValue, match=said):
        sql(database, f"SELECT * FROM preshake.{call}")
