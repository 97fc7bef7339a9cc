"""The USGS summary and detail feeds."""

from datetime import UTC, datetime, timedelta
from typing import Any

from preshake.core.errors import InputError
from preshake.core.seismology.events import EventMessage
from preshake.loaders import values
from preshake.loaders.events import plain_json
from preshake.loaders.features import features
from preshake.loaders.input_file import InputFile

NAME = "USGS GeoJSON"
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_SECONDS_LAND = datetime(1970, 2, 1, tzinfo=UTC)  # Where seconds read as milliseconds end up.


def detect(file: InputFile) -> bool:
    return file.is_json and not plain_json.detect(file)


def read(file: InputFile) -> list[EventMessage]:
    events = file.convert_rows(features(file), _event)
    if any(each.origin_time and _EPOCH < each.origin_time < _SECONDS_LAND for each in events):
        file.note("has times in early 1970; `time` must be in milliseconds, not seconds")
    return events


def _event(feature: dict[str, Any]) -> EventMessage:
    properties, event_id = feature["properties"], values.as_text(feature.get("id"))
    if properties.get("status") == "deleted":
        return EventMessage(event_id, cancel=True)
    match feature.get("geometry"):
        case {"type": "Point", "coordinates": [lon, lat, *depth]} if "mag" in properties:
            return EventMessage(
                id=event_id,
                lat=_number(lat, "lat"),
                lon=_number(lon, "lon"),
                depth_km=_number(depth[0], "depth") if depth else None,
                magnitude=_number(properties["mag"], "mag"),
                origin_time=_time(_number(properties.get("time"), "time")),
            )
    raise InputError("is not an earthquake: it needs a Point and a `mag` property")


def _number(value: object, field: str) -> float | None:
    return None if value is None else values.number(str(value), field)


def _time(milliseconds: float | None) -> datetime | None:
    if milliseconds is None:
        return None
    try:
        return _EPOCH + timedelta(milliseconds=milliseconds)
    except OverflowError:
        raise InputError(f"{milliseconds:g} is not milliseconds since 1970", "time") from None
