"""DYFI's boxes and ShakeMap 4's station list, in GeoJSON."""

from typing import Any

from preshake.core.errors import InputError
from preshake.core.seismology.scores import Observation
from preshake.loaders import values
from preshake.loaders.features import features
from preshake.loaders.input_file import InputFile
from preshake.loaders.observations.places import observation

NAME = "GeoJSON"
_KEYS = ("cdi", "intensity", "mmi")


def detect(file: InputFile) -> bool:
    return file.is_json


def read(file: InputFile) -> list[Observation | None]:
    return file.convert_rows(features(file), _convert)


def _convert(feature: dict[str, Any]) -> Observation | None:
    properties = feature["properties"]
    key = next((each for each in _KEYS if each in properties), None)
    if key is None:
        raise InputError(f"has none of the properties {', '.join(_KEYS)}")
    if properties.get("intensity_flag") not in (None, "", "0", 0):
        return None
    mmi = values.intensity(values.as_text(properties[key]), key)
    vs30 = values.as_text(properties.get("vs30"))
    match feature.get("geometry"):
        case {"type": "Point", "coordinates": [lon, lat, *_]}:
            return observation(str(lat), str(lon), mmi, vs30)
        case {"type": "Polygon", "coordinates": [[_, *_] as ring, *_]} if all(
            isinstance(each, list) and len(each) > 1 for each in ring
        ):
            lats = [values.coordinate(str(each[1]), "lat") for each in ring]
            lons = [values.coordinate(str(each[0]), "lon") for each in ring]
            lon = (min(lons) + max(lons)) / 2
            if max(lons) - min(lons) > 180:  # The box lies across the antimeridian.
                lon += 180 if lon < 0 else -180
            return observation(str((min(lats) + max(lats)) / 2), str(lon), mmi, vs30)
    raise InputError("must be a point or a box", "geometry")
