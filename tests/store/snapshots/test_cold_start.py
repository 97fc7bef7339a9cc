"""Servers and listeners that start while their database is stopped or hangs."""

import json
import subprocess
import time
from contextlib import ExitStack, suppress

import psycopg
import pytest
from paho.mqtt import publish

from preshake.core.errors import StoreError
from preshake.core.keys import Grant
from preshake.store.database import Database
from preshake.store.keys import create_key, revoke_key
from preshake.store.snapshots import follower as following
from preshake.store.snapshots.cold_start import open_or_resume
from preshake.store.snapshots.follower import Follower
from preshake.store.snapshots.saved_snapshot import SavedSnapshot, UntrustedError
from preshake.store.snapshots.snapshot import load_snapshot
from tests import postgis, processes
from tests.alerts.feeds.support import listening, said
from tests.alerts.outages import audited, hook, hooked, hung, stopped
from tests.alerts.support import (
    Subscriber,
    broker,
    free_port,
    post,
    quake,
    receiver,
    server,
    stock,
    told,
)
from tests.support import eventually, fill, sql, user


@pytest.fixture
def store(fragile):
    fragile.keys = stock(fragile)
    return fragile


def save(database, home, ago_s=0):
    snapshot = load_snapshot(database, keys=True)
    saved = SavedSnapshot(home, database.label, keys=True)
    for part in saved.parts:
        saved.save(part, snapshot, time.time() - ago_s)
    return saved


def failure(database, home, *arguments):
    env = {"PRESHAKE_DATABASE_URL": database.url, "PRESHAKE_HOME": str(home)}
    with processes.start(*arguments, env=env, stderr=subprocess.PIPE) as process:
        try:
            code = process.wait(60)
        finally:
            process.kill()
        errors = process.stderr.read()
    assert (code, "Traceback" in errors) == (1, False), errors
    return errors


@pytest.mark.parametrize("fault", [stopped, hung])
def test_a_follower_starts_from_disk_and_catches_up(store, tmp_path, fault, monkeypatch):
    monkeypatch.setattr(following, "ANSWER_PATIENCE_S", 0)  # The database will not answer anyway.
    saved = save(store, tmp_path, ago_s=3600)
    fill(store, users=[user("later", 30, 102)])
    follower = Follower(store, keys=True, home=tmp_path)
    try:
        with fault(store):
            follower.resume()
            assert (follower.from_disk, follower.in_step) == (True, False)
            assert (len(follower.snapshot.users), len(follower.snapshot.grants)) == (3, 4)
            assert follower.age_s >= 3600
            assert follower.checked_at == pytest.approx(saved.load().checked_at, abs=1)
        eventually(lambda: follower.in_step)
        assert (follower.from_disk, len(follower.snapshot.users)) == (False, 4)
        eventually(lambda: time.time() - saved.load().checked_at < 600)
        assert len(saved.load().snapshot.users) == 4
    finally:
        follower.stop()


def test_a_locked_table_does_not_hold_up_the_start(store, tmp_path, monkeypatch):
    monkeypatch.setattr(following, "_LOAD_PATIENCE_S", 0.2)
    save(store, tmp_path)
    follower = Follower(store, home=tmp_path)
    try:
        with psycopg.connect(store.url) as other:
            other.execute("LOCK preshake.end_users")
            follower.resume()
            assert (follower.from_disk, follower.snapshot.grants) == (True, {})
        eventually(lambda: follower.in_step)
    finally:
        follower.stop()


def test_a_private_cluster_that_cannot_start():
    with postgis.private_cluster() as (cluster, url), Database.open(url, upgrade=True) as database:
        home = cluster._home
        saved = save(database, home)
        cluster.stop()
        (home / "postgres/data/postgresql.conf").write_text("not a setting")
        assert open_or_resume(home, keys=True).label == database.label
        (saved.folder / "users").unlink()
        with pytest.raises(StoreError, match=r"(?s)pg_ctl failed.*users is missing"):
            open_or_resume(home, keys=True)


def test_no_start_without_a_sound_snapshot(store, tmp_path):
    saved, serve = save(store, tmp_path / "a"), ("serve", "--port", "0")
    listen = ("listen", f"mqtt://127.0.0.1:{free_port()}/eew")
    with stopped(store):
        assert "cannot reach" in failure(store, tmp_path / "a", "key", "list")
        assert "no snapshot to start from" in failure(store, tmp_path / "new", *serve)
        users = saved.folder / "users"
        users.write_bytes(users.read_bytes().replace(b"strict", b"STRICT"))
        for command in (serve, listen):
            assert f"{users} is damaged" in failure(store, tmp_path / "a", *command)


@pytest.mark.parametrize("fault", [stopped, hung])
def test_a_server_and_a_listener_warn_from_a_cold_start(store, tmp_path, fault):
    keys, home, port, log = store.keys, tmp_path / "a", free_port(), tmp_path / "listen.log"
    saved = SavedSnapshot(home, store.label, keys=True)
    env = {"PRESHAKE_DATABASE_URL": store.url, "PRESHAKE_HOME": str(home)}
    with store.transaction() as connection:
        revoked = create_key(connection, Grant("publisher"))

    def saved_keys():
        with suppress(UntrustedError):  # Some part has not been saved yet.
            return len(saved.load().snapshot.grants)

    def ready(running):
        return running.http.get("/health/ready").json()

    with receiver() as far_end, broker("mqtt", port, tmp_path):
        with server(store, keys, home, webhook_allow=far_end.host) as first:
            eventually(lambda: saved_keys() == 5)
            hook(first, keys, far_end)
            with store.transaction() as connection:
                revoke_key(connection, revoked)
            eventually(lambda: saved_keys() == 4)
        killed_at = time.time()
        sql(store, "DELETE FROM preshake.end_users WHERE user_id = 'far'")

        outage = ExitStack()
        outage.enter_context(fault(store))
        with (
            outage,
            server(store, keys, home, "--workers", 2, webhook_allow=far_end.host) as second,
            listening(f"mqtt://127.0.0.1:{port}/eew", log, **env),
            Subscriber(second.url, keys.reader) as stream,
        ):
            away_s, health = time.time() - killed_at, ready(second)
            assert (health["following_database"], health["users"]) == (False, 3)
            assert health["snapshot_age_s"] >= away_s - 0.1
            refused = second.http.post(
                "/v1/events", json=quake(), headers={"Authorization": f"Bearer {revoked}"}
            )
            assert refused.status_code == 401

            post(second.http, quake("by-http", ago_s=45))
            assert told(stream.wait(2)) == [("near", "alert", 6), ("strict", "alert", 6)]
            eventually(lambda: "connected to a broker" in said(log))
            body = json.dumps(quake("by-broker", ago_s=1))
            publish.single("eew", body, qos=1, retain=True, hostname="127.0.0.1", port=port)
            assert {each["event_id"] for each in stream.wait(4)} == {"by-http", "by-broker"}
            eventually(lambda: len(set(hooked(far_end))) >= 2)

            made = {each["id"] for each in stream.alerts}
            outage.close()
            eventually(lambda: ready(second)["following_database"] and ready(second)["users"] == 2)
            eventually(lambda: audited(store) >= made)
