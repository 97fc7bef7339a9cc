"""Back up and restore the whole store.

A backup is a zip file with a manifest and each table in COPY's text format. It holds no SQL, and
needs no PostgreSQL client programs.
"""

import json
import zipfile
import zlib
from pathlib import Path
from typing import Any

from alembic import command
from psycopg import sql
from sqlalchemy import Connection

from preshake.core.errors import InputError
from preshake.core.progress import Progress, no_progress
from preshake.migrations import HEAD
from preshake.migrations.runner import alembic_config, upgrade
from preshake.models import Base
from preshake.store.database import Database, Driver, driver_of
from preshake.store.home import replacing

_MANIFEST = "preshake-backup.json"
_NOT_DATA = ("alembic_version", "revisions", "user_edits", "relay")
_COLUMNS = """
    SELECT c.relname, array_agg(a.attname::text ORDER BY a.attname)
    FROM pg_class c JOIN pg_attribute a ON a.attrelid = c.oid
    WHERE c.relnamespace = 'preshake'::regnamespace AND c.relkind = 'r'
      AND a.attnum > 0 AND NOT a.attisdropped AND a.attgenerated = ''
    GROUP BY c.relname
"""
_COUNTERS = """
    SELECT sequencename, last_value FROM pg_sequences
    WHERE schemaname = 'preshake' AND last_value IS NOT NULL
"""


def backup(database: Database, path: Path, progress: Progress = no_progress) -> dict[str, int]:
    """Write the store as of one instant, and return the rows of each table."""
    with database.transaction() as connection, replacing(path, 0o600) as file:
        driver = driver_of(connection)
        driver.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY")
        driver.execute("SET LOCAL datestyle = ISO")
        tables, rows = _tables(driver), dict[str, int]()
        with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            for table, columns in tables.items():
                progress(len(rows), len(tables))
                cursor = driver.cursor()
                with (
                    archive.open(f"{table}.tsv", "w", force_zip64=True) as member,
                    cursor.copy(_copy(table, columns, "TO STDOUT")) as copy,
                ):
                    for block in copy:
                        member.write(block)
                rows[table] = cursor.rowcount
            counters: dict[str, int] = dict(driver.execute(_COUNTERS).fetchall())
            manifest = {"revision": HEAD, "rows": rows, "counters": counters}
            archive.writestr(_MANIFEST, json.dumps(manifest, indent=2))
    return rows


def holds_data(database: Database) -> bool:
    with database.driver() as driver:
        probe = sql.SQL("SELECT FROM preshake.{} LIMIT 1")
        return any(
            driver.execute(probe.format(sql.Identifier(it))).rowcount for it in _tables(driver)
        )


def read_manifest(path: Path) -> dict[str, Any]:
    try:
        with zipfile.ZipFile(path) as archive:
            manifest = json.loads(archive.read(_MANIFEST))
        checked = {"revision": str(manifest["revision"])}
        parts = {each: dict(manifest[each]) for each in ("rows", "counters")}
    except (zipfile.BadZipFile, zlib.error, KeyError, ValueError, TypeError):
        raise InputError(f"{path}: is truncated, or is not a preshake backup") from None
    if checked["revision"] > HEAD:
        raise InputError(f"{path}: was made by a newer preshake than this one")
    return checked | parts


def restore(database: Database, path: Path, progress: Progress = no_progress) -> dict[str, int]:
    """Replace everything in the store, in one transaction. An older backup is migrated."""
    manifest = read_manifest(path)
    try:
        with database.transaction() as connection, zipfile.ZipFile(path) as archive:
            _load(connection, archive, manifest, progress)
    except (zipfile.BadZipFile, zlib.error, EOFError, KeyError, InputError) as error:
        raise InputError(f"{path}: is damaged, and nothing was restored: {error}") from None
    return dict(manifest["rows"])


def _load(
    connection: Connection, archive: zipfile.ZipFile, manifest: dict[str, Any], progress: Progress
) -> None:
    driver = driver_of(connection)

    def for_tables(statement: str) -> None:
        for table in _tables(driver):
            driver.execute(sql.SQL(statement).format(sql.Identifier("preshake", table)))

    # Derived rows are in the backup too, so the triggers that would make them must rest.
    for_tables("ALTER TABLE {} DISABLE TRIGGER USER")
    every = sql.SQL(", ").join(sql.Identifier("preshake", each) for each in _tables(driver))
    driver.execute(sql.SQL("TRUNCATE {} RESTART IDENTITY").format(every))
    if manifest["revision"] != HEAD:
        command.downgrade(alembic_config(connection), manifest["revision"])
    tables = _tables(driver)
    for done, (table, columns) in enumerate(tables.items()):
        progress(done, len(tables))
        cursor = driver.cursor()
        with (
            archive.open(f"{table}.tsv") as member,
            cursor.copy(_copy(table, columns, "FROM STDIN")) as copy,
        ):
            while block := member.read(2**20):
                copy.write(block)
        if cursor.rowcount != manifest["rows"][table]:
            raise InputError(f"{table} lacks rows")
    for name, value in manifest["counters"].items():
        driver.execute("SELECT setval(format('preshake.%%I', %s::text), %s)", [name, value])
    driver.execute("SET CONSTRAINTS ALL IMMEDIATE")
    for_tables("ALTER TABLE {} ENABLE TRIGGER USER")
    upgrade(connection)
    driver.execute("UPDATE preshake.revisions SET token = gen_random_uuid(); NOTIFY preshake")


def _tables(driver: Driver) -> dict[str, list[str]]:
    """Our tables with their stored columns, each after those that it refers to."""
    present: dict[str, list[str]] = dict(driver.execute(_COLUMNS).fetchall())
    ours = (each.name for each in Base.metadata.sorted_tables if each.name not in _NOT_DATA)
    return {name: present[name] for name in ours if name in present}


def _copy(table: str, columns: list[str], direction: str) -> sql.Composed:
    listed = sql.SQL(", ").join(map(sql.Identifier, columns))
    return sql.SQL("COPY preshake.{} ({}) {}").format(
        sql.Identifier(table), listed, sql.SQL(direction)
    )
