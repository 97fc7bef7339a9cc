"""preshake db."""

import os
from collections.abc import Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from preshake.cli.audit import audit_rows
from preshake.cli.output import progress, say
from preshake.cli.session import open_database
from preshake.cli.writing import check_writable

if TYPE_CHECKING:
    from preshake.store.backup import Restored

app = typer.Typer(help="Connect to, upgrade, back up, restore or stop the database.")


@app.command()
def url(
    role: Annotated[
        Literal["analyst", "loader", "service"] | None,
        typer.Option(
            help="Print the URL of a login with this role's rights. By default, that of the owner."
        ),
    ] = None,
) -> None:
    """Print a URL for psql, QGIS or GDAL, starting the private cluster if need be."""
    from preshake.store.home import default_home
    from preshake.store.postgres.logins import login_url
    from preshake.store.postgres.sessions import is_pooled

    with open_database() as database:
        if role is None:
            print(database.url)
            return
        print(login_url(database, role, default_home()))
        with database.driver() as connection:
            if is_pooled(connection):
                say(
                    "note: this URL leads to a connection pooler, which must know the new login. "
                    "In PgBouncer, set auth_query, or add the login to auth_file"
                )


@app.command()
def upgrade() -> None:
    """Create the schema, or bring it up to date."""
    with open_database(upgrade=True) as database:
        print(f"The schema is at revision {database.revision()}.")


@app.command()
def stop() -> None:
    """Stop the private cluster. The next command starts it again."""
    from preshake.store.home import default_home
    from preshake.store.postgres.cluster import Cluster

    stopped = Cluster(default_home()).stop()
    print("The private cluster is stopped." if stopped else "The private cluster is not running.")
    if os.environ.get("PRESHAKE_DATABASE_URL"):
        say("note: this command does not stop the database that PRESHAKE_DATABASE_URL names")


@app.command()
def backup(file: Annotated[Path, typer.Argument(help="The zip file to write.")]) -> None:
    """Write everything in the store to one file. Servers can keep running."""
    from preshake.store import backup

    check_writable(file)
    with open_database() as database, progress("Backing up tables") as report:
        rows = backup.backup(database, file, report)
    print(f"Wrote {file}: {_contents(rows)}.")


@app.command()
def restore(
    file: Annotated[Path, typer.Argument(help="A file that `preshake db backup` wrote.")],
) -> None:
    """Replace the store's contents with a backup.

    The present contents are backed up first, under PRESHAKE_HOME. The audit is kept, revoked keys
    stay revoked, and deleted webhooks stay deleted.
    """
    from preshake.store import backup
    from preshake.store.home import default_home, make_home

    backup.read_manifest(file)
    with open_database(upgrade=True) as database, progress("Restoring tables") as report:
        if held_data := backup.holds_data(database):
            kept = default_home() / f"before-restore-{datetime.now(UTC):%Y%m%dT%H%M%S.%f}.zip"
            make_home(default_home())
            backup.backup(database, kept)
            say(f"note: a backup of the store from before this restore is in {kept}")
        restored = backup.restore(database, file, report)
    print(f"Restored {_contents(restored.rows)}.")
    if held_data:
        _print_differences(restored)
    elif restored.rows["api_keys"] or restored.rows.get("webhooks"):
        say(
            "note: the store was empty, so it had no record of the keys that were revoked and the "
            "webhooks that were deleted after the backup was made. Those are in force again. "
            "To check the keys, run: preshake key list"
        )


def _print_differences(restored: "Restored") -> None:
    print(f"Kept the audit, with {audit_rows(restored.audit_rows)} that the backup lacks.")
    access = restored.access
    differences: dict[str, Sequence[int | str]] = {
        "Keys that stay revoked": access.revoked_keys,
        "Webhooks that stay deleted": access.deleted_webhooks,
        "Webhooks that stay marked as gone": access.gone_webhooks,
        "Keys dropped, since the backup lacks them": access.dropped_keys,
        "Webhooks dropped, since the backup lacks them": access.dropped_webhooks,
        "Feeds no longer expected": access.dropped_feeds,
    }
    for what, names in differences.items():
        if names:
            print(f"{what}: {', '.join(map(str, names))}.")


def _contents(rows: dict[str, int]) -> str:
    maps, stations, users = (rows[each] for each in ("scenario_maps", "stations", "end_users"))
    return f"{maps:,} maps, {stations:,} station epochs, {users:,} users"
