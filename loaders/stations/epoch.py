"""One station epoch from the text of its fields, whichever format they came from."""

from collections.abc import Callable, Iterable

from preshake.core.errors import InputError
from preshake.core.seismology.stations import Station
from preshake.loaders import values
from preshake.loaders.input_file import Element, InputFile, place
from preshake.loaders.table import Record


def epoch(record: Record) -> Station | None:
    """None for an epoch of no length, which inventories do hold."""
    start_time = values.time(record["start_time"], "start_time")
    end_time = values.time(record["end_time"], "end_time")
    if start_time and start_time == end_time:
        return None
    return Station(
        network=record["network"],
        station=record["station"],
        lat=values.coordinate(record["lat"], "lat"),
        lon=values.coordinate(record["lon"], "lon"),
        name=values.one_line(record["name"]),
        start_time=start_time,
        end_time=None if end_time and end_time.year >= 2500 else end_time,  # 2599 means open.
        in_service=values.flag(record["in_service"], "in_service"),
        invented=bool(values.flag(record["invented"], "invented")),
    )


def some(epochs: Iterable[Station | None]) -> list[Station]:
    if found := [each for each in epochs if each]:
        return found
    raise InputError("lists no stations")


def in_inventory(
    file: InputFile, networks: str, stations: str, fields: Callable[[Element], dict[str, str]]
) -> list[Station]:
    """Stations within networks, at these two paths of an XML file, each with a `code`."""

    def record(network: Element, station: Element) -> Record:
        network_code, code = (each.get("code", "").strip() for each in (network, station))
        return Record(fields(station), network=network_code, station=code)

    records = (
        (place(station), record(network, station))
        for network in file.xml.iterfind(networks)
        for station in network.iterfind(stations)
    )
    return some(file.convert_rows(records, epoch))
