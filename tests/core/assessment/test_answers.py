"""What the product says, from a real store, against reference values."""

import re
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx  # noqa: PT013

import preshake
from preshake.core.geometry.grid import Grid
from preshake.core.seismology.region import Region
from preshake.core.users.profiles import KIND_ALERT_MMI, User
from tests.core.assessment.support import ask, by_id, uniform
from tests.support import FIVE_STATIONS, XSH, allen, fill, haversine_km, raster, sql, user


@pytest.mark.parametrize(
    ("model", "far", "near"),
    [("network", 55.88, -7.29), ("eew2", 22.93, -4.35), ("magnitude-delay", 56.03, -7.15)],
)
def test_reference_lead_times(database, model, far, near):
    fill(database, XSH, stations=FIVE_STATIONS)
    answer = ask(
        database, depth_km=9, sites=[(30.66, 104.07), (30.30, 101.80)], lead_time_model=model
    )
    assert [it["distance_km"] for it in answer["sites"]] == approx([226.33, 7.51], abs=0.005)
    assert [it["lead_time_s"] for it in answer["sites"]] == approx([far, near], abs=0.005)
    assert [it["in_blind_zone"] for it in answer["sites"]] == [False, True]
    if model == "network":
        assert (answer["alert_time_s"], answer["blind_zone_km"]) == approx(
            (10.74, 35.38), abs=0.005
        )
    edge = (30.34 + answer["blind_zone_km"] / 111.19508, 101.737)
    on_edge = ask(database, depth_km=9, sites=[edge], lead_time_model=model)
    assert on_edge["sites"][0]["lead_time_s"] == approx(0, abs=1e-4)


def test_the_delay_grows_with_magnitude(database):
    fill(database, XSH, stations=FIVE_STATIONS)
    times = [
        ask(database, magnitude=each, depth_km=9, lead_time_model="magnitude-delay")["alert_time_s"]
        for each in (6.49, 6.5, 7, 7.5)
    ]
    assert np.array(times) - times[0] == approx([0, 1, 9, 17])


@pytest.mark.parametrize(("km", "radius"), [(0, 16.43), (20, 23.65), (40, 35.15), (60, 46.90)])
def test_reference_blind_zones(database, km, radius):
    station = replace(FIVE_STATIONS[0], lat=30.34 + km / 111.19508, lon=101.737)
    fill(database, replace(XSH, timing=replace(XSH.timing, stations=1)), stations=[station])
    assert ask(database, depth_km=15)["blind_zone_km"] == approx(radius, abs=0.005)


def test_too_few_stations_leave_times_unknown_and_users_still_warned(database):
    fill(database, XSH, uniform(7), FIVE_STATIONS[:3], [user("a", 30, 103)])
    answer = ask(database)
    assert (answer["alert_time_s"], answer["blind_zone_km"]) == (None, None)
    assert "needs 4 working stations at distinct sites, and there are 3" in answer["notes"][0]
    (it,) = answer["users"]
    assert (it["lead_time_s"], it["in_blind_zone"], it["actions"][0]) == (
        None,
        None,
        "Sound the alarm",
    )


@pytest.mark.parametrize(
    ("profile", "mmi", "decision"),
    [
        ({"kind": "surgery"}, 5, "act"),
        ({"kind": "school", "design_mmi": 6}, 5, "ignore"),
        ({"kind": "hospital"}, 6, "act"),
        ({"kind": "factory", "design_mmi": 7}, 7, "ignore"),
        ({"kind": "factory", "design_mmi": 7}, 7.5, "act"),
        ({"kind": "hospital"}, 5.49, "ignore"),
        ({"alert_mmi": 5, "design_mmi": 8}, 4.5, "act"),
    ],
)
def test_the_papers_decisions(database, profile, mmi, decision):
    fill(database, XSH, uniform(mmi), FIVE_STATIONS, [user("a", 30, 103, **profile)])
    assert by_id(ask(database, users="all"))["a"]["decision"] == decision
    assert len(ask(database)["users"]) == (decision == "act")


def test_actions_fit_the_time_left(database):
    places = {"blind": 30.35, "seven": 30.88, "long": 32}
    fill(
        database,
        XSH,
        uniform(6),
        FIVE_STATIONS,
        [user(k, v, 101.737, kind="surgery") for k, v in places.items()],
    )
    users = by_id(ask(database))
    assert users["blind"]["actions"] == ["Sound the alarm", "Drop, cover and hold on"]
    assert "blind zone" in users["blind"]["reason"]
    assert users["seven"]["actions"] == ["Sound the alarm", "Drop, cover and hold on"]
    assert users["long"]["actions"][-1] == "Stop surgery"
    assert users["long"]["reason"] == "MMI VI reaches the threshold of V."


@pytest.mark.parametrize("stations", [FIVE_STATIONS, []])
def test_everyone_is_told_to_take_cover_and_nobody_to_leave(database, stations):
    users = [
        user(f"{kind} {lat}", lat, 101.737, kind=kind, alert_mmi=5)
        for kind in (*KIND_ALERT_MMI, "library")
        for lat in (30.35, 30.75, 30.88, 32)
    ]
    fill(database, XSH, uniform(6), stations, users)
    told = [it["actions"] for it in ask(database)["users"]]
    assert len(told) == len(users)
    for actions in told:
        assert actions[:2] == ["Sound the alarm", "Drop, cover and hold on"]
        assert not re.search("leave|clear|evacuate", " ".join(actions), re.IGNORECASE)


