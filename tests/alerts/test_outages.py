"""Real processes, killed, frozen and run side by side."""

import json
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import httpx
import pytest

from preshake.store.database import Database
from tests import postgis
from tests.alerts.outages import audited, hook, hooked, hung, stopped
from tests.alerts.support import (
    PLAIN_HTTP,
    Subscriber,
    free_port,
    kill,
    logged,
    post,
    quake,
    receiver,
    server,
    stock,
    told,
)
from tests.support import KANGDING, eventually, scalar, sql

FIRST = [("near", "alert", 6), ("strict", "alert", 6)]


def test_killed_before_the_database_had_anything(fragile, tmp_path):
    keys, home = stock(fragile), tmp_path / "a"
    with receiver() as far_end:
        far_end.answers["/hook"] = 503
        with server(fragile, keys, home, webhook_allow=far_end.host) as first:
            hook(first, keys, far_end)
            with stopped(fragile):
                message = quake()
                post(first.http, message)
                post(first.http, quake("old", ago_s=999))
                made = first.http.get("/v1/events/q/alerts").json()["items"]
                eventually(lambda: far_end.requests)
                kill(first)
        assert scalar(fragile, "SELECT count(*) FROM preshake.event_log") == 0
        (journal,) = home.rglob("*.jsonl")
        with journal.open("ab") as file:
            file.write(b'{"format":1,"kind":"Ent')  # As if it had died in mid-line.
        del far_end.answers["/hook"]

        with server(fragile, keys, home, webhook_allow=far_end.host) as second:
            with Subscriber(second.url, keys.reader) as stream:
                assert [each["id"] for each in stream.wait(2)] == [each["id"] for each in made]
            assert eventually(lambda: hooked(far_end)) == hooked(far_end, 503)[:1]
            eventually(lambda: audited(fragile) == {each["id"] for each in made})
            assert post(second.http, message)["outcome"] == "duplicate"
            assert post(second.http, message | {"version": 1})["alerts"] == 0
            eventually(lambda: not list(home.rglob("*.jsonl")))
        log = sql(fragile, "SELECT event_id, map_set FROM preshake.event_log ORDER BY received_at")
        assert [tuple(each.values()) for each in log] == [
            ("q", "given"),
            ("old", None),
            ("q", None),
            ("q", "given"),
        ]

        # Nothing that was delivered goes out again, even from a machine with no journal.
        with server(fragile, keys, tmp_path / "b", webhook_allow=far_end.host) as third:
            post(third.http, {"id": "q", "cancel": True})
            eventually(lambda: len(hooked(far_end)) > 1)
            assert len(hooked(far_end)) == len(set(hooked(far_end))) == 2


@pytest.mark.parametrize("fault", [stopped, hung])
def test_two_workers_warn_without_the_database(fragile, tmp_path, fault):
    keys = stock(fragile)
    with receiver() as far_end, ExitStack() as stack:
        running = stack.enter_context(
            server(fragile, keys, tmp_path / "a", "--workers", 2, webhook_allow=far_end.host)
        )
        hook(running, keys, far_end)

        def fresh(method, path, **options):
            """On a new connection, which may fall to either worker."""
            url, headers = running.url + path, options.pop("headers", keys.publisher)
            return httpx.request(method, url, headers=headers, **PLAIN_HTTP, **options)

        eventually(lambda: len(list((tmp_path / "a").rglob("*.bell"))) == 2)
        eventually(
            lambda: all(
                fresh("GET", "/v1/webhooks", headers=keys.admin).json()["total"] for _ in range(12)
            )
        )
        streams = [stack.enter_context(Subscriber(running.url, keys.near)) for _ in range(16)]
        assert "preshake_streams 16.0" in running.http.get("/metrics").text
        with fault(fragile):
            messages = quake(), quake(version=1, magnitude=6.6), {"id": "q", "cancel": True}
            for count, message in enumerate(messages, 1):
                assert fresh("POST", "/v1/events", json=message).json()["recorded"]
                eventually(lambda count=count: len(hooked(far_end)) == count)
            for each in streams:
                assert [it["type"] for it in each.wait(3)] == ["alert", "update", "cancel"]
            assert hooked(far_end) == streams[0].ids
        eventually(lambda: len(audited(fragile)) == 8)
        eventually(lambda: scalar(fragile, "SELECT count(*) FROM preshake.deliveries") == 3)
        assert "Traceback" not in running.log.read_text()


def test_two_servers(database, tmp_path):
    keys = stock(database)
    with (
        receiver() as far_end,
        server(database, keys, tmp_path / "a", webhook_allow=far_end.host) as one,
        server(database, keys, tmp_path / "b", webhook_allow=far_end.host) as two,
    ):
        hook(one, keys, far_end)
        eventually(lambda: two.http.get("/v1/webhooks", headers=keys.admin).json()["total"])
        with Subscriber(one.url, keys.near) as on_one, Subscriber(two.url, keys.near) as on_two:
            post(one.http, quake())
            post(two.http, quake(version=1, magnitude=6.6))
            with ThreadPoolExecutor(4) as pool:
                for number in range(10):
                    retried = quake(f"retried {number}")
                    list(pool.map(post, [one.http, two.http] * 2, [retried] * 4))
            post(one.http, quake("last"))
            for stream in (on_one, on_two):
                assert told(stream.wait(13)) == [("near", "alert", 6)] * 12 + [
                    ("near", "update", 7)
                ]
                assert len(set(stream.ids)) == 13
        eventually(
            lambda: (
                scalar(
                    database, "SELECT count(*) FROM preshake.event_log WHERE outcome <> 'review'"
                )
                == 43
            )
        )
        assert len(audited(database)) == 5 + 11 * 2
        eventually(lambda: set(hooked(far_end)) == set(on_one.ids))
        assert len(hooked(far_end)) == 13
        assert told(two.http.get("/v1/events/retried 3/alerts").json()["items"]) == FIRST

        # A subscriber carries on at the other server.
        post(one.http, quake("last", version=1, magnitude=6.6))
        with Subscriber(two.url, keys.near | {"Last-Event-ID": on_one.ids[-1]}) as moved:
            assert told(moved.wait(1)) == [("near", "update", 7)]


