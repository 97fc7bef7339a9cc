"""Users in a GeoPackage or a Shapefile."""

from preshake.core.users.profiles import User
from preshake.loaders.input_file import InputFile
from preshake.loaders.layers import is_binary_layer, read_layer
from preshake.loaders.users.profile import ATTRIBUTES, Profiles

NAME = "GeoPackage, Shapefile"

detect = is_binary_layer


def read(file: InputFile) -> list[User]:
    profiles = Profiles(file)
    return read_layer(file, ATTRIBUTES, lambda shape, record: profiles.user(record, shape))
