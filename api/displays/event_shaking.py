"""What is known of an earthquake's shaking: its estimate, rupture and readings, or its last map."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from sqlalchemy import Connection

from preshake.alerts.tracking.track import Track
from preshake.api.displays.event_reports import Report
from preshake.core.assessment.query import Query
from preshake.core.geometry.raster import IntensityMap
from preshake.core.seismology.events import EventMessage
from preshake.core.seismology.readings import Peak
from preshake.store.earthquakes import past_events, shaking
from preshake.store.earthquakes.past_events import Row, Until


class KnownShaking(NamedTuple):
    """`estimate` was answered from `map_set`. `conditioned` was made from final `peaks`."""

    estimate: EventMessage | None
    map_set: str | None
    peaks: Sequence[Peak]
    conditioned: IntensityMap | None = None

    def query(self) -> Query | None:
        """Make the question that users were warned on. Readings stand alone without a magnitude."""
        if self.estimate and self.estimate.magnitude is not None:
            return Query.of_estimate(self.estimate, elapsed_s=0, peaks=self.peaks)
        return Query.of_readings(self.peaks[0], self.peaks, 0) if self.peaks else None

    def observed(self) -> dict[str, Any]:
        return {
            "conditioned": self.conditioned is not None,
            "rupture": self.estimate and self.estimate.rupture,
            "readings": [(it.lat, it.lon, round(it.mmi, 2)) for it in self.peaks],
        }


def known_in_memory(track: Track, report: Report) -> KnownShaking:
    step = _holding(report)
    messages = (it.message for it in track.decisions if step and it.id == step["entry"])
    peaks = [peak for each in track.readings for peak in each.peaks.values()]
    return KnownShaking(next(messages, None), step["map_set"] if step else None, peaks)


def known_in_audit(connection: Connection, event: Until) -> KnownShaking:
    steps = past_events.read_steps(connection, event.tracks, counted=False)
    steps = [it for it in steps if not event.until or it["decided_at"] <= event.until]
    if not steps:
        return KnownShaking(None, None, [])
    entries = [it["entry"] for it in steps]
    if final := None if event.until else shaking.read_last_map(connection, entries):
        logged = final.logged
        peaks = shaking.read_highest_peaks(connection, [logged.entry])
        return KnownShaking(logged.message, final.map_set, peaks, final.map)
    report = Report(steps, 0)
    step, withdrawn = _holding(report), report.summary()["cancelled"]
    counted = (it for it in steps if not withdrawn or it["outcome"] == "readings")
    entries = [it["entry"] for it in counted if not it["readings_final"]]
    peaks = shaking.read_highest_peaks(connection, entries)
    if step is None:
        return KnownShaking(None, None, peaks)
    return KnownShaking(shaking.message_of(step), step["map_set"], peaks)


def recorded(connection: Connection, event_id: str, drill: bool | None) -> dict[str, Any]:
    """Read an earthquake's rupture, readings, conditioned map and score from the audit."""
    tracks = past_events.find_tracks(connection, event_id, drill)
    earthquake = shaking.read_tracks(connection, tracks)
    sent = [it for it in earthquake if it.outcome not in ("review", "readings")]
    final = [it for it in sent if it.message.readings_final and it.peaks][-1:]
    peaks = shaking.read_highest_peaks(connection, [it.entry for it in final or earthquake])
    held = [it.message for it in sent if it.outcome in ("accepted", "stale") or it in final]
    return {
        "rupture": next((it.rupture for it in reversed(held) if it.rupture), None),
        "readings": [
            {"station": it.station, "lat": it.lat, "lon": it.lon, "mmi": round(it.mmi, 2)}
            for it in sorted(peaks, key=lambda it: it.mmi)
        ],
        "final": bool(final),
        "conditioned": _grid(shaking.read_conditioned(connection, earthquake)),
        "score": shaking.read_score(connection, tracks),
    }


def _grid(it: shaking.ConditionedMap | None) -> dict[str, Any] | None:
    if it is None:
        return None
    bands = {"mmi": it.map.mmi.round(2), "sigma": it.map.bands["sigma"].round(2)}
    return it.map.frame.bounds._asdict() | bands | {"event_term": it.event_term, "notes": it.notes}


def _holding(report: Report) -> Row | None:
    summary = report.summary()
    step: Row | None = None if summary["cancelled"] else summary["estimate"]
    return step
