"""Open the store and its exports in real QGIS, and look at what it draws. Run `make test-qgis`."""

import json
import os
import subprocess
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from psycopg.conninfo import conninfo_to_dict

from preshake.core.geometry.grid import Grid
from preshake.core.geometry.raster import Frame, IntensityMap
from preshake.core.seismology.intensity import COLOURS
from preshake.core.seismology.region import Region
from preshake.core.seismology.stations import Station
from tests.alerts.support import post, quake, stock
from tests.migrations.support import hosted_store
from tests.support import FIVE_STATIONS, eventually, fill, raster, saved, scalar, sql

# The colours of the USGS's ShakeMap.
WHITE, GREEN, YELLOW = "#ffffff", "#7aff93", "#ffff00"
AMBER, RED, DARK = "#ffc800", "#ff0000", "#c80000"
LEGEND = {"I": WHITE, "V": GREEN, "VI": YELLOW, "VII": AMBER, "IX": RED, "XII": DARK}
NOTHING = "#000001"
SMALL = Region("small", Grid.spanning(100, 104, 30, 32, 1))
MMI = np.float32([[1, 4.5, np.nextafter(np.float32(5.5), 0), 5.5], [np.nan, 7.2, 9, 12]])
DRAWN = [[WHITE, GREEN, GREEN, YELLOW], [NOTHING, AMBER, RED, DARK]]
MAPS = {
    "INT_1_2_5": IntensityMap(
        Frame(100, 32, 1, 1, 2, 4), MMI, False, {"sigma": np.full_like(MMI, 0.7)}
    ),
    "INT_1_1_1": raster([[9]], 100, 32, 4),
}


@pytest.fixture(scope="module")
def pgpass(tmp_path_factory):
    path = tmp_path_factory.mktemp("qgis") / "pgpass"
    path.touch(0o600)
    return path


@pytest.fixture(scope="module")
def qgis(pgpass):
    """Call a function of qgis_probe.py."""
    python = os.environ.get("PRESHAKE_QGIS_PYTHON", "/usr/bin/python3")
    own = {"HOME": pgpass.parent, "PGPASSFILE": pgpass, "QT_QPA_PLATFORM": "offscreen"}
    with subprocess.Popen(
        [python, Path(__file__).with_name("qgis_probe.py")],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
        env={"PATH": os.defpath} | own,
    ) as process:

        def call(name, *arguments):
            print(json.dumps([name, arguments], default=str), file=process.stdin, flush=True)
            return json.loads(process.stdout.readline())

        yield call


@pytest.fixture
def analyst(server_url, cli, pgpass):
    """Make the analyst's login, and keep its password where libpq looks for one."""
    made = []

    def log_in():
        url = cli("db", "url", "--role", "analyst").out.strip()
        made.append(conninfo_to_dict(url))
        pgpass.write_text("*:*:*:{user}:{password}\n".format(**made[-1]))
        return url

    yield log_in
    for each in made:
        sql(server_url, f"DROP ROLE {each['user']}")


@pytest.fixture(params=["plain", "hosted"])
def store(request, analyst, server_url, monkeypatch):
    """The small region, and the URL of its analyst."""
    if request.param == "plain":
        fill(request.getfixturevalue("database"), SMALL, MAPS)
        yield analyst()
        return
    with hosted_store(server_url) as (database, _):
        monkeypatch.setenv("PRESHAKE_DATABASE_URL", database.url)
        fill(database, SMALL, MAPS)
        yield analyst()


def source(url, table=""):
    address = "host={host} port={port} dbname={dbname} user={user} password={password} "
    return address.format(**conninfo_to_dict(url)) + table


def colours(picture, rows=2, columns=4):
    """The colour in the middle of each part of a picture."""
    image = Image.open(picture).convert("RGB").resize((columns, rows), Image.Resampling.NEAREST)
    return [[f"#{pixel.tobytes().hex()}" for pixel in row] for row in np.array(image)]


def has_intensity_legend(layer):
    return LEGEND.items() <= dict(layer["legend"]).items()


