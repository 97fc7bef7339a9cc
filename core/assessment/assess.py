"""From a query to an intensity, a lead time and a decision for every user."""

from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from preshake.core.assessment.atlas import Atlas, Match
from preshake.core.assessment.query import Query
from preshake.core.assessment.shaking import NONE, NOWHERE, Earthquake, Shaking
from preshake.core.geometry.sphere import Bools, Floats, Ints, Points
from preshake.core.lookup import find, objects
from preshake.core.seismology.intensity import allen2012_sigma
from preshake.core.seismology.stations import Network
from preshake.core.seismology.timing import AlertClock, start_clock
from preshake.core.users.risk import Risks, decide, weigh
from preshake.core.users.table import UserTable

DECISIONS = ("out_of_range", "ignore", "act")
OUT_OF_RANGE, IGNORE, ACT = range(3)
_NOBODY = UserTable(
    objects([]), objects([]), objects([]), Points.of([], []), NOWHERE.mmi, np.empty(0)
)
# Picking users out costs about twice as much as deciding for them.
_PICKED_SHARE = 0.25


@dataclass(frozen=True)
class Assessment:
    """The result as arrays. `shaking` and `decision` run parallel to `users`.

    Users far out of reach are decided without a look, and `shaking` works out their figures when
    it is first asked for. `shaking_of` and `outline_of` do no more work than their rows need.
    """

    query: Query
    earthquake: Earthquake
    notes: list[str]
    sites: Shaking
    users: UserTable
    decision: NDArray[np.int8]
    _rows: Ints | None = None
    _shaking: Shaking = NOWHERE
    _outline_mmi: dict[int, NDArray[np.int8]] = field(default_factory=dict)

    @cached_property
    def reported_rows(self) -> Ints:
        """The rows of `users` that the query asked to see."""
        if isinstance(self.query.users, str) and self.query.users == "alerted":
            return np.flatnonzero(self.decision == ACT)
        return np.arange(len(self.users))

    @property
    def shaking(self) -> Shaking:
        return self._whole[0]

    @property
    def outline_mmi(self) -> dict[int, NDArray[np.int8]]:
        """For the row of each line or area, the degree at every point of its outline."""
        return self._whole[1]

    @cached_property
    def risks(self) -> Risks | None:
        """Parallel to `users.rules`."""
        rules = self.users.rules
        return self.risks_of(np.arange(len(rules.rows))) if rules else None

    def shaking_of(self, rows: Ints) -> Shaking:
        if self._rows is None:
            everyone = len(rows) == len(self.users) and rows is self.reported_rows
            return self._shaking if everyone else self._shaking[rows]
        _, at = find(rows, self._rows)
        if len(at) == len(rows):
            return self._shaking[at]
        return self.earthquake.at_users(self.users.take(rows, text=False))[0]

    def outline_of(self, row: int) -> NDArray[np.int8]:
        return (self._outline_mmi if row in self._outline_mmi else self.outline_mmi)[row]

    def risks_of(self, at: Ints) -> Risks:
        """The numbers behind some of `users.rules`."""
        assert self.users.rules
        rules = self.users.rules.at(at)
        own = self.shaking_of(rules.rows)
        sigma = _sigma(self.query, self.earthquake, self.users, rules.rows, own.distance_km)
        return weigh(rules, own.mmi_value, sigma, self.users.alert_mmi[rules.rows], own.lead_time_s)

    @cached_property
    def _whole(self) -> tuple[Shaking, dict[int, NDArray[np.int8]]]:
        if self._rows is None:
            return self._shaking, self._outline_mmi
        return self.earthquake.at_users(self.users)


def assess(query: Query, atlas: Atlas, network: Network, users: UserTable) -> Assessment:
    earthquake, notes = locate(query, atlas, network)
    sites = earthquake.at_sites(query.sites) if query.sites else NOWHERE
    rows = None
    if not isinstance(query.users, str):
        users = users.take(users.rows_of(query.users))
    elif query.users == "none":
        return Assessment(query, earthquake, notes, sites, _NOBODY, NOWHERE.mmi)
    elif query.users == "alerted" and users.tiles:
        rows = users.tiles.rows_in(earthquake.reach, int(_PICKED_SHARE * len(users)))

    near = users if rows is None else users.take(rows, text=False)
    shaking, outline_mmi = earthquake.at_users(near)
    decision = _decide(query, earthquake, near, shaking)
    if rows is not None:
        outline_mmi = {int(rows[at]): each for at, each in outline_mmi.items()}
        decided, decision = decision, np.zeros(len(users), np.int8)
        decision[rows] = decided
    return Assessment(query, earthquake, notes, sites, users, decision, rows, shaking, outline_mmi)


def _decide(
    query: Query, earthquake: Earthquake, users: UserTable, shaking: Shaking
) -> NDArray[np.int8]:
    in_range: Bools = shaking.source != NONE
    if earthquake.match.status == "below_threshold":
        return in_range.view(np.int8)
    acts = shaking.mmi >= users.alert_mmi
    if rules := users.rules:
        rows = rules.rows
        sigma = _sigma(query, earthquake, users, rows, shaking.distance_km.take(rows))
        value = np.fmax(shaking.mmi_value.take(rows), 1)
        acts[rows] = decide(
            rules, value, sigma, users.alert_mmi.take(rows), shaking.lead_time_s.take(rows)
        )
        acts &= in_range
    decision: NDArray[np.int8] = in_range.view(np.int8) + acts.view(np.int8)
    return decision


def _sigma(
    query: Query, earthquake: Earthquake, users: UserTable, rows: Ints, distance_km: Floats
) -> Floats:
    return allen2012_sigma(
        magnitude=query.magnitude,
        epicentral_km=distance_km,
        depth_km=earthquake.depth_km,
        magnitude_sigma=query.magnitude_sigma,
        location_sigma_km=query.location_sigma_km,
        of_map=earthquake.scatter_at_users(users, rows),
    )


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
