"""How commands read users' files, and the flags that settle what a file leaves open."""

import re
from collections.abc import Callable, Container, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import typer

from preshake.cli.output import print_notes, progress
from preshake.core.errors import InputError
from preshake.core.progress import Progress

if TYPE_CHECKING:
    from preshake.loaders.files.input_file import InputFile
    from preshake.loaders.ingest import Loader
    from preshake.loaders.options import ReadOptions

_Item = TypeVar("_Item")

Encoding = Annotated[
    str | None, typer.Option(help="The file's text encoding, such as gb18030 or cp1252.")
]
ColumnOrder = Annotated[
    str | None,
    typer.Option(
        metavar="A,B,...",
        help="Name every column of a file that has no header. Use '-' to skip a column.",
    ),
]
Rename = Annotated[
    list[str] | None,
    typer.Option(
        metavar="HEADING=FIELD",
        help="Read the column with this heading as this field. Repeat it for more.",
    ),
]
Layer = Annotated[str | None, typer.Option(help="The sheet, layer, band or variable to read.")]
Crs = Annotated[
    str | None, typer.Option(help="The file's coordinate system, such as EPSG:32647 or GCJ-02.")
]
SkipBadRows = Annotated[
    bool, typer.Option("--skip-bad-rows", help="Take the good rows, and list the others.")
]
FromJma = Annotated[
    bool,
    typer.Option("--from-jma", help="Convert intensities on JMA's scale to MMI."),
]
DryRun = Annotated[
    bool, typer.Option("--dry-run", help="Report what would change, and store nothing.")
]


@contextmanager
def loading(doing: str = "Reading", *, dry_run: bool = False, **flags: Any) -> Iterator["Loader"]:
    """Make a loader that shows its progress, and prints its notes once it is done.

    `flags` has the value of each flag for reading that the command takes.
    """
    from preshake.loaders.ingest import Loader

    with ExitStack() as shown:

        def begin(stage: str) -> Progress:
            shown.close()
            return shown.enter_context(progress(stage))

        loader = Loader(_options(**flags), dry_run, begin(doing), begin=begin)
        try:
            yield loader
        except InputError as error:
            _explain_absent_flags(error, flags)
            raise
    print_notes(loader.notes)


def read_file(path: Path, reader: Callable[["InputFile"], list[_Item]]) -> list[_Item]:
    """Read a file or a folder, for a command that takes no flags for reading."""
    with loading() as loader:
        return loader.read([path], reader)


def flag_of(name: str) -> str:
    """Spell a parameter's name as its flag."""
    return "--" + name.replace("_", "-")


def _options(
    columns: str | None = None, rename: list[str] | None = None, **others: Any
) -> "ReadOptions":
    from preshake.loaders.options import ReadOptions

    if crs := others.get("crs"):  # A wrong one is reported once, and not for every row.
        from preshake.loaders.gis.projection import system_of_flag

        system_of_flag(crs)
    renamed = {}
    for each in rename or ():
        heading, _, field = each.rpartition("=")
        if not (heading and field):
            raise InputError(
                f"must be HEADING=FIELD, such as 'Station code=station', not {each!r}", "--rename"
            )
        renamed[heading] = field
    order = tuple(each.strip() for each in columns.split(",")) if columns else ()
    return ReadOptions(columns=order, rename=renamed, **others)


def _explain_absent_flags(error: InputError, taken: Container[str]) -> None:
    """Add a note if a reader's error suggests a flag that this command does not take."""
    from preshake.loaders.options import ReadOptions

    suggested = set(re.findall("--[a-z-]+", str(error)))
    flags = (flag_of(each.name) for each in fields(ReadOptions) if each.name not in taken)
    if absent := [each for each in flags if each in suggested]:
        error.add_note(f"This command has no {' or '.join(absent)}, so change the file itself.")
