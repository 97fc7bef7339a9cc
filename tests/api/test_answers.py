"""The writer of long answers changes no answer."""

import random
from dataclasses import replace

import preshake
from preshake.core.users.profiles import User
from tests.store.snapshots.support import anyone
from tests.support import KANGDING, fill, sql, user


def test_long_answers_equal_those_of_python(demo, serve):
    rng = random.Random(1)
    awkward = ["%b %% %s", 'null},{"id"', '\\",\\n', "雅安", '":', "[{,\\"]
    users = [
        replace(anyone(rng, f"{at}{awkward[at % 6]}"), name=awkward[at % 6]) for at in range(90)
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
                    for fields in (["decision"], ["lead_time_s", "actions", "name"]):
                        assert http.post("/v1/assess", json=body | {"fields": fields}).json() == (
                            python.assess(**question, sites=[(30, 103)], fields=fields)
                        )
            if change:
                sql(demo, change)
                python.refresh()
                http.app.state["service"].follower.refresh()
