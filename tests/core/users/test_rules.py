"""The probability and loss rules, against the standard library's normal distribution."""

import math
import re
from dataclasses import replace
from statistics import NormalDist

import pytest
from pytest import approx  # noqa: PT013

from preshake.core.errors import InputError
from preshake.core.users.policy import Policy
from preshake.loaders.users import read_users
from tests.core.assessment.support import ask, by_id, uniform
from tests.core.users.support import BY_CLASS, BY_TABLE, WEIGHTS
from tests.support import (
    FIVE_STATIONS,
    KANGDING,
    ROOT,
    XSH,
    allen,
    fill,
    haversine_km,
    read,
    saved,
    scalar,
    sql,
    user,
)

PROFILES = re.search("```csv\n(.*?)```", (ROOT / "docs/rules.md").read_text(), re.DOTALL)[1]
KM = haversine_km(30.34, 101.737, 30, 103)
SCATTER = 0.82 + 0.37 / (1 + (math.hypot(KM, 10) / 22.9) ** 2)


def reaching(degree, mean, sigma=SCATTER):
    return 1 - NormalDist(mean, sigma).cdf(degree - 0.5)


def test_a_cautious_user_acts_below_its_degree_and_a_sceptic_ignores_above_it(database):
    users = [
        user("cautious", 30, 103, alert_mmi=7, policy=Policy("probability", 0.25)),
        user("plain", 30, 103, alert_mmi=7),
        user("sceptic", 30, 103, alert_mmi=6, policy=Policy("probability", 0.9)),
        user("far", 50, 103, alert_mmi=1, policy=Policy("probability", 0.01)),
    ]
    fill(database, XSH, uniform(6), users=users)
    answer = by_id(ask(database, users="all"))
    assert [it["decision"] for it in answer.values()] == ["act", "ignore", "ignore", "out_of_range"]
    assert answer["cautious"]["basis"] == approx({"sigma": SCATTER, "probability": reaching(7, 6)})
    assert (
        answer["cautious"]["reason"]
        == f"The chance of MMI VII or more is {reaching(7, 6):.1%}, which reaches the level of 25.0%."
    )
    assert ask(database, users=["plain", "sceptic"])["users"] == [
        answer["plain"],
        answer["sceptic"],
    ]
    assert ask(database, magnitude=4.9, lat=30, lon=103)["users"] == []


def test_an_uncertain_estimate_widens_the_scatter_by_the_equations_slopes(database):
    fill(
        database,
        XSH,
        uniform(5),
        users=[user("a", 30, 103, alert_mmi=7, policy=Policy("probability", 0.1))],
    )
    by_magnitude = (allen(6.301, KM, 10) - allen(6.299, KM, 10)) / 0.002
    by_km = (allen(6.3, KM + 0.01, 10) - allen(6.3, KM - 0.01, 10)) / 0.02
    assert ask(database)["users"] == []
    (it,) = ask(database, magnitude_sigma=0.6, location_sigma_km=30)["users"]
    assert it["basis"]["sigma"] == approx(math.hypot(SCATTER, 0.6 * by_magnitude, 30 * by_km))


def test_expected_loss_from_a_users_own_table(database):
    dear = replace(BY_TABLE, false_alarm_cost=5e5)
    users = [
        user("works", 30, 103, alert_mmi=7, policy=BY_TABLE),
        user("dear", 30, 103, alert_mmi=7, policy=dear),
        user("blind", 30.34, 101.74, alert_mmi=7, policy=BY_TABLE),
    ]
    fill(database, XSH, uniform(6), FIVE_STATIONS, users)
    answer = by_id(ask(database, users="all"))
    loss = 1e5 * (reaching(6, 6) - reaching(8, 6)) + 5e6 * reaching(8, 6)
    basis = answer["works"]["basis"]
    assert (basis["expected_loss"], basis["avoided_share"]) == approx((loss, 0.5), rel=1e-5)
    assert basis["false_alarm_risk"] == approx(4e4 * (1 - reaching(7, 6)))
    assert "Acting avoids 50% of an expected loss of 2" in answer["works"]["reason"]
    assert [it["decision"] for it in answer.values()] == ["act", "ignore", "act"]
    assert (answer["blind"]["actions"], answer["blind"]["basis"]["avoided_share"]) == (
        ["Shut off gas"],
        0.2,
    )


def test_losses_of_a_vulnerability_class(database):
    assert scalar(database, "SELECT preshake.mean_damage(7, 'B')") == approx(1.086, abs=5e-4)
    assert scalar(database, "SELECT preshake.mean_damage(9, 'A')") == approx(3.951, abs=5e-4)
    fill(database, users=[user("a", 30, 103, policy=replace(BY_CLASS, vulnerability="A"))])
    (row,) = sql(
        database, "SELECT l.* FROM preshake.end_users u, preshake.losses(u) l WHERE mmi = 9"
    )
    p = 3.951 / 5
    grades = [math.comb(5, k) * p**k * (1 - p) ** (5 - k) for k in range(6)]
    assert row["deaths"] == approx(
        200 * (1e-4 * grades[3] + 0.01 * grades[4] + 0.1 * grades[5]), rel=1e-3
    )
    parts = (row[it] for it in ("deaths", "injuries", "repair_cost", "downtime_days"))
    assert row["weighted"] == approx(
        sum(a * b for a, b in zip(parts, WEIGHTS.values(), strict=True))
    )


def test_the_profiles_in_the_docs_load_and_survive_the_api(database, cli, serve, tmp_path):
    path = saved(tmp_path / "u.csv", PROFILES)
    assert read(path, read_users)[0][1].policy == BY_CLASS
    fill(database, XSH, uniform(5), FIVE_STATIONS)
    cli("load", "users", path)
    http = serve(database)
    acting = by_id(http.get("/v1/assess", params=KANGDING).json())
    assert acting["invented-theatre"]["actions"] == ["Lift instruments"]
    for profile in http.get("/v1/users").json()["items"]:
        assert (
            http.put(f"/v1/users/{profile['id']}", json=profile, headers=http.admin).json()
            == profile
        )
    assert "2 unchanged" in cli("load", "users", path).out
    refused = http.patch(
        "/v1/users/invented-works", json={"death_weight": None}, headers=http.admin
    )
    assert refused.json()["errors"][0]["field"] == "death_weight"


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("20%", "20", "line 2: probability: must be between"),
        ("probability,20%", ",20%", "line 2: probability: is used only by rule probability"),
        (":0.3", ":0.9", "line 3: actions: the shares"),
        (":0.3", ":0.3:1", "line 3: actions: must be text:needs_s:avoids"),
        ("4e4", '"4,000"', "line 3: false_alarm_cost: '4,000' has two readings"),
        (",C,200", ",C,", "line 3: occupants: is missing, and rule loss needs it"),
    ],
)
def test_refusals(tmp_path, old, new, said):
    with pytest.raises(InputError, match=said):
        read(saved(tmp_path / "u.csv", PROFILES.replace(old, new)), read_users)


def test_a_point_may_part_thousands_only_beside_decimal_commas(tmp_path):
    table = PROFILES.replace(",", ";").replace("4e4", "4.000")
    users, _ = read(saved(tmp_path / "u.csv", table), read_users)
    assert users[1].policy.false_alarm_cost == 4
    with pytest.raises(InputError, match=r"line 3: false_alarm_cost: '4\.000' has two readings"):
        read(saved(tmp_path / "u.csv", table.replace(";103;", ";103,5;")), read_users)
