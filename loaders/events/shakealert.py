"""ShakeAlert's event_message. Any category but `live` or `actual` is a drill."""

from preshake.core.errors import InputError
from preshake.core.seismology.events import EventMessage
from preshake.loaders import values
from preshake.loaders.events.uncertainty import location_sigma_km, sigma
from preshake.loaders.input_file import InputFile, text_at

NAME = "ShakeAlert XML"


def detect(file: InputFile) -> bool:
    return file.has_root("event_message")


def read(file: InputFile) -> list[EventMessage]:
    root = file.xml
    core = values.required(root.find("core_info"), "core_info")
    event_id, version = core.get("id", "").strip(), root.get("version", "")
    number = values.whole_number(version, "version")
    drill = root.get("category", "live").strip().lower() not in ("live", "actual")
    if root.get("message_type", "").strip().lower() == "delete":
        return [EventMessage(event_id, version=number, cancel=True, drill=drill)]
    for depth in core.iterfind("depth"):
        if depth.get("units", "km").strip().lower() != "km":
            raise InputError(f"must be in km, not {depth.get('units')!r}", "depth")
    lat = values.coordinate(text_at(core, "lat"), "lat")
    return [
        EventMessage(
            id=event_id,
            lat=lat,
            lon=values.coordinate(text_at(core, "lon"), "lon"),
            depth_km=values.number(text_at(core, "depth"), "depth"),
            magnitude=values.number(text_at(core, "mag"), "mag"),
            origin_time=values.time(text_at(core, "orig_time"), "orig_time"),
            version=number,
            drill=drill,
            magnitude_sigma=sigma(text_at(core, "mag_uncer"), 10),
            location_sigma_km=location_sigma_km(
                text_at(core, "lat_uncer"), text_at(core, "lon_uncer"), lat, in_degrees=True
            ),
            stations=values.whole_number(text_at(core, "num_stations"), "num_stations") or None,
        )
    ]
