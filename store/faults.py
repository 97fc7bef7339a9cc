"""Read and write the mechanisms that cells take from their nearest faults."""

from collections.abc import Sequence

from sqlalchemy import Connection, delete, insert, select

from preshake import models
from preshake.core.seismology.tectonics import CellFault, Mechanism
from preshake.store.database import take_turn


def read_mechanisms(connection: Connection) -> dict[str, dict[str, Mechanism]]:
    """By region and cell."""
    found: dict[str, dict[str, Mechanism]] = {}
    for it in connection.execute(select(models.CellFault).order_by("id")):
        found.setdefault(it.region, {})[it.cell] = Mechanism(it.strike, it.dip, it.rake)
    return found


def write_faults(connection: Connection, region: str, faults: Sequence[CellFault]) -> None:
    """Replace all that a region has."""
    take_turn(connection, "maps")
    connection.execute(delete(models.CellFault).filter_by(region=region))
    if faults:
        rows = [each._asdict() | {"region": region} for each in faults]
        connection.execute(insert(models.CellFault).returning(models.CellFault.id), rows)
