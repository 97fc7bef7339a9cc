"""Station inventories."""

from preshake.core.seismology.stations import Station
from preshake.loaders.input_file import InputFile, read_as
from preshake.loaders.stations import seiscomp, stationxml, table


def read_stations(file: InputFile) -> list[Station]:
    """Epochs as the file lists them, which may overlap."""
    return read_as(file, table, stationxml, seiscomp)