def test_the_browser_opens_all_but_the_tables_of_maps_and_says_why(analyst, demo, qgis):
    url = analyst()
    sql(url, "SELECT preshake.add_scenario_layer('xsh', 'INT_10_11_5')")
    seen = qgis("browse", source(url))
    ours = {name: it for name, it in seen["layers"].items() if name.startswith("preshake")}
    # QGIS cannot tell the kind of shape in an empty table of mixed ones.
    mixed = ("_features", ".ruptures")
    unopened = {name for name, it in ours.items() if not (it["valid"] or name.endswith(mixed))}
    assert unopened == {"preshake.scenario_maps", "preshake.conditioned_maps"}
    assert "only one at a time" in str(seen["log"])
    assert has_intensity_legend(ours["preshake_analyst.xsh INT_10_11_5"])
    assert has_intensity_legend(ours["preshake.plan_hazard"])
    assert "Invented station" in dict(ours["preshake.stations"]["legend"])

    maps = source(demo.url, 'table="preshake"."scenario_maps" (rast) sql=')
    for many in ("", "active"):
        assert "only one at a time" in str(qgis("layer", maps + many, "postgresraster")["log"])
    assert qgis("layer", maps + "id = 1", "postgresraster")["valid"]


def test_one_map_is_drawn_alike_however_it_is_opened(store, qgis, cli, tmp_path):
    picture = tmp_path / "seen.png"
    sql(store, "SELECT preshake.add_scenario_layer('small', 'INT_1_2_5')")
    cli("export", "scenario", "small", "INT_1_2_5", tmp_path / "map.tif")
    cli("export", "region", "small", tmp_path / "all.gpkg")
    for opened in (
        (source(store, 'key=mmi table="preshake_analyst"."small INT_1_2_5" (geom)'), "postgres"),
        (tmp_path / "map.tif", "gdal"),
        (f"{tmp_path}/all.gpkg|layername=isoseismals|subset=scenario = 'INT_1_2_5'", "ogr"),
    ):
        assert has_intensity_legend(qgis("layer", *opened, picture)), opened
        assert colours(picture) == DRAWN, opened

    cli("export", "qgis", "small", tmp_path / "small.qgz")
    seen = qgis("project", tmp_path / "small.qgz", picture)
    assert has_intensity_legend(seen["layers"]["Intensity (MMI)/INT_1_2_5, M7.0 to 7.2, set given"])
    assert (seen["crs"], colours(picture)) == ("EPSG:4326", DRAWN)

    other = source(store, """table="preshake"."scenario_maps" (rast) sql=scenario = 'INT_1_1_1'""")
    qgis("layer", other, "postgresraster", picture, tmp_path / "map.qml")
    assert colours(picture) == [[RED] * 4] * 2


def test_an_analyst_saves_a_view_and_a_style(store, qgis):
    cells = source(store, 'table="preshake"."cells" (geom)')
    assert not qgis("save_style", cells, "#123456")["error"]
    assert qgis("layer", cells, "postgres")["legend"] == [["", "#123456"]]
    sql(
        store,
        "CREATE VIEW preshake_analyst.mine AS SELECT id, 7 AS mmi, ST_Centroid(geom) FROM preshake.cells",
    )
    seen = qgis("browse", source(store))["layers"]["preshake_analyst.mine"]
    assert (has_intensity_legend(seen), seen["features"]) == (True, 8)


def test_the_examples_project_has_every_layer(analyst, demo, qgis, cli, tmp_path):
    analyst()
    for plan in ("densify", "feasibility"):
        cli("plan", plan, "--example")
    shapes = "POINT (101 30)", "LINESTRING (100 31, 101 30)", "MULTILINESTRING ((101 31, 102 29))"
    table = "wkt\n" + "".join(f'"{each}"\n' for each in shapes)
    cli("layer", "add", "faults", saved(tmp_path / "faults.csv", table))
    cli("export", "qgis", "xsh", tmp_path / "xsh.qgs")
    layers = qgis("project", tmp_path / "xsh.qgs", tmp_path / "seen.png")["layers"]
    assert all(it["valid"] and it.get("features", 1) for it in layers.values()), layers
    counts = {name: it.get("features") for name, it in layers.items()}
    assert counts.items() >= {
        ("End users/Users at points", 45),
        ("End users/Users along lines", 1),
        ("End users/Users over areas", 1),
        ("Region xsh/Stations in service", 139),
        ("Region xsh/Cells", 272),
        ("Own layers/faults (points)", 1),
        ("Own layers/faults (lines)", 2),
        ("Plan densify (invented inputs)/Forecast", 1),
    }
    drawn = {colour for row in colours(tmp_path / "seen.png", 600, 600) for colour in row}
    assert {GREEN, YELLOW, AMBER, "#222222"} <= drawn

    # A site with no index belongs to no class.
    sites = source(demo.url, 'key=id table="preshake"."plan_feasibility" (geom) sql=feasibility ')
    for condition, highest_class_seen in ((">= 0.75", True), ("IS NULL", False)):
        assert qgis("layer", sites + condition, "postgres", tmp_path / "sites.png")["features"]
        seen = np.array(colours(tmp_path / "sites.png", 600, 600))
        assert ("#238b45" in seen) == highest_class_seen


