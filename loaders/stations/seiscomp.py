"""A SeisComP inventory (SC3ML or SCML)."""

from preshake.core.seismology.stations import Station
from preshake.loaders.input_file import Element, InputFile, text_at
from preshake.loaders.stations.epoch import in_inventory

NAME = "SeisComP inventory"


def detect(file: InputFile) -> bool:
    return file.has_root("seiscomp")


def read(file: InputFile) -> list[Station]:
    return in_inventory(file, "Inventory/network", "station", _fields)


def _fields(station: Element) -> dict[str, str]:
    return {
        "lat": text_at(station, "latitude"),
        "lon": text_at(station, "longitude"),
        "name": text_at(station, "description"),
        "start_time": text_at(station, "start"),
        "end_time": text_at(station, "end"),
    }
