"""Depth, the exact source, settings and zones, as every way in reports them."""

import csv
import io
import json

import pytest
from pytest import approx  # noqa: PT013

import preshake
from preshake.core.geometry.grid import Grid
from preshake.core.seismology.region import Region
from preshake.core.seismology.tectonics import Source
from preshake.scenarios.build import build
from tests.core.assessment.support import ask
from tests.support import (
    FIVE_STATIONS,
    KANGDING,
    XSH,
    allen,
    contents,
    fill,
    grid_xml,
    raster,
    saved,
    scalar,
    sql,
    tectonic,
    user,
)

SMALL = Region("small", Grid.spanning(101.6, 102, 30.2, 30.6, 0.2), Source(0, 90, 0, 300))
TOML = """
name = "z"
[grid]
west = 179.6
east = -179.6
south = -17
north = -16.6
step = 0.2
[source]
setting = "stable"
strike = 0
max_distance_km = 200
"""
ZONES = """
[[zones]]
name = "slab"
polygon = [[179.8, -17], [-179.8, -17], [-179.8, -15], [179.8, -15]]
min_depth_km = 50
setting = "intraslab"
[[zones]]
name = "thrust"
polygon = [[179.8, -17], [-179.8, -17], [179.8, -16.6], [179.8, -17]]
max_depth_km = 100
setting = "interface"
strike = 90
"""


def at_site(database, site, **question):
    found = ask(database, sites=[site], **question)
    return found, found["sites"][0]["mmi_value"]


def test_the_default_set_answers_for_the_exact_source_from_its_raster(database, cli):
    fill(database, SMALL)
    build(database, "small")
    north, km = (30.84, 101.737), 0.5 * 111.19508
    found, value = at_site(database, north, depth_km=12)
    assert value == approx(tectonic(6.3, 12, km, 0))
    assert (found["status"], found["adjusted"], found["setting"]) == ("matched", True, "crustal")
    assert "adjusted to the exact" in found["notes"][-1]
    soft = at_site(database, preshake.Site(*north, vs30=380), depth_km=12)[1]
    firm = at_site(database, preshake.Site(*north, site_increment=-1), depth_km=12)[1]
    assert (soft - value, firm - value) == approx((0.31 * 0.5708, -1), abs=1e-4)

    pixel = scalar(
        database, "SELECT preshake.mmi_at(30.34, 101.737, 6.3, ST_Point(101.737, 30.84))"
    )
    assert pixel == approx(tectonic(6.25, 10, 0.6 * 111.19508, 0), abs=1e-5)
    plain, looked_up = at_site(database, north, adjust=False)
    assert (plain["adjusted"], looked_up) == (False, pixel)

    sql(
        database,
        "UPDATE preshake.scenario_maps SET rast = ST_MapAlgebra(rast, 1, NULL, '[rast] + 1') WHERE scenario = 'INT_2_1_3'",
    )
    assert at_site(database, north, depth_km=12)[1] == approx(value + 1, abs=1e-5)
    cli("set", "adjust", "small", "tectonic", "off")
    assert at_site(database, north)[1] == approx(pixel + 1)


def test_outside_the_grid_the_sets_own_model_estimates(database):
    fill(database, SMALL)
    build(database, "small")
    found, value = at_site(database, (41, 20), lat=40, lon=20)
    assert (found["status"], found["sites"][0]["source"]) == ("estimated", "estimate")
    assert value == approx(tectonic(6.3, 10, 111.19508))
    assert "model tectonic" in found["notes"][0]


def test_only_the_default_models_sets_are_adjusted(database, cli):
    fill(database, SMALL, {"INT_1_1_1": raster([[5]], 99, 33, 6)})
    for model in ("tectonic", "ipe", "finite"):
        build(database, "small", model)
    listed = json.loads(cli("set", "list", "--json").out)
    assert [it["name"] for it in listed if it["adjusted"]] == ["tectonic"]
    assert len(listed) == 4


@pytest.mark.parametrize("model", ["tectonic", "ipe", "stochastic", None])
def test_every_set_is_right_for_depth_and_says_so(database, model):
    if model:
        fill(database, SMALL)
        build(database, "small", model)
    else:
        fill(database, SMALL, {"INT_2_1_5": raster([[8.28]], 101.6, 30.4, 0.2)})
    centre = {"lat": 30.3, "lon": 101.7, "magnitude": 7}
    pixel = scalar(database, "SELECT preshake.mmi_at(30.3, 101.7, 7, ST_Point(101.7, 30.3))")
    values = []
    for depth_km in (15, 35, 100, 300, 600):
        found, value = at_site(database, (30.3, 101.7), **centre, depth_km=depth_km)
        said = f"The map was made for a depth of 15 km, and is corrected to {depth_km} km."
        assert found["depth_corrected"] == (said in found["notes"]) == (depth_km > 15)
        assert found["setting"] == ("intraslab" if depth_km > 70 else "crustal")
        values.append(value)
    assert values == sorted(values, reverse=True)
    assert values[0] == approx(pixel, abs=0.1 if model == "tectonic" else 0)
    assert values[-1] == approx(tectonic(7, 600, 0, added=1.23), abs=0.5)

    found, value = at_site(database, (30.3, 101.7), **centre, depth_km=600, adjust=False)
    assert (value, found["depth_corrected"], found["map_depth_km"]) == (pixel, False, 15)
    assert "is not corrected to 600 km, because adjust is false" in found["notes"][0]


