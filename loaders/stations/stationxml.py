"""FDSN StationXML 1.0 to 1.2. A station's channels add nothing to its one position."""

from preshake.core.seismology.stations import Station
from preshake.loaders.input_file import Element, InputFile, text_at
from preshake.loaders.stations.epoch import in_inventory

NAME = "StationXML"


def detect(file: InputFile) -> bool:
    return file.has_root("FDSNStationXML")


def read(file: InputFile) -> list[Station]:
    return in_inventory(file, "Network", "Station", _fields)


def _fields(station: Element) -> dict[str, str]:
    return {
        "lat": text_at(station, "Latitude"),
        "lon": text_at(station, "Longitude"),
        "name": text_at(station, "Site/Name"),
        "start_time": station.get("startDate", ""),
        "end_time": station.get("endDate") or text_at(station, "TerminationDate"),
    }
