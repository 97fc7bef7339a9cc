import json
import zipfile
from pathlib import Path

import pytest
from alembic import command

import preshake
from preshake.migrations.runner import alembic_config
from preshake.store import backup
from preshake.store.database import Database
from tests import postgis
from tests.support import (
    KANGDING,
    XSH,
    contents,
    eventually,
    fill,
    raster,
    saved,
    scalar,
    sql,
    user,
)


def data(database):
    """All but the random tokens by which servers follow it."""
    return contents(database) | {"revisions": None, "user_edits": None}


def test_everything_makes_the_round_trip(demo, cli, tmp_path, server_url, monkeypatch):
    cli("key", "create", "--role", "subscriber", "--user", "chengdu")
    cli("db", "backup", tmp_path / "all.zip")
    with postgis.scratch_database(server_url) as url, Database(url) as other:
        monkeypatch.setenv("PRESHAKE_DATABASE_URL", url)
        assert "3,264 maps" in cli("db", "restore", tmp_path / "all.zip").out
        assert data(other) == data(demo)
        for each in (demo, other):  # Counters and triggers carry on alike.
            sql(
                each,
                "INSERT INTO preshake.end_users (user_id, geom) VALUES ('n', 'SRID=4326;LINESTRING(0 0, 0 1)')",
            )
        assert data(other) == data(demo)


def test_restoring_over_data_keeps_a_copy_and_tells_the_servers(database, cli, tmp_path):
    fill(database, XSH, users=[user("old", 30.3, 101.7)])
    cli("db", "backup", tmp_path / "old.zip")
    fill(database, users=[user("new", 30.3, 101.7)])
    newer = data(database)
    with preshake.connect(database.url) as client:
        kept = cli("db", "restore", tmp_path / "old.zip").err.split()[-1]
        eventually(lambda: len(client.assess(**KANGDING)["users"]) == 1)
    cli("db", "restore", kept)
    assert data(database) == newer


def test_a_damaged_backup_changes_nothing(database, cli, tmp_path):
    fill(database, XSH, {"INT_1_1_1": raster([[5]], 99, 33, 1)}, users=[user("a", 30, 101)])
    whole = tmp_path / "whole.zip"
    backup.backup(database, whole)
    with zipfile.ZipFile(whole) as source, zipfile.ZipFile(tmp_path / "short.zip", "w") as target:
        for name in source.namelist():
            target.writestr(name, b"" if name == "end_users.tsv" else source.read(name))
    before = contents(database)
    cut = saved(tmp_path / "cut.zip", whole.read_bytes()[:-300])
    assert "is truncated" in cli("db", "restore", cut, fails=True).err
    assert "end_users lacks rows" in cli("db", "restore", tmp_path / "short.zip", fails=True).err
    assert contents(database) == before


def test_a_backup_from_revision_0001_is_restored_whole(database, cli):
    """The file was written by that revision's own code."""
    old = Path(__file__).with_name("backup_0001.zip")
    cli("db", "restore", old)
    for table, count in backup.read_manifest(old)["rows"].items():
        assert scalar(database, f"SELECT count(*) FROM preshake.{table}") == count
    rows = sql(database, "SELECT user_id, mmi, decision FROM preshake.assess(30.34, 101.737, 6.3)")
    assert sorted(tuple(each.values()) for each in rows) == [
        ("chancy", 5, "act"),
        ("line", 6, "act"),
        ("point", 7, "act"),
    ]
    sql(database, "UPDATE preshake.end_users SET accepts_false_alarms = true")


def test_a_store_at_revision_0001_is_upgraded_whole(demo):
    # That revision has neither of these.
    sql(demo, "UPDATE preshake.regions SET crusts = '[]'")
    sql(demo, "UPDATE preshake.scenario_maps SET source_depth_km = NULL")
    before = data(demo)
    with demo.transaction() as connection:
        command.downgrade(alembic_config(connection), "0001")
    demo.upgrade()
    assert data(demo) == before


def test_sets_stored_at_revision_0005_answer_as_they_did(database, cli):
    """Both files were written by that revision's own code."""
    old = Path(__file__).with_name("backup_0005.zip")
    cli("db", "restore", old)
    for table, count in backup.read_manifest(old)["rows"].items():
        assert scalar(database, f"SELECT count(*) FROM preshake.{table}") == count
    for case in json.loads(Path(__file__).with_name("answers_0005.json").read_text()):
        cli("set", "activate", "old", case["set"])
        with preshake.connect(database.url) as client:
            found = client.assess(**case["query"], users="all")
        assert (found["status"], found["adjusted"]) == (case["status"], False)
        named = ", ".join(f"{name} => {value}" for name, value in case["query"].items())
        in_sql = sql(database, f"SELECT *, user_id AS id FROM preshake.assess_detail({named})")
        assert len(found["users"]) == len(in_sql) == len(case["users"])
        for it in found["users"] + in_sql:
            said = [it[each] for each in ("mmi_value", "source", "lead_time_s", "decision")]
            assert said == pytest.approx(case["users"][it["id"]], abs=1e-6), case
    assert "0 added" in cli("build", "old", "--model", "stochastic").out
