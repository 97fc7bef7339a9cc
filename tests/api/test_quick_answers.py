"""The short cut before routing, and the writer of long answers, change no answer."""

import random
from dataclasses import replace

import pytest

import preshake
from preshake.api import shortcut
from preshake.core.users.profiles import User
from tests.store.test_user_edits import anyone
from tests.support import KANGDING, fill, sql, user

VALUES = {
    "lat": ["30.34", "%2B30.34", "+30", "3e1", "3_0", "30.", "nan", "", "91", "null"],
    "lon": ["101.737", "-180", "inf", "0x10"],
    "magnitude": ["6.3", "4", "true", "07"],
    "depth_km": ["9", "", "null", "-11"],
    "site": ["30.66,104.07", "30.66%2C104.07", "30,+104", "1,1&site=30,103", "x", ""],
    "users": ["none", "all", "kangding,chengdu", "nobody", "%ff", "null", "all&users=none"],
    "layout": ["columns", "rows", "Rows"],
    "lead_time_model": ["eew2", "quick"],
    "region": ["xsh", "other", "null"],
    "time": ["2020-01-01T00:00:00Z", "2020-01-01T08:00:00%2B08:00", "2020-01-01T00:00:00", "5"],
    "magnitude_sigma": ["0.3", "-1"],
    "location_sigma_km": ["10"],
    "format": ["json", "csv"],
    "map_set": ["ipe", "none"],
    "deep": ["1"],
}
FIELDS = {
    "lat": [30, "30", True, None],
    "depth_km": [9, None, 900],
    "sites": [[{"lat": 30, "lon": 103, "vs30": 200}], [{"lat": 99, "lon": 0}], [{}]],
    "users": ["all", ["kangding"], [], ["nobody"]],
    "layout": ["columns"],
    "time": ["2020-01-01T00:00:00Z", "2020-01-01"],
    "map_set": ["ipe", "none", None],
    "deep": [1],
}


@pytest.mark.parametrize("public", [True, False])
def test_the_short_cut_answers_as_the_route_does(demo, serve, monkeypatch, public):
    http, rng, taken = serve(demo, public_reads=public), random.Random(public), []
    keys = [http.reader] * 9 + [{}, {"Authorization": ""}, {"Authorization": "Bearer x"}]
    written = shortcut.written
    monkeypatch.setattr(shortcut, "written", lambda *it: taken.append(1) or written(*it))
    for _ in range(250):
        headers = rng.choice(keys)
        if rng.random() < 0.7:
            given = KANGDING | {it: rng.choice(VALUES[it]) for it in rng.sample(list(VALUES), 2)}
            call = ("GET", "/v1/assess?" + "&".join(f"{k}={v}" for k, v in given.items()), None)
        else:
            given = KANGDING | {it: rng.choice(FIELDS[it]) for it in rng.sample(list(FIELDS), 2)}
            call = ("POST", "/v1/assess" + rng.choice(["", "", "", "?format=csv"]), given)
        found = []
        for path in ("/v1/assess", "nowhere"):
            monkeypatch.setattr(shortcut, "PATH", path)
            response = http.request(*call[:2], json=call[2], headers=headers)
            found.append((response.status_code, response.content, dict(response.headers)))
        assert found[0] == found[1], call
    assert 25 < len(taken) < 150


def test_long_answers_equal_those_of_python(demo, serve):
    rng = random.Random(1)
    awkward = ["%b %% %s", 'null},{"id"', '\\",\\n', "雅安", '":']
    users = [
        replace(anyone(rng, f"{at}{awkward[at % 5]}"), name=awkward[at % 4]) for at in range(90)
    ]
    users += [
        user(f"p{at}", rng.uniform(22, 39), rng.uniform(95, 109), alert_mmi=at % 5 + 1)
        for at in range(900)
    ]
    fill(demo, users=[*users, User("dots", {"type": "MultiPoint", "coordinates": [[102, 30]]})])
    http = serve(demo)
    with preshake.connect(demo.url) as python:
        for change in (
            "UPDATE preshake.end_users SET name = 'new'",
            "TRUNCATE preshake.stations",
            None,
        ):
            for layout in ("rows", "columns"):
                for chosen, magnitude in (
                    ("all", 4),
                    ("all", 6.3),
                    ("alerted", 8.5),
                    ([it.id for it in users[::-2]], 7),
                ):
                    question = KANGDING | {
                        "magnitude": magnitude,
                        "users": chosen,
                        "layout": layout,
                    }
                    expected = python.assess(**question, sites=[(30, 103)])
                    assert (
                        len(expected["users"]["id"] if layout == "columns" else expected["users"])
                        > 300
                    )
                    body = question | {"sites": [{"lat": 30, "lon": 103}]}
                    assert http.post("/v1/assess", json=body).json() == expected
            if change:
                sql(demo, change)
                python.refresh()
                http.app.state["service"].follower.refresh()
