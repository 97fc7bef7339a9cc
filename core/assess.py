"""From a query to an intensity, a lead time and a decision for every user."""

from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from preshake.core.atlas import Atlas, Match
from preshake.core.geo import Ints, Points
from preshake.core.intensity import allen2012_sigma, site_term
from preshake.core.query import Query
from preshake.core.risk import Risks, weigh
from preshake.core.shaking import NONE, NOWHERE, Earthquake, Shaking
from preshake.core.stations import Network
from preshake.core.timing import AlertClock, start_clock
from preshake.core.user_table import UserTable, objects

DECISIONS = ("out_of_range", "ignore", "act")
OUT_OF_RANGE, IGNORE, ACT = range(3)
_NOBODY = UserTable(
    objects([]), objects([]), objects([]), Points.of([], []), NOWHERE.mmi, np.empty(0)
)


@dataclass(frozen=True)
class Assessment:
    """The result as arrays. `shaking` and `decision` run parallel to `users`."""

    query: Query
    earthquake: Earthquake
    notes: list[str]
    sites: Shaking
    users: UserTable
    shaking: Shaking
    decision: NDArray[np.int8]
    outline_mmi: dict[int, NDArray[np.int8]]
    risks: Risks | None

    @cached_property
    def reported_rows(self) -> Ints:
        """The rows of `users` that the query asked to see."""
        if isinstance(self.query.users, str) and self.query.users == "alerted":
            return np.flatnonzero(self.decision == ACT)
        return np.arange(len(self.users))


def assess(query: Query, atlas: Atlas, network: Network, users: UserTable) -> Assessment:
    earthquake, notes = locate(query, atlas, network)
    sites = NOWHERE
    if query.sites:
        sites = earthquake.at(
            Points.of([each.lat for each in query.sites], [each.lon for each in query.sites]),
            np.array([site_term(each.vs30, each.site_increment) for each in query.sites]),
        )
    if not isinstance(query.users, str):
        users = users.take(users.rows_of(query.users))
    elif query.users == "none":
        return Assessment(query, earthquake, notes, sites, _NOBODY, NOWHERE, NOWHERE.mmi, {}, None)
    shaking, outline_mmi = earthquake.at_users(users)
    acts, risks = shaking.mmi >= users.alert_mmi, None
    if rules := users.rules:
        own = shaking[rules.rows]
        sigma = allen2012_sigma(
            *(query.magnitude, own.distance_km, earthquake.depth_km),
            *(query.magnitude_sigma, query.location_sigma_km),
            earthquake.scatter_at_users(users, rules.rows),
        )
        risks = weigh(rules, own.mmi_value, sigma, users.alert_mmi[rules.rows], own.lead_time_s)
        acts[rules.rows] = risks.acts & (own.source != NONE)
    decision = (shaking.source != NONE).view(np.int8)
    if earthquake.match.status != "below_threshold":
        decision += acts
    return Assessment(query, earthquake, notes, sites, users, shaking, decision, outline_mmi, risks)


def locate(query: Query, atlas: Atlas, network: Network) -> tuple[Earthquake, list[str]]:
    """Find the map and time the alert, with a note on whatever weakens the answer."""
    match = atlas.match(query.lat, query.lon, query.magnitude, query.region)
    depth_km = match.class_depth_km if query.depth_km is None else query.depth_km

    notes = []
    if match.status == "below_threshold":
        notes.append("The magnitude is below the lowest class, so nobody is told to act.")
    elif match.cell is None:
        where = f"region {match.region}" if match.region else "every region"
        notes.append(f"The epicentre is outside {where}: intensities are from Allen et al. 2012.")
    elif match.map is None:
        notes.append(f"{match.scenario} has no active map: intensities are from Allen et al. 2012.")
    elif match.saturated:
        notes.append("The magnitude is above the top class, whose map may understate the shaking.")
    clock = _clock(query, match, depth_km, network, notes)
    return Earthquake(query.lat, query.lon, query.magnitude, depth_km, match, clock), notes


def _clock(
    query: Query, match: Match, depth_km: float, network: Network, notes: list[str]
) -> AlertClock | None:
    waves = match.waves(depth_km)
    if query.elapsed_s is not None:
        return AlertClock("network", waves, query.elapsed_s)
    model = query.lead_time_model
    needed = match.timing.stations_needed(model)
    station_km, invented = network.nearest(
        query.lat, query.lon, needed, query.time or datetime.now(UTC)
    )
    clock = start_clock(model, waves, query.magnitude, station_km)
    if clock is None:
        notes.append(
            f"No lead times: the {model} model needs {needed} working stations at distinct sites, "
            f"and there are {len(station_km)}."
        )
    elif station_km[-1] > match.source.max_distance_km:
        notes.append(f"The alert waits for a station {station_km[-1]:.0f} km from the epicentre.")
    if clock and invented:
        notes.append("Lead times rest on invented stations.")
    return clock
