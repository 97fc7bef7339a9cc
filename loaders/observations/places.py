"""One observation from the text of its fields."""

from preshake.core.seismology.scores import Observation
from preshake.loaders import values


def observation(lat: str, lon: str, mmi: float | None) -> Observation | None:
    """These files write 0 where there is no intensity."""
    position = values.coordinate(lat, "lat"), values.coordinate(lon, "lon")
    return Observation(*position, mmi) if mmi else None
