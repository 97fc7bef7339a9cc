"""End users' profiles."""

from preshake.core.users.profiles import User
from preshake.loaders.input_file import InputFile, read_as
from preshake.loaders.users import geojson, ogr, shakecast_xml, table


def read_users(file: InputFile) -> list[User]:
    return read_as(file, table, geojson, ogr, shakecast_xml)
