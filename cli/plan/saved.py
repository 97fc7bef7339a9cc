"""Print and save a plan, and manage the saved ones."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from preshake.cli.output import AsJson, print_json, print_notes, print_table, say
from preshake.cli.session import transaction

if TYPE_CHECKING:
    from preshake.planning.plan import Plan

Name = Annotated[str | None, typer.Option(help="Save it under this name, in place of any other.")]
Report = Annotated[
    Path | None, typer.Option(metavar="FILE.html", help="By default, under PRESHAKE_HOME/reports.")
]
NoSave = Annotated[bool, typer.Option("--no-save", help="Leave the store as it is.")]


def finish(plan: "Plan", name: str | None, path: Path | None, save: bool, as_json: bool) -> None:
    from preshake.store.home import default_home, locked, replacing
    from preshake.store.plans import write_plan

    name = name or plan.kind
    summary = plan.summary | {"invented": plan.invented}
    if save or path:
        from preshake.planning.report import report

        page = report(plan, name)
        if path is None:
            with locked(default_home()):
                path = default_home() / "reports" / f"{name}.html"
                path.parent.mkdir(exist_ok=True)
        # The file takes its place only once the store has the plan.
        with replacing(path) as file:
            file.write(page.encode())
            if save:
                with transaction() as connection:
                    write_plan(
                        connection, name, plan.kind, plan.invented, summary, page, plan.layers
                    )
    if as_json:
        print_json(summary)
    else:
        print("\n".join(plan.lines))
        for table in (each for each in plan.tables if each.rows):
            print(f"\n{table.title}")
            print_table(table.headings, table.rows)
    print_notes(plan.notes + ["this rests on invented inputs"] * plan.invented)
    if path:
        say(f"{f'Saved as plan {name}. ' * save}The report is {path}")


def list_plans(as_json: AsJson = False) -> None:
    """List the saved plans."""
    from preshake.store import plans

    with transaction() as connection:
        listed = plans.list_plans(connection)
    if as_json:
        print_json(listed)
    else:
        print_table(
            ("Plan", "Kind", "Invented", "Made", "Layers"),
            (
                (
                    it.name,
                    it.kind,
                    "yes" * it.invented,
                    f"{it.created_at:%F %R}",
                    ", ".join(it.layers),
                )
                for it in listed
            ),
        )


def remove(name: str) -> None:
    """Remove a saved plan. Stations that were accepted from it stay."""
    from preshake.store.plans import remove_plan

    with transaction() as connection:
        remove_plan(connection, name)
    print(f"Plan {name} removed.")
