import json
import os
import socket
import subprocess
import sys
from dataclasses import replace

import httpx
import pytest
from playwright.sync_api import expect, sync_playwright

from preshake.store.postgres.cluster import port_is_free
from tests import processes
from tests.support import (
    KANGDING,
    XSH,
    eventually,
    fill,
    program,
    running,
    saved,
    scalar,
    sql,
    user,
)

QUERY = ("query", "--lat", "30.34", "--lon", "101.737", "--magnitude")


def test_the_table_is_readable(demo, cli):
    said = cli(*QUERY, 6.3, "--site", "-30.66,104.07").out
    assert said.startswith(
        "matched: region xsh, cell CE_10_11, magnitude class IC, scenario INT_10_11_3"
    )
    assert "Lead times rest on invented stations." in said
    assert "Kangding operating theatre (invented)" in said
    assert "of 47 users should act" in said


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ((*QUERY, "nan"), "magnitude: must be between -2 and 10, not nan"),
        ((*QUERY, "12"), "magnitude: must be between -2 and 10, not 12"),
        (
            ("query", "--lat", "101.7", "--lon", "30.3", "--magnitude", "6"),
            "are lat and lon swapped?",
        ),
        ((*QUERY, "6", "--site", "30"), "site: must be LAT,LON"),
        (("build", "nowhere"), "no region is named 'nowhere'"),
        (("load", "users", "absent.csv"), "absent.csv: No such file"),
        (("db", "backup", "absent/folder.zip"), "absent/folder.zip: there is no folder"),
        (
            ("load", "users", "absent.csv", "--crs", "foo"),
            "crs: 'foo' is not a known coordinate system",
        ),
        (("db", "backup", "."), "this is a folder"),
        (("audit", "archive", ".", "--older-than-days", 1), "this is a folder"),
    ],
)
def test_bad_arguments(database, cli, arguments, said):
    assert said in cli(*arguments, fails=True).err


@pytest.mark.parametrize("command", [(*QUERY, "6"), ("serve",), ("db", "upgrade")])
def test_an_unreachable_database(monkeypatch, command):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        port = closed.getsockname()[1]
        monkeypatch.setenv("PRESHAKE_DATABASE_URL", f"postgresql://me:secret@127.0.0.1:{port}/x")
        with processes.start(*command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as done:
            errors, printed = done.stderr.read(), done.stdout.read()
    assert (done.returncode, printed, errors.count("\n")) == (1, "", 1)
    assert errors.startswith(f"error: cannot reach the database at 127.0.0.1:{port}/x")
    assert "secret" not in errors


def test_heavy_libraries_stay_off_the_quick_paths():
    for module, heavy in (
        ("cli.main", "numpy sqlalchemy litestar"),
        ("api.app", "rasterio pyogrio alembic"),
    ):
        script = f"import sys, preshake.{module}; print(*sys.modules)"
        loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
        assert not set(heavy.split()) & set(loaded)


def test_every_worker_follows_a_plain_update_and_none_outlives_the_server(database, cli):
    fill(database, users=[user("a", 30.3, 101.7)])
    with running("serve", "--port", 0, "--workers", 2, "--public-reads") as server:
        port = httpx.URL(server.url).port
        assert "Address already in use" in cli("serve", "--port", port, fails=True).err

        def acting():
            return {
                len(
                    httpx.get(f"{server.url}/v1/assess", params=KANGDING, verify=False).json()[
                        "users"
                    ]
                )
                for _ in range(30)
            }

        assert acting() == {1}
        sql(database, "UPDATE preshake.end_users SET alert_mmi = 12")
        eventually(lambda: acting() == {0})
        server.kill()
        eventually(lambda: port_is_free("127.0.0.1", port))


def test_the_api_docs_work_offline_in_a_browser(database):
    with running("serve", "--port", 0, "--public-reads") as server, sync_playwright() as playwright:
        page, requested = (
            playwright.chromium.launch(executable_path=program("chromium")).new_page(),
            [],
        )
        page.on("request", lambda request: requested.append(request.url))
        page.goto(f"{server.url}/docs")
        page.get_by_text("Assess an earthquake", exact=True).click()
        page.get_by_role("button", name="Try it out").click()
        page.get_by_role("button", name="Execute").click()
        expect(page.locator(".live-responses-table")).to_contain_text("estimated", timeout=60_000)
    assert [each for each in requested if not each.startswith(server.url)] == []


def test_the_demo_keeps_its_invented_stations_out_of_a_real_store(database, cli):
    fill(database, replace(XSH, name="mine"))
    assert "regions of your own" in cli("demo", "--port", 0, fails=True).err
    assert scalar(database, "SELECT count(*) FROM preshake.stations") == 0


@pytest.mark.parametrize(
    "command",
    [
        ("export", "region", "absent"),
        ("export", "scenario", "absent", "INT_1_1_1", "--format", "png"),
        ("export", "earthquake", "absent", "--format", "png"),
        ("peaks", "absent.toml"),
        ("plan", "blind-zone", "--report"),
        ("plan", "densify", "--example", "--report"),
        ("plan", "feasibility", "--example", "--report"),
        ("plan", "optimize", "--example", "--write-exceedances"),
    ],
)
def test_a_file_that_cannot_be_written_is_refused_before_the_work(
    cli, monkeypatch, tmp_path, command
):
    monkeypatch.setenv("PRESHAKE_DATABASE_URL", "not a URL, since the work must not begin")
    os.mkfifo(tmp_path / "pipe")
    for path, said in (
        (".", "this is a folder"),
        (tmp_path / "pipe", "this is a device or a pipe"),
        (tmp_path / "absent/file", f"there is no folder {tmp_path / 'absent'}"),
        (tmp_path / "pipe/file", "there is no folder"),
    ):
        assert said in cli(*command, path, fails=True).err


def test_an_error_says_when_the_flag_that_it_suggests_is_absent(cli, tmp_path):
    table = saved(tmp_path / "t.csv", "lat,lon,strength\n30,102,6\n")
    note = "note: This command has no --rename, so change the file itself."
    assert cli(*QUERY, 6, "--readings", table, fails=True).err.endswith(note)
    error = cli("event", "read", table, fails=True).err
    assert "--rename" in error
    assert note not in error


def test_of_several_ruptures_none_is_taken(cli, tmp_path):
    (folder := tmp_path / "ruptures").mkdir()
    for lon in (101, 102):
        line = {"type": "LineString", "coordinates": [[lon, 30], [lon, 31]]}
        saved(folder / f"{lon}.geojson", json.dumps(line))
    assert "holds 2 ruptures" in cli(*QUERY, 6, "--rupture", folder, fails=True).err