def test_unknown_is_never_zero(database):
    fill(
        database,
        XSH,
        {"INT_10_11_3": raster([[7, np.nan]], 101, 31, 1)},
        users=[user("far", 40, 116)],
    )
    answer = ask(database, sites=[(30.5, 101.5), (30.5, 102.5), (29, 102), (40, 116)], users="all")
    assert [it["source"] for it in answer["sites"]] == ["map", "estimate", "estimate", "none"]
    estimates = [
        allen(6.3, haversine_km(30.34, 101.737, *it), 10) for it in ((30.5, 102.5), (29, 102))
    ]
    assert [it["mmi_value"] for it in answer["sites"][:3]] == approx([7, *estimates])
    assert (answer["sites"][3]["mmi"], answer["sites"][3]["mmi_value"]) == (None, None)
    assert by_id(answer)["far"]["decision"] == "out_of_range"


def test_the_three_statuses(demo):
    assert ask(demo)["status"] == "matched"
    top = ask(demo, magnitude=9.2)
    assert (top["status"], top["saturated"], top["scenario"]) == ("matched", True, "INT_10_11_12")
    wenchuan = ask(demo, lat=31.002, lon=103.322, magnitude=7.9)
    assert (wenchuan["status"], wenchuan["cell"], wenchuan["magnitude_class"]) == (
        "estimated",
        None,
        "IIE",
    )
    km = haversine_km(31.002, 103.322, 30.66667, 104.06667)
    assert by_id(wenchuan)["chengdu"]["mmi_value"] == approx(allen(7.9, km, 15))
    small = ask(demo, lat=30.0, lon=101.957, magnitude=4.99, depth_km=1, users="all")
    assert (small["status"], by_id(small)["kangding"]["mmi"] >= 5) == ("below_threshold", True)
    assert "act" not in {it["decision"] for it in small["users"]}


def test_a_scenario_without_a_map_is_estimated(database):
    fill(database, XSH, uniform(3), users=[user("a", 30.4, 101.7)])
    answer = ask(database, magnitude=7)
    assert (answer["status"], answer["scenario"], answer["map_set"]) == (
        "estimated",
        "INT_10_11_5",
        None,
    )
    assert by_id(answer)["a"]["source"] == "estimate"


def test_overlapping_regions(database):
    fill(database, XSH, uniform(6))
    fill(database, Region("fine", Grid.spanning(101, 102, 30, 31, 0.1)))
    assert ask(database)["region"] == "xsh"  # It has a map.
    assert ask(database, magnitude=7)["region"] == "fine"
    assert ask(database, region="fine")["cell"] == "CE_7_8"
    with pytest.raises(
        preshake.InputError,
        match=r"no region is named 'x'\. The store has these regions: fine, xsh",
    ):
        ask(database, region="x")


@pytest.mark.parametrize(("site_effects", "expected"), [(False, [5, 6, 5.5708]), (True, [5, 5, 5])])
def test_neighbours_on_different_ground(database, site_effects, expected):
    grounds = [{}, {"site_increment": 1}, {"vs30": 380}]
    users = [user(str(at), 30, 103, **ground) for at, ground in enumerate(grounds)]
    off_map = [user("rock", 30, 98.9), user("soil", 30, 98.9, site_increment=1)]
    fill(database, XSH, uniform(5, site_effects=site_effects), users=users + off_map)
    answer = ask(database, users="all", sites=[preshake.Site(30, 103, **each) for each in grounds])
    assert [it["mmi_value"] for it in answer["users"][:3]] == approx(expected, abs=1e-4)
    assert [it["mmi_value"] for it in answer["sites"]] == approx(expected, abs=1e-4)
    assert by_id(answer)["soil"]["mmi_value"] - by_id(answer)["rock"]["mmi_value"] == approx(1)


def test_a_line_and_an_area_meet_a_hot_pixel_that_holds_no_vertex(database):
    hot = raster([[3, 3, 3], [3, 8, 3], [3, 3, 3]], 101.5, 30.6, 0.2)
    line = {"type": "LineString", "coordinates": [[101.8, 30.05], [101.8, 30.55]]}
    ring = [[101.6, 30.1], [102.0, 30.1], [102.0, 30.5], [101.6, 30.5], [101.6, 30.1]]
    hole = [[101.69, 30.19], [101.91, 30.19], [101.91, 30.41], [101.69, 30.41], [101.69, 30.19]]
    shapes = {
        "line": line,
        "area": {"type": "Polygon", "coordinates": [ring]},
        "holed": {"type": "Polygon", "coordinates": [ring, hole]},
    }
    fill(database, XSH, {"INT_10_11_3": hot}, FIVE_STATIONS, [User(*it) for it in shapes.items()])
    users = by_id(ask(database, depth_km=9, users="all"))
    assert [users[each]["mmi"] for each in shapes] == [8, 8, 3]
    assert users["line"]["distance_km"] == approx(
        haversine_km(30.34, 101.737, 30.34, 101.8), abs=0.01
    )
    assert users["area"]["lead_time_s"] == approx(9 / 3.4 - 10.74, abs=0.01)
    assert users["area"]["over_threshold"]["share"] == approx(0.25, abs=0.01)
    (stretch,) = users["line"]["over_threshold"]["stretches"]
    assert (stretch["from_km"], stretch["to_km"]) == approx(
        (0.15 * 111.195, 0.35 * 111.195), abs=0.25
    )
    (in_sql,) = sql(database, "SELECT * FROM preshake.stretches(30.34, 101.737, 6.3)")
    assert (in_sql["from_km"], in_sql["to_km"]) == (stretch["from_km"], stretch["to_km"])
    assert ask(database, depth_km=9, users=["line"])["users"] == [users["line"]]


def test_columns_hold_what_rows_do(demo):
    rows, columns = (
        ask(demo, users="all", sites=[(30, 102)], layout=it) for it in ("rows", "columns")
    )
    for part in ("sites", "users"):
        assert columns[part] == {key: [row[key] for row in rows[part]] for key in rows[part][0]}