def test_a_loaded_shakemap_is_for_the_depth_in_its_header(database, cli, tmp_path):
    fill(database, XSH)
    deep = grid_xml([[5] * 3] * 3, 101.5, 30.5, 0.2).replace('depth="9"', 'depth="120"')
    cli("load", "maps", "xsh", saved(tmp_path / "grid.xml", deep))
    own, unsaid, shallow = (at_site(database, (30.3, 101.7), depth_km=it) for it in (120, None, 10))
    assert (own[1], unsaid[1]) == (5, 5)
    assert "because no depth was given" in unsaid[0]["notes"][0]
    assert (shallow[0]["depth_corrected"], shallow[1] > 6.5) == (True, True)
    assert at_site(database, (30.3, 101.7), depth_km=120, adjust=True)[1] == approx(5, abs=0.02)


def test_with_no_region_a_deep_earthquake_is_in_a_slab(database):
    shallow, deep = (at_site(database, (31.34, 101.737), depth_km=it) for it in (60, 71))
    assert (shallow[0]["setting"], deep[0]["setting"]) == ("crustal", "intraslab")
    assert shallow[1] == approx(allen(6.3, 111.19508, 60))
    assert deep[1] == approx(tectonic(6.3, 71, 111.19508, added=1.23))


@pytest.mark.parametrize(
    ("lat", "lon", "depth_km", "zone", "setting", "strike", "added"),
    [
        (-16.8, 179.7, 10, None, "stable", 0, 0.82),
        (-16.9, 179.9, 10, "thrust", "interface", 90, 0),
        (-16.8, 180, 10, "thrust", "interface", 90, 0),  # On its sloping side.
        (-16.7, -179.9, 10, None, "stable", 0, 0.82),
        (-16.9, 179.9, 50, "slab", "intraslab", 0, 1.23),  # Both hold it.
        (-16.8, 179.7, 200, None, "intraslab", 0, 1.23),
        (-15.1, -180, 55, "slab", "intraslab", 0, 1.23),  # Far outside the grid.
        (-15.1, -180, 10, None, "crustal", None, 0),
    ],
)
def test_zones(database, cli, tmp_path, lat, lon, depth_km, zone, setting, strike, added):
    region = saved(tmp_path / "z.toml", TOML + ZONES)
    cli("region", "add", region)
    assert "unchanged" in cli("region", "add", region).out
    cli("build", "z")
    fill(database, users=[user("a", lat + 0.5, lon)])
    found, value = at_site(
        database, (lat + 0.5, lon), lat=lat, lon=lon, magnitude=7.5, depth_km=depth_km
    )
    assert (found["zone"], found["setting"]) == (zone, setting)
    expected = tectonic(7.5, depth_km, 55.59754, strike, added, 10 * (setting == "interface"))
    assert value == approx(expected, abs=1e-5)
    asked = f"({lat}, {lon}, 7.5, {depth_km})"
    assert sql(database, f"SELECT zone, setting FROM preshake.earthquake{asked}") == [
        {"zone": zone, "setting": setting}
    ]
    assert scalar(database, f"SELECT mmi_value FROM preshake.assess_detail{asked}") == approx(
        expected, abs=1e-5
    )