def test_another_server_takes_over_a_dead_one_s_deliveries(database, tmp_path):
    keys = stock(database)
    with (
        receiver() as far_end,
        server(database, keys, tmp_path / "a", webhook_allow=far_end.host) as one,
    ):
        hook(one, keys, far_end)
        far_end.answers["/hook"] = "stall"
        post(one.http, quake("left"))
        post(one.http, quake())
        eventually(lambda: far_end.requests)
        with server(database, keys, tmp_path / "b", webhook_allow=far_end.host) as two:
            kill(one)
            del far_end.answers["/hook"]
            post(two.http, quake(version=1, magnitude=6.6))
            fared = "SELECT string_agg(state, ' ' ORDER BY state) FROM preshake.deliveries"
            eventually(lambda: scalar(database, fared) == "delivered delivered replaced")
            assert hooked(far_end, "stall")[0] in hooked(far_end)
            # The alert that the update overtook must not follow it.
            got = (json.loads(each.body) for each in far_end.at("/hook"))
            assert [each["type"] for each in got if each["event_id"] == "q"] == ["update"]


def test_a_broken_disk_stops_no_warning(database, tmp_path):
    keys, home = stock(database), tmp_path / "a"
    with server(database, keys, home) as running, Subscriber(running.url, keys.reader) as stream:
        (home / "journal").rename(home / "gone")
        (home / "journal").write_text("A file where the folder should be.")
        post(running.http, quake())
        assert told(stream.wait(2)) == FIRST
        eventually(lambda: len(audited(database)) == 2)
        assert running.http.get("/health/ready").json()["journalling"] is False
        eventually(
            lambda: "cannot write the journal" in [each["message"] for each in logged(running.log)]
        )


def test_a_server_that_is_asked_to_stop_ends_its_streams_and_stores_everything(database, tmp_path):
    keys, home = stock(database), tmp_path / "a"
    with server(database, keys, home) as running, Subscriber(running.url, keys.reader):
        post(running.http, quake())
        running.terminate()
        assert running.wait() == 0
    assert len(audited(database)) == 2
    assert list(home.rglob("*.jsonl")) == list(home.rglob("*.bell")) == []


def test_failover_to_a_streaming_standby(tmp_path):
    """The topology of docs/operations.md: each server's URL names both databases."""
    with postgis.private_cluster() as (primary, url), Database.open(url, upgrade=True) as database:
        keys, ports = stock(database), [database.settings["port"], free_port()]
        hosts = ",".join(f"127.0.0.1:{each}" for each in ports)
        either = Database(
            url.replace(f"127.0.0.1:{ports[0]}", hosts) + "?target_session_attrs=read-write"
        )
        spare = url.replace(f":{ports[0]}/", f":{ports[1]}/")
        with (
            postgis.standby(primary, url, ports[1]),
            server(either, keys, tmp_path / "a") as one,
            server(either, keys, tmp_path / "b") as two,
            Subscriber(two.url, keys.near) as stream,
            ThreadPoolExecutor() as pool,
        ):
            over = threading.Event()

            def keep_asking():
                answers = []
                while not over.wait(0.02):
                    answers.append(two.http.get("/v1/assess", params=KANGDING).json()["scenario"])
                return answers

            asking = pool.submit(keep_asking)
            try:
                before = quake("before")
                post(one.http, before)
                eventually(lambda: len(audited(spare)) == 2)
                assert (
                    scalar(spare, "SELECT count(*) FROM preshake.assess(30.34, 101.737, 6.3)") == 3
                )

                primary._run("pg_ctl", "stop", "-D", "{}/data", "-m", "immediate")
                assert post(one.http, quake("between"))["alerts"] == 2
                assert scalar(spare, "SELECT pg_promote()")
                stream.wait(2)

                assert post(two.http, before)["outcome"] == "duplicate"
                edit = {"json": {"alert_mmi": 4}, "headers": keys.admin}
                assert two.http.patch("/v1/users/far", **edit).status_code == 200
                eventually(
                    lambda: len(one.http.get("/v1/assess", params=KANGDING).json()["users"]) == 3
                )
                assert post(one.http, quake("after"))["alerts"] == 3
                assert [it["event_id"] for it in stream.wait(3)] == ["before", "between", "after"]
                # A review after the edit may rightly warn "far" of the earlier earthquakes too.
                certain = """SELECT count(*) FROM preshake.alerts JOIN preshake.event_log USING (entry)
                             WHERE user_id <> 'far' OR event_id = 'after'"""
                eventually(lambda: scalar(spare, certain) == 7)
                assert {each["id"] for each in stream.wait(3)} <= audited(spare)
            finally:
                over.set()
            assert set(asking.result()) == {"INT_10_11_3"}
            assert one.http.get("/health/ready").json()["following_database"]
