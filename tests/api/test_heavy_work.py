"""Work that is cut into parts, or done in the background process, gives what it would have given."""

import asyncio
import json
import os
import random
import subprocess
import sys
import tempfile
from dataclasses import replace
from itertools import count

import pyogrio
import pytest

from preshake.api.answers import parts, questions
from preshake.api.heavy_work import spool, turns
from preshake.api.heavy_work.background_process import BackgroundProcess
from preshake.api.heavy_work.turns import Turns
from preshake.api.http.errors import BusyError
from preshake.core.assessment.answer import answer
from preshake.core.assessment.query import Query, Site
from preshake.exports import geopackage
from preshake.exports.assessment import export_assessment
from tests.alerts.support import stock
from tests.store.snapshots.support import anyone
from tests.support import KANGDING, XSH, fill, user


def test_an_answer_in_many_parts_is_the_same_answer(demo, serve, monkeypatch):
    rng = random.Random(1)
    users = [anyone(rng, f'{at}",[') for at in range(30)]
    users += [user(f"p{at}", rng.uniform(28, 33), rng.uniform(99, 104)) for at in range(150)]
    fill(demo, users=users)
    for module, name, value in (
        *((parts, "_PART", 8000), (parts, "_WHOLE", 8000), (questions, "_JSON_SLICE", 70)),
        *((spool, "_IN_MEMORY_BYTES", 40_000), (spool, "_CHUNK_BYTES", 5000)),
        (spool, "_WHOLE_BYTES", 9000),
    ):
        monkeypatch.setattr(module, name, value)
    http = serve(demo)
    snapshot = http.app.state["service"].follower.snapshot
    sites = [
        {"lat": 30 + at / 99, "lon": 102.5, "id": None if at % 3 else "s"} for at in range(160)
    ]
    ids = [each.id for each in users[::-1]]
    for chosen, given, fields in (
        ("all", sites, None),
        ("alerted", [], ["name", "reason", "name"]),
        (ids, sites[:1], ["mmi", "over_threshold"]),
        ([], sites, None),
        ("none", [], None),
    ):
        body = KANGDING | {"users": chosen, "sites": given, "fields": fields}
        whole = snapshot.assess(Query(**body | {"sites": [Site(**each) for each in given]}))
        for layout in ("rows", "columns"):
            got = http.post("/v1/assess", json=body | {"layout": layout})
            assert got.json() == answer(whole, layout)
            assert int(got.headers["content-length"]) == len(got.content)
        for format in ("csv", "geojson"):
            got = http.post(f"/v1/assess?format={format}", json=body)
            assert got.content == export_assessment(whole, format)
    whole = snapshot.assess(Query(**KANGDING, sites=[Site(30, 102)] * 400))
    assert http.get("/v1/assess", params=KANGDING | {"site": ["30,102"] * 400}).json() == (
        answer(whole)
    )
    monkeypatch.setattr(tempfile, "tempdir", os.devnull)
    assert http.get("/v1/assess", params=KANGDING | {"users": "all"}).status_code == 503
    assert http.get("/v1/assess", params=KANGDING | {"users": "all", "fields": "id"}).is_success


@pytest.mark.parametrize("length", [300, 12_000], ids=["on a thread", "in the helper"])
def test_a_long_body_is_checked_as_a_short_one_is(database, serve, length):
    keys, http = stock(database), serve(database)
    sites, ids = [{"lat": 30, "lon": 102}] * length, ["near"] * 2 * length
    for more, status, field in (
        ({"sites": [*sites, {"lat": 99, "lon": 0}]}, 422, f"sites.{length}.lat"),
        ({"sites": [*sites, {"lat": 30}]}, 422, f"sites.{length}.lon"),
        ({"users": ["nobody", *ids]}, 404, "users"),
    ):
        got = http.post("/v1/assess", json=KANGDING | more)
        assert (got.status_code, got.json()["errors"][0]["field"]) == (status, field)
    assert http.post("/v1/assess", content=json.dumps(sites)[:-1]).status_code == 400
    others = KANGDING | {"users": [*ids[:900], "far", *ids]}
    assert http.post("/v1/assess", json=others, headers=keys.near).status_code == 403
    own = KANGDING | {"users": "all", "sites": sites, "layout": "columns"}
    got = http.post("/v1/assess", json=own, headers=keys.near).json()
    assert (got["users"]["id"], got["sites"]["id"][-1]) == (["near"], str(length))


def test_the_background_process_is_started_again_after_it_dies_or_rests():
    helper = BackgroundProcess()
    with tempfile.TemporaryFile() as file:
        try:
            with pytest.raises(BusyError):
                helper.run(_Die(), file)
            with pytest.raises(RuntimeError, match="TypeError"):
                helper.run(int, file)
            helper.stop(only_if_idle=True)
            assert helper.run(bool, file) is True
        finally:
            helper.stop()


def test_the_background_process_does_not_load_numba():
    """That would add a hundred megabytes to the server."""
    modules = ("api.answers.questions", "api.heavy_work.downloads", "exports.geopackage")
    imports = ", ".join(f"preshake.{each}" for each in modules)
    code = f"import sys, {imports}; sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-P", "-c", code]).returncode == 0


class _Die:
    """Unpickling this ends the process."""

    def __reduce__(self):
        return os._exit, (1,)


def test_long_work_takes_turns_and_waits_for_a_message(monkeypatch):
    monkeypatch.setattr(turns, "_TURN_S", 0)
    monkeypatch.setattr(turns, "_PATIENCE_S", 60)
    queue, order = Turns(), count()

    async def both():
        with queue.held():
            jobs = asyncio.gather(*(queue.all(next(order) for _ in range(3)) for _ in range(2)))
            for _ in range(20):
                await asyncio.sleep(0)
            assert next(order) == 0
        assert await jobs == [[1, 3, 5], [2, 4, 6]]
        monkeypatch.setattr(turns, "_PATIENCE_S", 0.001)
        with queue.held():
            assert await queue.all("ab") == ["a", "b"]

    asyncio.run(both())


def test_a_geopackage_has_the_users_of_every_page(database, monkeypatch, tmp_path):
    line = {"type": "LineString", "coordinates": [[102, 30], [102.1, 30]]}
    users = [user(f"p{at}", 30, 102, vs30=300 if at > 2 else None) for at in range(5)]
    region = replace(XSH, grid=replace(XSH.grid, rows=2, columns=2))
    fill(database, region, users=[*users, replace(users[0], id="line", geometry=line)])
    monkeypatch.setattr(geopackage, "_PAGE", 3)
    path = tmp_path / "region.gpkg"
    with database.transaction() as connection:
        path.write_bytes(geopackage.export_region(connection, "xsh"))
    points, lines = (pyogrio.raw.read(path, layer=it)[3] for it in ("user_points", "user_lines"))
    assert (list(points[0]), list(lines[0])) == ([each.id for each in users], ["line"])
    assert points[4][-1] == 300