def test_maps_are_built_for_the_zone_under_each_cell_and_answers_follow_a_new_zone(
    database, cli, tmp_path
):
    cli("region", "add", saved(tmp_path / "z.toml", TOML))
    cli("build", "z")
    cli("region", "add", saved(tmp_path / "z.toml", TOML + ZONES))
    question = {"lat": -16.9, "lon": 179.9, "magnitude": 7.5, "sites": [(-16.3, 179.9)]}
    in_zone = approx(tectonic(7.5, 15, 0.6 * 111.19508, 90, near_km=10), abs=1e-5)
    assert ask(database, **question)["sites"][0]["mmi_value"] == in_zone
    assert ask(database, **question, adjust=False)["sites"][0]["mmi_value"] != in_zone
    assert "made another way" in cli("build", "z", fails=True).err
    cli("build", "z", "--replace")
    assert ask(database, **question, adjust=False)["sites"][0]["mmi_value"] == in_zone
    assert [it["name"] for it in json.loads(cli("region", "list", "--json").out)[0]["zones"]] == [
        "slab",
        "thrust",
    ]


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        (
            '"stable"',
            '"oceanic"',
            "source.setting: must be one of crustal, interface, intraslab, stable, not 'oceanic'",
        ),
        ('"intraslab"', '"slab"', "zones[1].setting: must be one of"),
        ("min_depth_km", "min_depth", "zones[1].min_depth: is not a setting"),
        (
            "max_depth_km = 100",
            "max_depth_km = 9\nmin_depth_km = 9",
            "zones[2].max_depth_km: must be more than min_depth_km (9) (zone 'thrust')",
        ),
        ("strike = 90", "strike = 400", "zones[2].strike: must be between"),
        ("[179.8, -15]]", "[-15, 179.8]]", "zones[1].polygon[4]: lat: must be between"),
        ("[179.8, -15]]", "[179.8]]", "zones[1].polygon[4]: must be [lon, lat]"),
        (", [179.8, -16.6]", "", "zones[2].polygon: must have 3"),
        (
            "[-179.8, -15], [179.8, -15]",
            "[179.8, -15], [-179.8, -15]",
            "zones[1].polygon: is not valid: Self-intersection",
        ),
        ('"thrust"', '"slab"', "zones: two zones are named 'slab'"),
        ('setting = "intraslab"', "", "zones[1].setting: is missing"),
    ],
)
def test_a_bad_zone_or_setting_is_named_and_nothing_is_stored(
    database, cli, tmp_path, old, new, said
):
    before, text = contents(database), (TOML + ZONES).replace(old, new)
    assert (
        f"z.toml: {said}" in cli("region", "add", saved(tmp_path / "z.toml", text), fails=True).err
    )
    assert contents(database) == before


@pytest.mark.parametrize("adjust", [None, False])
def test_the_command_exports_and_the_grid_agree_with_python(database, cli, serve, tmp_path, adjust):
    fill(database, SMALL, stations=FIVE_STATIONS, users=[user("a", 30.5, 102.1, vs30=300)])
    build(database, "small", smoothing=1)
    question = KANGDING | {"depth_km": 45}
    expected = ask(database, **question, adjust=adjust, users="all")
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in question.items()]
    flags += ["--no-adjust"] * (adjust is False)
    assert json.loads(cli("query", *flags, "--users", "all", "--json").out) == expected
    cli("export", "assessment", tmp_path / "a.csv", *flags)
    (row,) = csv.DictReader(io.StringIO((tmp_path / "a.csv").read_text("utf-8-sig")))
    assert (float(row["mmi_value"]), row["adjusted"]) == (
        expected["users"][0]["mmi_value"],
        str(adjust is None).lower(),
    )

    http, asked = serve(database), question | ({} if adjust is None else {"adjust": "false"})
    for more in ({}, {"map_set": "tectonic-smooth1"}):
        assert http.get("/v1/assess", params=asked | more | {"users": "all"}).json() == expected
        grid = http.get("/v1/assess/grid", params=asked | more).json()
        down, along = len(grid["values"]) // 2 - 3, len(grid["values"][0]) // 2 + 2
        site = (
            grid["north"] - (down + 0.5) * grid["lat_step"],
            grid["west"] + (along + 0.5) * grid["lon_step"],
        )
        assert grid["values"][down][along] == approx(
            at_site(database, site, **question, adjust=adjust)[1], abs=6e-4
        )


def test_fields(demo, serve, cli):
    http, asked = serve(demo), KANGDING | {"site": "30,102", "users": "kangding"}
    whole = http.get("/v1/assess", params=asked).json()
    found = http.get("/v1/assess", params=asked | {"fields": "decision,id,mmi"}).json()
    assert found["users"] == [{it: whole["users"][0][it] for it in ("id", "mmi", "decision")}]
    assert found["sites"] == [{"id": "1", "mmi": whole["sites"][0]["mmi"]}]
    assert found == ask(
        demo, sites=[(30, 102)], users=["kangding"], fields=["id", "mmi", "decision"]
    )
    text = http.get("/v1/assess", params=asked | {"fields": "id,mmi", "format": "csv"}).text
    assert text.lstrip("\ufeff").startswith("type,id,lat,lon,mmi,status,")

    for refused in (
        http.get("/v1/assess", params=asked | {"fields": "id,speed"}),
        http.post("/v1/assess", json=KANGDING | {"fields": ["speed"]}),
    ):
        assert (refused.status_code, refused.json()["errors"][0]["field"]) == (422, "fields")
        assert "'speed' is not a field" in refused.json()["detail"]
    for wrong in ({"fields": "id"}, {"fields": []}, {"adjust": "false"}):
        with pytest.raises(preshake.InputError, match=next(iter(wrong))):
            ask(demo, **wrong)
    flags = [f"--{name}={value}" for name, value in KANGDING.items()]
    assert list(json.loads(cli("query", *flags, "--fields", "mmi", "--json").out)["users"][0]) == [
        "mmi"
    ]
    assert "--fields: needs --json" in cli("query", *flags, "--fields", "mmi", fails=True).err
