"""Callers' allowances of heavy work, and the room that streams leave."""

import http.client
import json
import resource
from contextlib import ExitStack, closing
from urllib.parse import urlsplit

import pytest
from litestar.exceptions import TooManyRequestsException
from websockets.exceptions import InvalidStatus
from websockets.sync.client import connect

from preshake.api.limits import allowances
from preshake.api.limits.allowances import Allowances, caller_of
from preshake.api.limits.connections import Connections
from preshake.api.limits.middleware import HEAVY_READS
from preshake.api.settings import Limits
from preshake.core.errors import InputError
from preshake.core.keys import Grant
from tests.alerts.support import logged, quake, stock
from tests.support import KANGDING, eventually, fill, running, user

MANY_SITES = KANGDING | {"sites": [{"lat": 30, "lon": 102}] * 2001}


def test_each_caller_has_its_own_rate_and_light_work_has_none(database, serve):
    keys = stock(database)
    client = serve(database, limits=Limits(heavy_per_minute=2))
    for headers in (keys.publisher, keys.near, {}):
        assert client.post("/v1/assess", json=MANY_SITES, headers=headers).status_code == 200
        assert client.get("/v1/stations", headers=headers).status_code == 200
        for refused in (
            client.post("/v1/assess", json=MANY_SITES, headers=headers),
            client.get("/v1/assess", params=KANGDING | {"map_set": "given"}, headers=headers),
            client.get("/v1/assess/grid", params=KANGDING, headers=headers),
            client.get("/v1/console/users", headers=headers),
            client.get("/v1/geography", headers=headers),
            client.get("/v1/events/q", headers=headers),
            client.get("/v1//regions/xsh/cells/", headers=headers),
        ):
            assert (refused.status_code, refused.json()["status"]) == (429, 429)
            assert refused.headers["content-type"] == "application/problem+json"
            assert 1 <= int(refused.headers["retry-after"]) <= 30
        assert client.get("/v1/assess", params=KANGDING, headers=headers).status_code == 200
        assert client.get("/health/ready", headers=headers).status_code == 200
    assert client.post("/v1/events", json=quake(), headers=keys.publisher).status_code == 202
    assert client.get("/v1/events/q/alerts", headers=keys.near).status_code == 200
    assert client.get("/v1/events/q/alerts").status_code == 429
    assert client.get("/v1/stations", headers={"Authorization": "Bearer no"}).status_code == 401
    paths = client.get("/docs/openapi.json").json()["paths"]
    assert all("429" in paths[each]["get"]["responses"] for each in {*HEAVY_READS, "/v1/assess"})


def test_all_of_many_plain_users_are_heavy(database, serve):
    fill(database, users=[user(str(at), 30, 102) for at in range(2001)])
    client, asked = serve(database, limits=Limits(heavy_per_minute=1)), KANGDING | {"users": "all"}
    assert len(client.get("/v1/assess", params=asked).json()["users"]) == 2001
    assert client.get("/v1/assess", params=asked).status_code == 429


def test_an_allowance_is_earned_back_and_few_callers_are_remembered(monkeypatch):
    clock = [0.0]
    monkeypatch.setattr(allowances, "monotonic", lambda: clock[0])
    monkeypatch.setattr(allowances, "_MOST_CALLERS", 3)
    limiter = Allowances(Limits(heavy_per_minute=7))

    def spend(caller):
        with limiter.spend(caller):
            pass

    for _ in range(7):
        spend("a")
    with pytest.raises(TooManyRequestsException) as refused:
        spend("a")
    clock[0] += int(refused.value.headers["Retry-After"])
    spend("a")
    with pytest.raises(TooManyRequestsException):
        spend("a")
    for other in "bcda":
        spend(other)


def test_callers_without_a_key_are_told_apart_by_network():
    def named(host):
        return caller_of(Grant("reader"), {"client": (host, 1)})

    assert named("2001:db8::1") == named("2001:db8::2") != named("2001:db8:0:1::1")
    assert named("::ffff:192.0.2.1") == named("192.0.2.1") != named("::ffff:192.0.2.2")


@pytest.mark.parametrize("text", ["0", "-1", "2.5", "many", "9" * 30])
def test_a_bad_limit_names_its_variable(monkeypatch, text):
    monkeypatch.setenv("PRESHAKE_MAX_STREAMS", text)
    with pytest.raises(InputError, match="PRESHAKE_MAX_STREAMS: must be"):
        Limits.from_environment()


def test_the_streams_of_a_dead_worker_are_forgotten(monkeypatch):
    connections = Connections(streams=1)
    with monkeypatch.context() as patched:
        patched.setattr("os.getpid", lambda: 2**31 - 1)
        connections.join()
    never_ended = connections.stream()
    assert never_ended.__enter__()
    connections.join()
    with connections.stream() as first, connections.stream() as second:
        assert (first, second) == (True, False)


def test_a_full_server_still_takes_messages(database, tmp_path):
    """With 200 descriptors, its two workers hold 100 streams between them."""
    keys = stock(database)
    with (
        (tmp_path / "log").open("w") as log,
        running(
            *("serve", "--port", 0, "--workers", 2),
            env={"PRESHAKE_HEAVY_AT_ONCE": "1"},
            stderr=log,
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_NOFILE, (200, 200)),
        ) as server,
        ExitStack() as stack,
    ):
        host = urlsplit(server.url).netloc

        def connection():
            return stack.enter_context(closing(http.client.HTTPConnection(host, timeout=60)))

        def ask(path, key=keys.reader, body=None):
            asking = connection()
            asking.request("POST" if body else "GET", path, body and json.dumps(body), key)
            return stack.enter_context(asking.getresponse())

        def websocket():
            return connect(f"ws://{host}/v1/stream", additional_headers=keys.reader, proxy=None)

        eventually(lambda: (tmp_path / "log").read_text().count("holds only 100 streams") == 2)
        first = stack.enter_context(websocket())
        assert {ask("/v1/stream").status for _ in range(99)} == {200}
        surplus = ask("/v1/stream")
        assert (surplus.status, surplus.will_close) == (503, True)
        assert surplus.headers["retry-after"]
        assert "100 streams" in json.load(surplus)["detail"]
        with pytest.raises(InvalidStatus) as refused:
            websocket()
        assert refused.value.response.status_code == 503
        assert refused.value.response.headers["retry-after"]

        # A long body that never ends is a heavy request that stays under way, on one worker.
        stalled = connection()
        stalled.request(
            "POST", "/v1/assess", b" " * 2**18, keys.reader | {"Content-Length": "1000000"}
        )
        eventually(lambda: ask("/v1/stations").status == 429)
        assert ask("/v1/stations", keys.admin).status == 200

        # These connections are all left open, and yet they never fill the server.
        checks = [ask("/health/ready") for _ in range(300)]
        assert {each.status for each in checks} == {200}
        assert any(each.will_close for each in checks)
        message = ask("/v1/events", keys.publisher, quake())
        assert (message.status, message.will_close) == (202, False)
        eventually(lambda: json.loads(first.recv(20)).get("event_id") == "q")
        first.close()
        eventually(lambda: ask("/v1/stream").status == 200)
    assert [each for each in logged(tmp_path / "log") if each["level"] == "error"] == []