def test_an_earthquake_is_drawn_with_its_last_readings(
    analyst, database, serve, qgis, cli, tmp_path
):
    url, keys = analyst(), stock(database)
    fill(database, stations=FIVE_STATIONS)
    http = serve(database, keys=False)
    http.headers.update(keys.publisher)
    line = {"type": "LineString", "coordinates": [[101.2, 30.7], [102.2, 29.9]]}
    message = quake("a<'\"b", rupture=line, readings=[{"station": "T.5", "mmi": 9}])
    post(http, message)
    final = [{"station": "T.5", "mmi": 1.5}, {"station": "T.1", "mmi": 7.4}]
    post(http, message | {"version": 1, "readings": final, "readings_final": True})
    eventually(lambda: scalar(database, "SELECT count(*) FROM preshake.conditioned_maps"))

    def drawn(*flags):
        cli("export", "qgis", "xsh", tmp_path / "xsh.qgz", *flags)
        opened = qgis("project", tmp_path / "xsh.qgz", tmp_path / "seen.png")
        layers = opened["layers"]
        assert all(it["valid"] for it in layers.values()), "\n".join(opened["log"])
        group = f"Earthquake {message['id']}"
        assert layers[f"{group}/Readings (MMI)"]["features"] == 2
        assert layers[f"{group}/Rupture (lines)"]["features"] == 1
        assert has_intensity_legend(layers[f"{group}/Conditioned map (MMI)"])
        return colours(tmp_path / "seen.png", 340, 320)  # A part for each 0.01 degrees.

    rupture, second_degree = "#4a148c", "#bfccff"
    assert rupture not in np.array(drawn())
    seen = drawn("--event", message["id"])

    def at(lat, lon):
        return seen[round((32.2 - lat) * 100)][round((lon - 99.6) * 100)]

    assert (at(30.5, 101.45), at(30.98, 101.16)) == (rupture, second_degree)  # Beside T.5.
    degree = "SELECT floor(ST_Value(rast, ST_Point(102.7, 31.9, 4326)) + 0.5) FROM preshake.conditioned_maps"
    assert at(31.9, 102.7) == COLOURS[int(scalar(url, degree))]

    maps = source(url, 'table="preshake"."conditioned_maps" (rast)')
    assert "no primary key" in str(qgis("layer", maps, "postgresraster")["log"])
    qgis(
        "layer", source(url, 'table="preshake"."readings" (geom)'), "postgres", tmp_path / "all.png"
    )
    assert AMBER in np.array(colours(tmp_path / "all.png", 600, 600))


@pytest.mark.parametrize("west", [178, -182])
def test_a_region_across_180_is_drawn_in_one_piece(analyst, database, qgis, cli, tmp_path, west):
    analyst()
    region = Region("fiji", Grid.spanning(178, 182, -18, -16, 1))
    station = Station("T", "EAST", -17.5, -178.5)
    fill(database, region, {"INT_1_1_1": raster(MMI, west, -16, 1)}, [station])
    cli("export", "qgis", "fiji", tmp_path / "fiji.qgz")
    qgis("project", tmp_path / "fiji.qgz", tmp_path / "seen.png")
    assert colours(tmp_path / "seen.png") == [DRAWN[0], [NOTHING, AMBER, RED, "#1f3a93"]]
