"""What a database is called, and what happens when its machine stops answering."""

import ctypes
import socket
import struct
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from preshake.store import database as connections
from preshake.store.database import Database, UnavailableError
from tests.support import need

SO_ATTACH_FILTER = 26


@pytest.mark.parametrize(
    ("url", "variables", "place"),
    [
        ("postgresql://owner:secret@db:6432/live", {"PGHOST": "other"}, "db:6432/live"),
        ("postgresql://owner@a:1,b:2/live", {}, "a,b:1,2/live"),
        ("postgresql://trial@db", {}, "db:5432/trial"),
        ("postgresql:///live?hostaddr=192.0.2.7", {}, "192.0.2.7:5432/live"),
        ("postgresql://", {"PGHOST": "db", "PGPORT": "7", "PGDATABASE": "trial"}, "db:7/trial"),
        ("service=trial", {}, "service trial"),
        ("service=centre dbname=trial", {}, "service centre (dbname=trial)"),
        (
            "postgresql://postgres.trial@pooler/postgres",
            {},
            "pooler:5432/postgres (logins ending in .trial)",
        ),
    ],
)
def test_the_label_tells_databases_apart(url, variables, place, monkeypatch):
    """Snapshots are filed by it, so one database must not start from another's. Nothing connects."""
    for name in ("PGHOST", "PGHOSTADDR", "PGPORT", "PGDATABASE", "PGUSER", "PGSERVICE"):
        monkeypatch.delenv(name, raising=False)
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    assert Database(url).label == f"the database at {place}"


def test_a_query_to_a_machine_that_has_vanished_ends_in_an_error(database, monkeypatch):
    """The follower could otherwise wait for 15 minutes before it tried the standby."""
    need(sys.platform == "linux", "only Linux can drop one socket's packets")
    monkeypatch.setattr(connections, "UNANSWERED_PACKET_MS", 300)
    drop_all = ctypes.create_string_buffer(struct.pack("HBBI", 0x06, 0, 0, 0))  # BPF: return 0.
    with (
        ThreadPoolExecutor() as pool,
        database.driver() as driver,
        socket.fromfd(driver.fileno(), socket.AF_INET, socket.SOCK_STREAM) as ours,
    ):
        program = struct.pack("HP", 1, ctypes.addressof(drop_all))
        try:
            ours.setsockopt(socket.SOL_SOCKET, SO_ATTACH_FILTER, program)
        except PermissionError:
            need(False, "this system lets only root drop a socket's packets")
        query = pool.submit(driver.execute, "SELECT")
        try:
            with pytest.raises(UnavailableError, match="timed out"), database.translated():
                query.result(30)
        finally:
            if not query.done():
                ours.shutdown(socket.SHUT_RDWR)
