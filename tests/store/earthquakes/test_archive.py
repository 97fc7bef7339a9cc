import csv
import errno
import hashlib
import io
import json
import os
import zipfile
from datetime import UTC, datetime, timedelta

import pytest

from preshake.core.errors import ConflictError, InputError, StoreError
from preshake.store.earthquakes.archive import archive_audit, load_archive
from preshake.store.earthquakes.archive_file import ArchiveWriter, verify_archive
from tests.store.earthquakes.audit_rows import AWKWARD, TABLES, audit, deliver, earthquake, refuse
from tests.support import saved, scalar, sql

MONTH_AGO = datetime.now(UTC) - timedelta(days=30)


@pytest.fixture
def path(tmp_path):
    (tmp_path / "archives").mkdir()
    return tmp_path / "archives" / "old.zip"


@pytest.fixture
def old(database):
    """The ids of the alerts of an old earthquake, which were still being tried."""
    alerts = earthquake(database, "old", "40 days")
    deliver(database, alerts, "40 days", "retrying")
    refuse(database, "40 days")
    return alerts


def table_in(path, table):
    with zipfile.ZipFile(path) as archive:
        text = archive.read(f"{table}.csv").decode()
    return list(csv.DictReader(io.StringIO(text, newline="")))


def tracks(rows):
    return sorted(each["track"] for each in rows)


def once_written(work):
    """A report of progress that does some work as verifying begins."""
    return lambda done, total: work() if 2 * done == total else None


def rewritten(path, name, change):
    with zipfile.ZipFile(path) as source, zipfile.ZipFile(copy := io.BytesIO(), "w") as target:
        for each in source.namelist():
            target.writestr(each, change(source.read(each)) if each == name else source.read(each))
    return saved(path.with_name("changed.zip"), copy.getvalue())


def test_whole_old_earthquakes_go_out_and_come_back(database, cli, path, old):
    earthquake(database, "trigger", "41 days", related=["old"])
    deliver(database, old[:1], "29 days", channel="webhook 1")
    deliver(database, ["old orphan"], "40 days")
    deliver(database, ["new orphan"], "1 day")
    refuse(database, "1 day")
    deliver(database, earthquake(database, "straddles", "31 days"), "31 days")
    earthquake(database, "straddles", "29 days", related=["linked"])
    earthquake(database, "linked", "31 days")
    earthquake(database, "links", "31 days", related=["linked"])
    earthquake(database, "stored late", "40 days", stored_ago="1 hour")
    deliver(database, earthquake(database, "delivered late", "40 days"), "1 hour")
    before = audit(database)

    unpruned = cli("audit", "archive", path.with_name("copy.zip"), "--older-than-days", 30)
    assert "Nothing was pruned" in unpruned.out
    assert audit(database) == before
    said = cli("audit", "archive", path, "--before", MONTH_AGO.isoformat(), "--prune")
    counts = "2 log entries, 4 alerts, 4 deliveries, 1 refused messages"
    assert counts in said.out
    assert "5 older events stay in the audit" in said.err
    assert tracks(table_in(path, "event_log")) == ["old", "trigger"]
    assert table_in(path, "refused_messages")[0]["beginning"] == AWKWARD
    assert path.stat().st_mode & 0o077 == 0
    after = audit(database)
    assert not {"old", "trigger"} & set(tracks(after["event_log"]))
    with zipfile.ZipFile(path) as archive:
        manifest = json.loads(archive.read("preshake-audit.json"))
        for table in TABLES:
            rows = table_in(path, table)
            assert len(rows) + len(after[table]) == len(before[table])
            assert rows[0].keys() == before[table][0].keys()
            sha256 = hashlib.sha256(archive.read(f"{table}.csv")).hexdigest()
            assert manifest["tables"][table] == {"rows": len(rows), "sha256": sha256}

    assert counts in cli("audit", "verify", path).out
    assert counts in cli("audit", "load", path).out
    assert audit(database) == before
    assert "0 log entries, 0 alerts, 0 deliveries" in cli("audit", "load", path).out
    assert audit(database) == before


def test_an_earthquake_stays_with_final_readings_that_came_on_a_later_track(database, path):
    for track, ago in (("first", "31 days"), ("late", "29 days"), ("same id", "50 days")):
        earthquake(database, track, ago)
    sql(
        database,
        """UPDATE preshake.event_log SET readings_final = track = 'late', origin_time = now()
           - CASE track WHEN 'same id' THEN interval '50 days' ELSE '31 days' END""",
    )
    archive_audit(database, path, MONTH_AGO, prune=True)
    assert tracks(audit(database)["event_log"]) == ["first", "late"]


def test_the_last_two_hours_stay(database, cli, path):
    earthquake(database, "recent", "110 minutes")
    refuse(database, "110 minutes")
    said = cli("audit", "archive", path, "--before", "2999-01-01", "--prune")
    assert ("No file was written" in said.out, "last two hours" in said.err) == (True, True)
    assert not any(path.parent.iterdir())
    earthquake(database, "earlier", "130 minutes")
    cli("audit", "archive", path, "--older-than-days", 0, "--prune")
    assert tracks(audit(database)["event_log"]) == ["recent"]
    assert len(audit(database)["refused_messages"]) == 1


def test_rows_that_arrive_meanwhile_stay(database, path, old):
    def arrive():
        earthquake(database, "old", "40 days", users=3)
        deliver(database, old, "40 days", channel="webhook 1")
        refuse(database, "40 days")

    archive_audit(database, path, MONTH_AGO, prune=True, progress=once_written(arrive))
    assert [len(rows) for rows in audit(database).values()] == [1, 3, 2, 1]
    assert [len(table_in(path, table)) for table in TABLES] == [1, 2, 2, 1]


