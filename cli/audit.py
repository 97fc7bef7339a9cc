"""preshake audit."""

from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta
from pathlib import Path
from typing import Annotated

import typer

from preshake.cli.output import progress, say
from preshake.cli.session import open_database
from preshake.cli.writing import check_writable
from preshake.core.errors import InputError

app = typer.Typer(
    help="Move old earthquakes between files and the audit, the record of messages and alerts."
)

_NOUNS = {
    "event_log": "log entries",
    "alerts": "alerts",
    "deliveries": "deliveries",
    "refused_messages": "refused messages",
}
_NOUNS_IF_ANY = {"readings": "readings", "conditioned_maps": "conditioned maps", "scores": "scores"}


@app.command()
def archive(
    file: Annotated[Path, typer.Argument(help="The zip file to write. It must not exist yet.")],
    before: Annotated[
        str | None,
        typer.Option(
            metavar="DATE",
            help="Archive what is older than this: a date such as 2025-01-01 (UTC), or a time "
            "with its zone.",
        ),
    ] = None,
    older_than_days: Annotated[
        int | None,
        typer.Option(
            min=0,
            max=36_500,
            help="Archive what is older than this many days, in place of --before.",
        ),
    ] = None,
    prune: Annotated[
        bool,
        typer.Option(
            "--prune", help="Delete the archived rows from the audit once the file is verified."
        ),
    ] = False,
) -> None:
    """Write whole earthquakes from before a date to a file, and verify it against the database."""
    from preshake.store.earthquakes.archive import archive_audit

    asked = _cutoff(before, older_than_days)
    check_writable(file)
    with open_database() as database, progress("Writing and verifying tables") as report:
        done = archive_audit(database, file, asked, prune=prune, progress=report)
    if done.before < asked:
        say(
            "note: the last two hours are left out, because servers may still be writing those rows"
        )
    if done.unfinished:
        say(
            f"note: {done.unfinished:,} older events stay in the audit, because their earthquakes "
            "have later messages, or rows that were written in the last two hours"
        )
    if not any(done.rows.values()):
        print(
            f"Nothing from before {_in_utc(done.before)} is ready to archive. No file was written."
        )
        return
    print(f"Wrote and verified {file}: {audit_rows(done.rows)} from before {_in_utc(done.before)}.")
    if prune:
        print("Those rows were pruned (deleted) from the audit.")
    else:
        print("Nothing was pruned. To delete archived rows from the audit, add --prune.")


@app.command()
def verify(
    file: Annotated[Path, typer.Argument(help="A file that `preshake audit archive` wrote.")],
) -> None:
    """Check that an archive is as it was written. This needs no database."""
    from preshake.store.earthquakes.archive_file import verify_archive

    manifest = verify_archive(file)
    print(f"{file} is whole: {audit_rows(manifest.rows)} from before {_in_utc(manifest.before)}.")


@app.command()
def load(
    file: Annotated[Path, typer.Argument(help="A file that `preshake audit archive` wrote.")],
) -> None:
    """Add an archive's rows to the audit. Rows that are already there are skipped."""
    from preshake.store.earthquakes.archive import load_archive
    from preshake.store.earthquakes.archive_file import verify_archive

    verify_archive(file)
    with open_database() as database, progress("Loading tables") as report:
        added = load_archive(database, file, report)
    print(f"Added {audit_rows(added)}.")


def audit_rows(rows: dict[str, int]) -> str:
    """Put the number of rows of each table in words."""
    nouns = _NOUNS | {table: noun for table, noun in _NOUNS_IF_ANY.items() if rows.get(table)}
    return ", ".join(f"{rows[table]:,} {noun}" for table, noun in nouns.items())


def _cutoff(before: str | None, older_than_days: int | None) -> datetime:
    if before is None and older_than_days is not None:
        return datetime.now(UTC) - timedelta(days=older_than_days)
    if before is None or older_than_days is not None:
        raise InputError("give either --before DATE or --older-than-days N, but not both")
    with suppress(ValueError):
        return datetime.combine(date.fromisoformat(before), time(), UTC)
    with suppress(ValueError, OverflowError):
        if (moment := datetime.fromisoformat(before)).tzinfo:
            return moment.astimezone(UTC)
    raise InputError(
        "must be a date such as 2025-01-01, or a time with its zone such as "
        f"2025-01-01T08:00+08:00, not {before[:70]!r}",
        "--before",
    )


def _in_utc(moment: datetime) -> str:
    return f"{moment.astimezone(UTC):%Y-%m-%d %H:%M:%S} UTC"
