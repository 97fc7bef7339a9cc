"""A throw-away store for one benchmark."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from preshake.cli import example
from preshake.core.keys import Grant, Role
from preshake.store.cluster import Cluster
from preshake.store.database import Database
from preshake.store.keys import create_key

_USERS = """
    INSERT INTO preshake.end_users (user_id, kind, geom)
    SELECT 'user-' || n, (ARRAY['surgery', 'hospital', 'school', 'factory'])[n %% 4 + 1],
           ST_Point(98 + 7 * random(), 27.5 + 6 * random(), 4326)
    FROM generate_series(1, %s) n
"""


@contextmanager
def private_cluster() -> Iterator[str]:
    with tempfile.TemporaryDirectory(prefix="preshake-bench-") as home:
        cluster = Cluster(Path(home))
        try:
            yield cluster.start()
        finally:
            cluster.stop()


def example_with_users(url: str, count: int, sets: int = 1) -> Database:
    """The example's maps and stations, with users scattered over 670 km square around it."""
    database = Database.open(url, upgrade=True)
    example.install(database, example.MODELS[:sets])
    with database.driver() as connection:
        connection.execute("TRUNCATE preshake.end_users CASCADE; SELECT setseed(0.5)")
        connection.execute(_USERS, [count])
        connection.execute("VACUUM ANALYZE")
    return database


def key_for(database: Database, role: Role) -> str:
    with database.transaction() as connection:
        return create_key(connection, Grant(role))
