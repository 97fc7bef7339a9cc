"""The models that need no seismograms, against values computed elsewhere."""

import json
import math

import numpy as np
import pytest
import rasterio

import preshake
from preshake.core.geometry.grid import Grid
from preshake.core.seismology.magnitudes import DEFAULT_CLASSES, MagnitudeClass
from preshake.core.seismology.region import Region
from preshake.core.seismology.tectonics import Source
from preshake.core.users.policy import Policy
from preshake.core.users.profiles import User
from preshake.scenarios import equations, spectrum, stochastic
from preshake.scenarios.build import build
from preshake.scenarios.models import MODELS
from preshake.scenarios.rupture import Rupture
from preshake.scenarios.scene import Scene
from tests.support import KANGDING, fill, scalar, sql, user

XSH = Source(146, 82, 349)


def scene(km, azimuth, of=DEFAULT_CLASSES[8], source=XSH):
    return Scene(
        *np.broadcast_arrays(np.array(km, float, ndmin=1), np.array(azimuth, float)), of, source
    )


def test_allen_by_rupture_distance():
    found = [
        equations.allen2012_rupture(m, np.array([km]))[0] for m, km in ((5, 10), (6, 50), (7, 100))
    ]
    assert found == pytest.approx([5.9481, 5.0951, 5.2404], abs=1e-4)


def test_the_ellipse():
    along, across = np.array([[0, 50, 0, -100, 0], [0, 0, 50, 0, -100]], float)
    assert equations.yu2013(7, along, across) == pytest.approx(
        [9.13, 7.00, 6.43, 6.01, 5.54], abs=0.006
    )
    # The ellipse of VI at Ms 7 has half-axes of 100.3 and 70.3 km.
    corner = np.array([100.3 * math.cos(1)]), np.array([70.3 * math.sin(1)])
    assert equations.yu2013(7, *corner) == pytest.approx(6, abs=0.01)


@pytest.mark.parametrize(
    ("magnitude", "km", "pga", "pgv"),
    [(5, 10, 98.79, 4.254), (6.5, 50, 46.13, 5.262), (7.5, 200, 14.21, 5.757)],
)
def test_random_vibration_against_pyrvt(magnitude, km, pga, pgv):
    """pyrvt 0.8's western North American source, with Davenport's peak factor."""
    velocity, acceleration, jerk = stochastic.energies_at(magnitude, np.array([km**2.0]), False)
    duration = spectrum.duration_s(magnitude, np.array([km]))
    assert stochastic.peak(acceleration, jerk, duration) == pytest.approx(pga, rel=0.01)
    assert stochastic.peak(velocity, acceleration, duration) == pytest.approx(pgv, rel=0.01)


def test_the_rupture_s_size_and_place():
    centred = MagnitudeClass(1, "x", 6.9, 7.1, 10)
    rupture = Rupture.of(scene(0, 0, centred, Source(0, 30, 90)))
    assert (rupture.length_km, rupture.width_km) == pytest.approx((48.98, 16.98), abs=0.01)
    # It dips to the east through the hypocentre, so 10 cos 30 km is the least distance, up the dip.
    along, across = np.array([0, 0, 100.0]), np.array([-10 * math.tan(math.pi / 6), 0, 0])
    nearest = rupture.nearest_km(along, across)
    assert nearest[2, 1] == pytest.approx(10 * math.cos(math.pi / 6))
    assert nearest[2, 0] < nearest[2, 1]
    assert nearest[:, 2] == pytest.approx(
        [math.hypot(100 - it * 48.98, 8.66) for it in (0.1, 0.3, 0.5, 0.7, 0.9)], abs=0.01
    )


@pytest.mark.parametrize("name", ["stochastic", "finite", "ellipse", "combined"])
def test_what_any_best_estimate_must_do(name):
    predict, km = MODELS[name].predict, [0, 10, 30, 100, 300, 600]
    by_class = np.array([predict(scene(km, 236, each))["mmi"] for each in DEFAULT_CLASSES])
    assert (np.diff(by_class, axis=0) >= [-0.06, 0, 0, 0, 0, 0]).all()  # On the fault it saturates.
    assert (np.diff(by_class[:, 1:], axis=1) <= 0).all()
    forward, across, back = predict(scene([100] * 3, [146, 236, 326]))["mmi"]
    assert forward == pytest.approx(back)
    assert forward > across + 0.3
    anyhow = predict(scene([100] * 2, [0, 90], source=Source()))
    assert across < anyhow["mmi"][0] == pytest.approx(anyhow["mmi"][1])
    assert anyhow["mmi"][0] < forward


