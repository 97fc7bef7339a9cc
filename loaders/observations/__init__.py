"""Observed intensities."""

from preshake.core.seismology.scores import Observation
from preshake.loaders.input_file import InputFile, read_as
from preshake.loaders.observations import geojson, station_list, table


def read_observations(file: InputFile) -> list[Observation]:
    found = read_as(file, station_list, geojson, table)
    if blank := found.count(None):
        file.note(f"{blank:,} places with no intensity, or marked as suspect, are left out")
    return [each for each in found if each]
