import contextlib
import functools
import gc
import io
import os
import sys
from types import SimpleNamespace

# NumPy, SciPy and PostGIS's GDAL each load OpenBLAS, whose idle threads keep the cores busy.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import psycopg
import pytest
import typer.main
from hypothesis import settings
from litestar.testing import TestClient

from preshake.api.app import create_app
from preshake.api.settings import Settings
from preshake.cli import example, output
from preshake.cli.main import main
from preshake.core.keys import Grant
from preshake.store.database import Database
from preshake.store.keys import create_key
from tests import postgis
from tests.support import ROOT, postgis_preloaded, reusing_connections, sql

settings.register_profile("quick", derandomize=True, deadline=None, database=None)
settings.load_profile("quick")

# Typer would read every command's signature again for each command that is run.
_command_tree = functools.cache(typer.main.get_command)
_LONGEST_FIRST = [
    "tests/test_manual.py",
    "tests/api/test_console.py",
    "tests/store/snapshots/test_cold_start.py",
    "tests/test_agreement.py",
    "tests/alerts/test_outages.py",
    "tests/core/test_compiler.py",
    "tests/test_packaging.py",
    "tests/cli/test_commands.py",
    "tests/api/routes/test_fuzzed_requests.py",
    "tests/store/test_backup.py",
]


def pytest_configure():
    gc.set_threshold(50_000)  # As in the command and the server.


def pytest_collection_modifyitems(config, items):
    """Have parallel workers start with the longest files, so that they all end together."""
    if hasattr(config, "workerinput"):
        rank = {ROOT / name: at for at, name in enumerate(_LONGEST_FIRST)}
        items.sort(key=lambda item: rank.get(item.path, len(rank)))


def pytest_collection_finish():
    gc.freeze()  # What has been imported need not be searched for garbage again and again.


@pytest.fixture(autouse=True)
def _own_home(monkeypatch, tmp_path):
    """No test may reach the store of whoever runs it."""
    monkeypatch.setenv("PRESHAKE_HOME", str(tmp_path / "home"))
    monkeypatch.delenv("PRESHAKE_DATABASE_URL", raising=False)


@pytest.fixture(scope="session")
def server_url():
    with contextlib.ExitStack() as stack:
        with postgis_preloaded():
            url = stack.enter_context(postgis.server())
        yield url


@pytest.fixture(scope="session")
def template_url(server_url):
    with postgis.scratch_database(server_url) as url:
        Database.open(url, upgrade=True).close()
        yield url


@pytest.fixture(scope="session")
def example_url(server_url, template_url):
    """The example, to copy, with only the maps that the tests can work out for themselves."""
    with postgis.scratch_database(server_url, template_url) as url:
        with Database(url) as database:
            example.install(database, ["ipe"])
        yield url


@contextlib.contextmanager
def _in_use(server_url, like, monkeypatch):
    with (
        postgis.scratch_database(server_url, like) as url,
        reusing_connections(url),
        Database(url) as database,
    ):
        monkeypatch.setenv("PRESHAKE_DATABASE_URL", url)
        yield database


@pytest.fixture
def database(server_url, template_url, monkeypatch, _own_home):
    """An empty store, which commands use too."""
    with _in_use(server_url, template_url, monkeypatch) as database:
        yield database


@pytest.fixture
def demo(server_url, example_url, monkeypatch, _own_home):
    """A copy of the example, which commands use too."""
    with _in_use(server_url, example_url, monkeypatch) as database:
        yield database


@pytest.fixture
def cli(monkeypatch):
    """Run a command in this process. Any exception but an exit fails the test, as a traceback."""
    monkeypatch.setattr(typer.main, "get_command", _command_tree)
    # A command that takes over a second reports its progress, so a busy machine would say more.
    monkeypatch.setattr(output, "time", SimpleNamespace(monotonic=lambda: 0))

    def run(*arguments, fails=False):
        monkeypatch.setattr(sys, "argv", ["preshake", *map(str, arguments)])
        out, err = (io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True) for _ in range(2))
        with (
            contextlib.redirect_stdout(out),
            contextlib.redirect_stderr(err),
            pytest.raises(SystemExit) as ended,
        ):
            main()
        code = ended.value.code
        said = err.buffer.getvalue().decode() + (code if isinstance(code, str) else "")
        assert bool(code) == fails, said
        return SimpleNamespace(out=out.buffer.getvalue().decode(), err=said)

    return run


@pytest.fixture
def login(demo, cli):
    made = []

    def url(role):
        made.append(cli("db", "url", "--role", role).out.strip())
        return made[-1]

    yield url
    for name in {psycopg.conninfo.conninfo_to_dict(each)["user"] for each in made}:
        sql(demo, f"DROP ROLE {name}")


@pytest.fixture
def serve(tmp_path):
    """Start the application on a database, and return an HTTP client with a key of each role."""
    with contextlib.ExitStack() as stack:

        def start(database, public_reads=True, keys=True, **more):
            with database.transaction() as connection:
                roles = ("reader", "publisher", "admin") if keys else ()
                keys = {role: create_key(connection, Grant(role)) for role in roles}
            app = create_app(Settings(database.url, public_reads, **more))
            client = stack.enter_context(TestClient(app, raise_server_exceptions=False))
            for role, key in keys.items():
                setattr(client, role, {"Authorization": f"Bearer {key}"})
            return client

        yield start


@pytest.fixture(scope="module")
def own_cluster():
    with contextlib.ExitStack() as stack:
        with postgis_preloaded():
            cluster, url = stack.enter_context(postgis.private_cluster())
        Database.open(url, upgrade=True).close()
        yield cluster, url


@pytest.fixture
def fragile(own_cluster):
    """A store on a cluster that the test may stop."""
    cluster, url = own_cluster
    with (
        postgis.scratch_database(url.removesuffix("/preshake") + "/postgres", url) as copy,
        Database(copy) as database,
    ):
        database.cluster = cluster
        try:
            yield database
        finally:
            cluster.start()
