"""The earthquakes that would make one user act."""

from dataclasses import replace
from typing import Any

from preshake.core.assessment.arrays import ACT
from preshake.core.assessment.assess import assess
from preshake.core.assessment.atlas import Atlas
from preshake.core.assessment.query import Query
from preshake.core.geometry.grid import Cell
from preshake.core.seismology.network import Network
from preshake.core.users.table import UserTable


def exposure(
    atlas: Atlas, network: Network, user: UserTable, name: str, cell: Cell
) -> dict[str, Any]:
    """The lowest class in which an earthquake at a cell's centre makes the only user act."""
    region = atlas[name].region
    lat, lon = region.grid.centre(cell)
    place = {"cell": cell.label, "lat": lat, "lon": lon, **region.grid.cell_bounds(cell)._asdict()}
    query = Query(lat, lon, 0, users="all", region=name)
    for each in region.classes:
        found = assess(replace(query, magnitude=each.min_magnitude), atlas, network, user)
        if found.decision_of(found.reported_rows)[0] == ACT:
            shaking = found.shaking_of(found.reported_rows)
            mmi, lead_time_s = int(shaking.mmi[0]), float(shaking.lead_time_s[0])
            return place | {"magnitude": each.min_magnitude, "mmi": mmi, "lead_time_s": lead_time_s}
    return place | dict.fromkeys(("magnitude", "mmi", "lead_time_s"))