@pytest.mark.parametrize(
    "change",
    [
        "UPDATE preshake.deliveries SET state = 'delivered'",
        """CREATE TEMP TABLE one AS TABLE preshake.alerts LIMIT 1;
        UPDATE one SET id = 99, alert_id = 'late'; INSERT INTO preshake.alerts TABLE one""",
    ],
)
def test_a_change_to_what_was_archived_undoes_the_run(database, path, old, change):
    changed = []
    meanwhile = once_written(lambda: sql(database, change) or changed.append(audit(database)))
    with pytest.raises(StoreError, match="changed meanwhile"):
        archive_audit(database, path, MONTH_AGO, prune=True, progress=meanwhile)
    assert [audit(database)] == changed
    assert not any(path.parent.iterdir())


@pytest.mark.parametrize("fault", ["full disk", "bad disk", "lost row", "interrupt"])
def test_a_failure_prunes_nothing_and_leaves_no_file(database, path, old, monkeypatch, fault):
    before, add, finish = audit(database), ArchiveWriter.add, ArchiveWriter.finish

    def fail(writer, table, blocks):
        next(blocks)
        raise OSError(errno.ENOSPC, "full") if fault == "full disk" else KeyboardInterrupt

    def spoil(writer, manifest):
        finish(writer, manifest)
        with writer.draft.open("r+b") as file:
            os.pwrite(file.fileno(), b"\0" * 9, 100)

    def lose(writer, table, blocks):
        return add(writer, table, [b"".join(blocks)[:-9]])

    faults = {"bad disk": ("finish", spoil), "lost row": ("add", lose)}
    monkeypatch.setattr(ArchiveWriter, *faults.get(fault, ("add", fail)))
    with pytest.raises((OSError, InputError, StoreError, KeyboardInterrupt)):
        archive_audit(database, path, MONTH_AGO, prune=True)
    assert audit(database) == before
    assert not any(path.parent.iterdir())


def test_no_file_is_overwritten(database, cli, path, old):
    before, appear = audit(database), once_written(lambda: path.write_text("mine"))
    with pytest.raises(ConflictError, match="exists already"):
        archive_audit(database, path, MONTH_AGO, prune=True, progress=appear)
    said = cli("audit", "archive", path, "--older-than-days", 1, "--prune", fails=True)
    assert "exists already" in said.err
    assert (list(path.parent.iterdir()), path.read_text()) == ([path], "mine")
    assert audit(database) == before


def test_damage_is_found_and_loads_nothing(database, cli, path, old):
    manifest = archive_audit(database, path, MONTH_AGO, prune=True)
    whole, refused = path.read_bytes(), 0
    for at in range(len(whole)):
        spoilt = whole[:at] + bytes([whole[at] ^ 0xFF]) + whole[at + 1 :]
        try:
            assert verify_archive(saved(path.with_name("bad.zip"), spoilt)).rows == manifest.rows
        except InputError:
            refused += 1
    assert refused > len(whole) / 2  # The rest are such as a member's date.
    edited = rewritten(path, "deliveries.csv", lambda it: it.replace(b"retrying", b"delivered"))
    with pytest.raises(InputError, match=r"damaged in deliveries\.csv"):
        load_archive(database, edited)
    cut = saved(path.with_name("cut.zip"), whole[:-99])
    for command in ("verify", "load"):
        assert "is damaged" in cli("audit", command, cut, fails=True).err
    newer = rewritten(path, "preshake-audit.json", lambda it: it.replace(b'n": "0', b'n": "9'))
    assert "newer preshake" in cli("audit", "load", newer, fails=True).err
    assert not any(audit(database).values())


def test_an_archive_loads_into_a_store_that_has_used_its_ids(database, path):
    deliver(database, earthquake(database, "theirs", "40 days", source="key 7"), "40 days")
    archive_audit(database, path, MONTH_AGO)
    sql(database, "TRUNCATE preshake.event_log, preshake.deliveries RESTART IDENTITY CASCADE")
    earthquake(database, "ours", "1 day", users=1)
    assert list(load_archive(database, path).values()) == [1, 2, 2, 0, 0, 0, 0]
    earthquake(database, "next", "1 s")
    assert tracks(audit(database)["event_log"]) == ["next", "ours", "theirs"]
    assert scalar(database, "SELECT nextval('preshake.api_keys_id_seq')") == 8


def test_a_server_may_archive_but_neither_prune_nor_load(demo, login, cli, path, monkeypatch):
    earthquake(demo, "old", "40 days")
    monkeypatch.setenv("PRESHAKE_DATABASE_URL", login("service"))
    said = cli("audit", "archive", path, "--older-than-days", 30, "--prune", fails=True)
    assert "may not prune the audit" in said.err
    assert not any(path.parent.iterdir())
    cli("audit", "archive", path, "--older-than-days", 30)
    assert "may not load an archive" in cli("audit", "load", path, fails=True).err


def test_bad_arguments_are_named(database, cli, path):
    for arguments, expected in (
        ((path,), "give either"),
        ((path, "--before", "2025-01-01", "--older-than-days", 1), "give either"),
        ((path, "--before", "last year"), "--before: must be a date"),
        ((path, "--before", "2025-01-01T08:00"), "with its zone"),
        ((path, "--before", "0001-01-01T00:00+08:00"), "--before: must be a date"),
        ((path.parent, "--older-than-days", 1), "this is a folder"),
        ((path / "in.zip", "--older-than-days", 1), "old.zip/in.zip: there is no folder"),
    ):
        assert expected in cli("audit", "archive", *arguments, fails=True).err
    assert "No such file" in cli("audit", "verify", path, fails=True).err
