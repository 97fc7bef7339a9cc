"""The data model that QuakeML and SeisComP share: events that refer to origins and magnitudes."""

from dataclasses import dataclass

from preshake.core.errors import InputError
from preshake.core.seismology.events import EventMessage
from preshake.loaders import values
from preshake.loaders.events.uncertainty import location_sigma_km, sigma
from preshake.loaders.input_file import Element, InputFile, place, text_at


@dataclass(frozen=True, slots=True)
class Dialect:
    depth_units_per_km: float
    magnitude_tag: str
    uncertainty_in_degrees: bool


def read_bulletin(file: InputFile, dialect: Dialect) -> list[EventMessage]:
    events = file.xml.findall("*/event")
    by_id = {
        (each.tag, each.get("publicID", "").strip()): each
        for each in file.xml.iter("origin", "magnitude")
        if each.get("publicID")
    }

    def own(event: Element, tag: str, origin: Element | None = None) -> list[Element]:
        """What is inside the event or its origin, else referred to, else beside it."""
        inside = event.findall(tag) or ([] if origin is None else origin.findall(tag))
        names = [(each.text or "").strip() for each in event.iterfind(f"{tag}Reference")]
        referred = [by_id[tag, name] for name in names if (tag, name) in by_id]
        return inside or referred or (file.xml.findall(f"*/{tag}") if len(events) == 1 else [])

    def preferred(event: Element, tag: str, candidates: list[Element]) -> Element | None:
        name, said = text_at(event, f"preferred{tag.title()}ID"), f"event {event.get('publicID')}"
        # Some agencies reuse ids between events, so the event's own come first.
        for each in candidates:
            if name and each.get("publicID", "").strip() == name:
                return each
        if (tag, name) in by_id:
            return by_id[tag, name]
        if name and len(candidates) != 1:
            raise InputError(
                f"{said}: the preferred {tag} {name} is not in the file (a dangling reference), "
                f"and {len(candidates)} others could be meant"
            )
        if name:
            file.note(
                f"{said}: the preferred {tag} {name} is not in the file; using its only {tag}"
            )
        elif len(candidates) > 1:
            file.note(f"{said}: has no preferred {tag}; using the newest of {len(candidates)}")
        return max(reversed(candidates), key=_creation_time, default=None)

    def convert(event: Element) -> EventMessage:
        event_id = event.get("publicID", "").strip()
        if text_at(event, "type").replace("_", " ") == "not existing":
            return EventMessage(event_id, cancel=True)
        origin = values.required(preferred(event, "origin", own(event, "origin")), "origin")
        magnitude = preferred(event, "magnitude", own(event, "magnitude", origin))
        size = None if magnitude is None else magnitude.find(dialect.magnitude_tag)
        lat = values.coordinate(text_at(origin, "latitude/value"), "latitude")
        depth = values.number(text_at(origin, "depth/value"), "depth")
        if depth and 1 <= depth < 100 and dialect.depth_units_per_km > 1:
            file.note(f"event {event_id}: its depth is {depth:g} m; did the sender mean km?")
        return EventMessage(
            id=event_id,
            lat=lat,
            lon=values.coordinate(text_at(origin, "longitude/value"), "longitude"),
            depth_km=None if depth is None else round(depth / dialect.depth_units_per_km, 10),
            magnitude=None if size is None else values.number(text_at(size, "value"), "magnitude"),
            origin_time=values.time(text_at(origin, "time/value"), "time"),
            magnitude_sigma=None if size is None else _magnitude_sigma(size),
            location_sigma_km=location_sigma_km(
                text_at(origin, "latitude/uncertainty"),
                text_at(origin, "longitude/uncertainty"),
                lat,
                in_degrees=dialect.uncertainty_in_degrees,
            ),
            stations=values.whole_number(text_at(origin, "quality/usedStationCount"), "stations"),
        )

    return file.convert_rows(((place(each), each) for each in events), convert)


def _creation_time(element: Element) -> str:
    return text_at(element, "creationInfo/creationTime")


def _magnitude_sigma(size: Element) -> float | None:
    both, lower, upper = (
        sigma(text_at(size, each), 10)
        for each in ("uncertainty", "lowerUncertainty", "upperUncertainty")
    )
    return (lower + upper) / 2 if both is None and lower is not None and upper is not None else both
