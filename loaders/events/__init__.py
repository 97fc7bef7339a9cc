"""Event messages."""

from preshake.core.seismology.events import EventMessage
from preshake.loaders.events import (
    fdsn_text,
    plain_json,
    quakeml,
    seiscomp,
    shakealert,
    usgs_geojson,
)
from preshake.loaders.input_file import InputFile, read_as


def read_events(file: InputFile) -> list[EventMessage]:
    return read_as(file, quakeml, seiscomp, shakealert, usgs_geojson, plain_json, fdsn_text)