def test_sigma_is_largest_where_the_rupture_may_or_may_not_come():
    along, across = stochastic.stochastic(scene([100, 100], [146, 236]))["sigma"]
    # Allen's scatter at 101 km is 0.838, and a class 0.2 wide adds 0.082.
    assert across == pytest.approx(math.hypot(0.838, 0.082), abs=0.01)
    assert along > across + 0.1


def test_reverse_faults_shake_harder():
    normal, sliding, reverse = (
        stochastic.stochastic(scene(20, 0, source=Source(0, 60, rake)))["mmi"][0]
        for rake in (-90, 180, 90)
    )
    slope = (3.70 + 3.16) / 2  # Worden's upper branches.
    assert (reverse - sliding, normal - sliding) == pytest.approx(
        (slope * math.log10(1.22), slope * math.log10(0.95))
    )


def test_the_sigma_band_drives_the_probability_rule_everywhere(database, cli, tmp_path):
    chancy = Policy("probability")
    line = {"type": "LineString", "coordinates": [[102.0, 29.0], [102.6, 29.6]]}
    users = [
        user("on", 29.5, 102.3, policy=chancy),
        user("off", 30.3, 104.5, policy=chancy),
        User("line", line, policy=chancy),
    ]
    fill(
        database,
        Region("r", Grid.spanning(101.6, 101.8, 30.2, 30.4, 0.2), Source(146, 82, 349, 150)),
        users=users,
    )
    build(database, "r", "stochastic")
    sql(database, "UPDATE preshake.regions SET max_distance_km = 600")
    with preshake.connect(database.url) as client:
        found = client.assess(**KANGDING | {"magnitude": 7.9}, users="all")["users"]
    ours = {each["id"]: each["basis"]["sigma"] for each in found}
    band = "SELECT ST_Value(rast, 2, ST_Point(102.3, 29.5, 4326)) FROM preshake.scenario_maps WHERE scenario = 'INT_1_1_9'"
    assert ours["on"] == pytest.approx(scalar(database, band))
    assert ours["on"] > 0.95 > ours["off"] == pytest.approx(0.82, abs=0.01)
    rows = sql(database, "SELECT user_id, sigma FROM preshake.assess_detail(30.34, 101.737, 7.9)")
    assert {each["user_id"]: each["sigma"] for each in rows} == pytest.approx(ours)

    cli("export", "scenario", "r", "INT_1_1_9", tmp_path / "map.tif")
    with rasterio.open(tmp_path / "map.tif") as exported:
        assert exported.descriptions == ("MMI", "SIGMA")
    assert json.loads(
        cli("load", "maps", "r", tmp_path / "map.tif", "--set", "again", "--json").out
    )


def test_the_probability_rule_has_one_default(database):
    sql(
        database,
        "INSERT INTO preshake.end_users (user_id, rule, geom) VALUES ('a', 'probability', 'SRID=4326;POINT(0 0)')",
    )
    assert (
        scalar(database, "SELECT probability FROM preshake.end_users")
        == Policy("probability").probability
        == 0.1
    )


def test_sql_s_map_algebra_works_on_a_map_with_several_bands(database):
    fill(
        database, Region("r", Grid.spanning(101.6, 102, 30.2, 30.4, 0.2), Source(146, 82, 349, 60))
    )
    build(database, "r")
    here = "ST_Point(101.7, 30.3, 4326)"
    own, other = (
        scalar(database, f"SELECT preshake.mmi_at(30.3, %s, 6, {here})", lon)
        for lon in (101.7, 101.9)
    )
    pair = "FROM preshake.scenario_maps WHERE magnitude_class = 'IC'"
    assert (
        scalar(database, f"SELECT ST_Value(preshake.envelope(rast), {here}) {pair}") == own > other
    )
    apart = f"SELECT ST_Value(preshake.map_difference(maps[1], maps[2]), {here}) FROM (SELECT array_agg(rast ORDER BY cell) maps {pair}) it"
    assert scalar(database, apart) == pytest.approx(own - other)
    sql(
        database,
        "UPDATE preshake.scenario_maps SET rast = ST_MapAlgebra(rast, 1, NULL, '[rast] + 1') WHERE scenario = 'INT_1_1_3'",
    )
    assert scalar(
        database, "SELECT bands FROM preshake.scenario_maps WHERE scenario = 'INT_1_1_3'"
    ) == ["mmi"]
    with preshake.connect(database.url) as client:
        assert client.assess(30.3, 101.7, 6.25, sites=[(30.3, 101.7)])["sites"][0][
            "mmi_value"
        ] == pytest.approx(own + 1)
