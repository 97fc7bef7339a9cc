"""An earthquake's messages and readings in the order in which they came, and the maps for it."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from sqlalchemy import Connection

from preshake.alerts.feeds.replay import FIRST_ESTIMATE_S, read_recording
from preshake.alerts.scoring.rerun import Input
from preshake.alerts.tracking.ordering import SAME_ID, origin_of, within
from preshake.core.assessment.atlas import Atlas
from preshake.core.assessment.query import Query
from preshake.core.errors import InputError
from preshake.core.seismology.events import EventMessage
from preshake.core.seismology.network import Network
from preshake.core.seismology.peaks import peaks_of
from preshake.core.seismology.readings import Peak
from preshake.loaders.events.series import read_series
from preshake.loaders.ingest import Loader
from preshake.store.earthquakes.shaking import Logged
from preshake.store.map_sets import find_map_set
from preshake.store.snapshots.active_maps import read_for

# Readings within this time of one another are taken together.
_TOGETHER_S = 0.1


def of_audit(earthquake: Iterable[Logged]) -> list[Input]:
    """Final readings came too late to warn, and are left out."""
    found = []
    for it in earthquake:
        if it.outcome not in ("review", "readings"):
            found.append(Input(it.at, it.message, source=it.source))
        if it.peaks and not it.message.readings_final:
            found.append(Input(it.at, peaks=it.peaks))
    return found


def of_files(
    loader: Loader,
    messages: Sequence[Path],
    series: Sequence[Path],
    network: Network,
    delay_s: float,
) -> list[Input]:
    """Each reading comes `delay_s` after its own time."""
    found: list[Input] = []
    recording = loader.read(messages, read_recording) if messages else []
    for message, sent_at in ((it.message, it.sent_at) for it in recording):
        first_at = (origin_of(message) or 0) + FIRST_ESTIMATE_S
        found.append(Input(sent_at or (found[-1].at + 1 if found else first_at), message))
    if untimed := sum(each.sent_at is None for each in recording):
        loader.notes.append(
            f"the time of sending is missing in {untimed:,} of the messages, so lead times are a "
            f"guess: the first is taken to come {FIRST_ESTIMATE_S:g} s after its origin, and then "
            "one each second"
        )
    readings = loader.read(series, read_series) if series else []
    return found + of_peaks(peaks_of(readings, network, 0), delay_s)


def of_peaks(peaks: Iterable[Peak], delay_s: float = 0.0) -> list[Input]:
    together = defaultdict[int, list[Peak]](list)
    for peak in peaks:
        together[math.ceil(round(peak.at / _TOGETHER_S, 3))].append(peak)
    return [Input(max(it.at for it in each) + delay_s, peaks=each) for each in together.values()]


def last_estimate(inputs: Iterable[Input]) -> EventMessage:
    """Raises InputError unless the estimates are all of one earthquake."""
    if not (estimates := _estimates(sorted(inputs, key=lambda each: each.at))):
        raise InputError(
            "no message has a magnitude and an origin time. A score needs them to work out when "
            "the waves arrived"
        )
    if other := next((it for it in estimates if not within(SAME_ID, it, estimates[-1])), None):
        raise InputError(
            f"{other.id} and {estimates[-1].id} are two earthquakes. Score one at a time"
        )
    return estimates[-1]


def atlas_for(
    connection: Connection,
    bare: Atlas,
    map_set: str | None,
    inputs: Iterable[Input],
    origin: EventMessage,
) -> Atlas:
    """The regions, with those maps of the named or the active set that the estimates could use."""
    regions = dict(bare.regions)
    for query in {Query(it.lat or 0, it.lon or 0, 5) for it in [*_estimates(inputs), origin]}:
        nearest = bare.match(query.lat, query.lon, query.magnitude).nearest
        if nearest and (map_set or nearest.map_set):
            old = regions[name := nearest.region.name]
            new = read_for(connection, old, find_map_set(connection, name, map_set), query)
            regions[name] = replace(
                new, maps={**old.maps, **new.maps}, sources={**old.sources, **new.sources}
            )
    return Atlas(regions.values())


def _estimates(inputs: Iterable[Input]) -> list[EventMessage]:
    messages = (each.message for each in inputs if each.message and not each.message.cancel)
    return [each for each in messages if each.magnitude is not None and each.origin_time]
